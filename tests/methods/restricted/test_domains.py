"""The small-domain estimator."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibration as cal
from calibration.methods.restricted import small_domain_estimate


def test_by_hand():
    # Residuals 1 and −1, so the estimate is 3 × 210 + 15 − 13.
    assert small_domain_estimate([2, 12], [210], [15, 13], [7, 35], [3]) == 632


def test_the_model_drops_out_when_the_totals_are_met():
    rng = np.random.default_rng(0)
    X, y = rng.uniform(1, 2, size=(12, 3)), rng.normal(size=12)
    totals = X.T @ rng.uniform(4, 6, 12)
    w = cal.solve(X, totals, 5).weights
    assert small_domain_estimate(X, totals, w, y, rng.normal(size=3)) == pytest.approx(w @ y)


def test_many_domains_equal_one_at_a_time_and_an_empty_one_is_synthetic():
    rng = np.random.default_rng(1)
    X, y, w = rng.normal(size=(9, 2)), rng.normal(size=9), rng.uniform(1, 3, 9)
    totals, beta, codes = rng.normal(size=(4, 2)), np.array([2, -1]), np.tile([0, 2, 2], 3)
    together = small_domain_estimate(X, totals, w, y, beta, domains=codes)
    for h in (0, 2):
        rows = codes == h
        assert_allclose(
            together[h], small_domain_estimate(X[rows], totals[h], w[rows], y[rows], beta)
        )
    assert_allclose(together[[1, 3]], totals[[1, 3]] @ beta)


@pytest.mark.parametrize(
    ("change", "name"),
    [
        ({"domains": [0, 2]}, "domains"),
        ({"domains": [0, -1]}, "domains"),
        ({"domains": [0, 0.5]}, "domains"),
        ({"domains": ["a", "b"]}, "domains"),
        ({"totals": [[1, 2]]}, "totals"),
        ({"totals": [1, 2], "domains": None}, "totals"),
        ({"coefficients": [1, 2]}, "coefficients"),
        ({"y": [1, np.nan]}, "y"),
    ],
)
def test_bad_input_is_named(change, name):
    good = {"totals": [[3], [4]], "y": [1, 2], "coefficients": [1], "domains": [0, 1]}
    with pytest.raises(cal.InputError, match=f"`{name}`"):
        small_domain_estimate([1, 2], weights=[2, 2], **good | change)


@pytest.mark.parametrize("X", [[], np.zeros((0, 2))])
def test_an_empty_sample_gives_the_synthetic_estimate(X):
    assert small_domain_estimate(X, [10, 4], [], [], [3, 2]) == 38
    with pytest.raises(cal.InputError, match="`totals`"):
        small_domain_estimate(X, [10, 4, 1], [], [], [3, 2])
