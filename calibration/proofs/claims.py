"""A claim made in a paper, and the verdict that a computed check earns it."""

import re
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from sympy.logic.boolalg import BooleanAtom

from calibration.core.errors import CalibrationError, InputError
from calibration.proofs.matrices import Proof

# A notebook stores each record under this type, and the ledger is gathered from there.
MIME_TYPE = "application/vnd.calibration.claim+json"

VERDICTS = ("holds", "corrected", "fails", "not checkable")

EVIDENCE = {
    "proved": "proved for all dimensions",
    "exact": "exact for a stated size",
    "numerical": "numerical, against an independent method",
    "simulated": "simulated",
    "argued": "argued in prose",
}


class ClaimError(CalibrationError):
    """A check did not support the verdict that was asked for.

    Examples
    --------
    >>> try:
    ...     Claim("X1", "p. 1", "Two is odd.").holds(2 % 2 == 1, evidence="exact")
    ... except ClaimError as error:
    ...     print(error)
    Claim X1: check 1 is false.
    """


@dataclass(frozen=True, repr=False)
class Record:
    """A claim with its verdict, as the methods of `Claim` return it and a notebook displays it.

    Attributes
    ----------
    id, place, statement : str
        As in `Claim`.
    verdict : str
        "holds", "corrected", "fails" or "not checkable".
    finding : str
        The corrected statement, what the counter-example shows, or why no check is possible.
    evidence, detail : str
        The kind of evidence, and its size or precision.

    Examples
    --------
    >>> record = Claim("X1", "p. 1", "Two is even.").holds(2 % 2 == 0, evidence="exact")
    >>> record.verdict, record.evidence
    ('holds', 'exact')
    """

    id: str
    place: str
    statement: str
    verdict: str
    finding: str = ""
    evidence: str = ""
    detail: str = ""

    def __repr__(self) -> str:
        return f"<Claim {self.id}: {self.verdict}>"

    def _repr_markdown_(self) -> str:
        parts = [f"**Claim {self.id}** ({self.place}): **{self.verdict}**"]
        if self.verdict == "holds":
            parts.append(self.statement)
        else:
            lead = {"corrected": "What holds", "fails": "Counter-example"}.get(self.verdict, "Why")
            parts += [f"*In the text:* {self.statement}", f"*{lead}:* {self.finding}"]
        if self.evidence:
            detail = f"; {self.detail.removesuffix('.')}" if self.detail else ""
            parts.append(f"*Evidence:* {EVIDENCE[self.evidence]}{detail}.")
        return "\n\n".join(parts)

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return {MIME_TYPE: asdict(self)}


@dataclass(frozen=True)
class Claim:
    """Something that a paper states. Each method checks a verdict and returns its `Record`.

    A check is a computed boolean, a `Proof`, or a list or array of these. A false one raises
    `ClaimError`. `evidence` is "proved" (for all dimensions), "exact" (for a stated size),
    "numerical" (against an independent method), "simulated" or "argued" (in prose: the only
    kind that needs no check). `detail` gives the size, tolerance or standard error.

    Parameters
    ----------
    id : str
        The paper's letter and a number, such as "T5".
    place : str
        Where the paper states it.
    statement : str
        What it states, in Markdown.

    Examples
    --------
    >>> claim = Claim("X2", "section 2", "Every prime is odd.")
    >>> claim.fails("Two is prime and even.", counter_example=2 % 2 == 0, evidence="exact")
    <Claim X2: fails>
    >>> claim.corrected(
    ...     "Every prime from 3 to 7 is odd.",
    ...     text_fails=2 % 2 == 0,
    ...     correction_holds=[prime % 2 == 1 for prime in (3, 5, 7)],
    ...     evidence="exact",
    ... )
    <Claim X2: corrected>
    """

    id: str
    place: str
    statement: str

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[A-Z]+[1-9]\d*", self.id):
            raise InputError(f"`id` is {self.id!r}. Give capital letters and a number, as in 'T5'.")
        if not (self.place.strip() and self.statement.strip()):
            raise InputError(f"Claim {self.id} needs both a `place` and a `statement`.")

    def holds(self, *checks: Any, evidence: str, detail: str = "") -> Record:
        """Record that the claim holds as it stands, if every check is true."""
        named = {f"check {i}": check for i, check in enumerate(checks, start=1)}
        self._require(named or {"a check": None}, evidence)
        return self._record("holds", "", evidence, detail)

    def corrected(
        self,
        correction: str,
        *,
        text_fails: Any = None,
        correction_holds: Any = None,
        evidence: str,
        detail: str = "",
    ) -> Record:
        """Record that the text fails and that `correction` holds, if both checks are true."""
        self._require(
            {"`text_fails`": text_fails, "`correction_holds`": correction_holds}, evidence
        )
        return self._record("corrected", correction, evidence, detail)

    def fails(
        self, finding: str, *, counter_example: Any = None, evidence: str, detail: str = ""
    ) -> Record:
        """Record that the claim fails, if the check of the counter-example is true."""
        self._require({"`counter_example`": counter_example}, evidence)
        return self._record("fails", finding, evidence, detail)

    def not_checkable(self, reason: str) -> Record:
        """Record why the claim cannot be checked."""
        return self._record("not checkable", reason, "", "")

    def _record(self, verdict: str, finding: str, evidence: str, detail: str) -> Record:
        if verdict != "holds" and not finding.strip():
            raise InputError(
                f"Claim {self.id}: say in words what the verdict '{verdict}' rests on."
            )
        texts = (self.id, self.place, self.statement, verdict, finding, evidence, detail)
        return Record(*(" ".join(text.split()) for text in texts))

    def _require(self, checks: dict[str, Any], evidence: str) -> None:
        if evidence not in EVIDENCE:
            raise InputError(f"`evidence` is {evidence!r}. Choose from {', '.join(EVIDENCE)}.")
        for name, check in checks.items():
            if check is not None:
                self._require_true(check, name)
            elif evidence != "argued":
                raise InputError(f"Claim {self.id}: {evidence} evidence needs {name}.")

    def _require_true(self, check: Any, name: str) -> None:
        if isinstance(check, np.ndarray | pd.Series | pd.DataFrame):
            check = list(np.ravel(check))
        if isinstance(check, list | tuple) and check:
            for i, part in enumerate(check, start=1):
                self._require_true(part, f"part {i} of {name}")
        # Numbers, expressions and empty lists are refused: they could pass by accident.
        elif not isinstance(check, bool | np.bool_ | BooleanAtom | Proof):
            raise InputError(
                f"Claim {self.id}: {name} is {check!r}. "
                "Give a boolean, a Proof, or a non-empty list of these."
            )
        elif not check:
            raise ClaimError(f"Claim {self.id}: {name} is false.")
