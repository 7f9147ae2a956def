import numpy as np
import pandas as pd
import pytest
import sympy as sp

from calibration import InputError
from calibration.proofs import Claim, ClaimError, prove_identity
from calibration.proofs.claims import MIME_TYPE

CLAIM = Claim("T5", "section 3", "The weights\n    exist.")
A, B = sp.MatrixSymbol("A", 2, 2), sp.MatrixSymbol("B", 2, 2)

VERDICTS = {
    "holds": lambda check: CLAIM.holds(True, check, evidence="exact"),
    "text": lambda check: CLAIM.corrected(
        "New.", text_fails=check, correction_holds=True, evidence="exact"
    ),
    "correction": lambda check: CLAIM.corrected(
        "New.", text_fails=True, correction_holds=check, evidence="exact"
    ),
    "fails": lambda check: CLAIM.fails("No.", counter_example=check, evidence="exact"),
}


@pytest.mark.parametrize("verdict", VERDICTS.values(), ids=VERDICTS)
def test_a_verdict_needs_every_check_to_be_true(verdict):
    for true in (True, np.True_, sp.true, [True, (True,)], np.ones((2, 2)) > 0):
        assert verdict(true).id == "T5"
    unproved = prove_identity(A * B, B * A)
    for false in (False, sp.false, [True, [False]], pd.Series([True, False]), unproved):
        with pytest.raises(ClaimError, match="T5"):
            verdict(false)


@pytest.mark.parametrize("verdict", VERDICTS.values(), ids=VERDICTS)
@pytest.mark.parametrize(
    "check", [None, 0.3, "yes", [], np.array([]), np.ones(2), sp.Symbol("x") > 0, np.all]
)
def test_what_could_pass_by_accident_is_refused(verdict, check):
    with pytest.raises(InputError):
        verdict(check)


def test_only_an_argument_needs_no_check():
    assert CLAIM.holds(evidence="argued").verdict == "holds"
    with pytest.raises(ClaimError):
        CLAIM.holds(False, evidence="argued")
    with pytest.raises(InputError, match="needs a check"):
        CLAIM.holds(evidence="proved")
    with pytest.raises(InputError, match="`evidence`"):
        CLAIM.holds(True, evidence="obvious")


def test_a_record_serves_the_reader_and_the_ledger():
    record = CLAIM.fails("None do.", counter_example=True, evidence="exact", detail="n = 3")
    for part in ("T5", "section 3", "fails", "The weights exist.", "None do.", "n = 3"):
        assert part in record._repr_markdown_()
    assert type(record)(**record._repr_mimebundle_()[MIME_TYPE]) == record


def test_a_claim_is_complete():
    for arguments in (("t5", "p. 1", "So."), ("T5", "", "So."), ("T5", "p. 1", " ")):
        with pytest.raises(InputError):
            Claim(*arguments)
    with pytest.raises(InputError):
        CLAIM.not_checkable("")
