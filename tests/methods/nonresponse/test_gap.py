import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibration as cal
from calibration.methods import nonresponse


def instance(seed):
    rng = np.random.default_rng(seed)
    X = np.c_[np.ones(15), rng.normal(size=(15, 2))]
    d, d_star, y = rng.uniform(1, 3, (3, 15))
    return X, 1.1 * d @ X, y, d, d_star


def least_squares(X, y, d):
    return np.linalg.solve(X.T * d @ X, X.T @ (d * y))


@pytest.mark.parametrize("seed", range(4))
def test_gap_matches_corollary_1_and_equation_9(seed):
    X, t, y, d, d_star = instance(seed)
    beta, beta_star = least_squares(X, y, d), least_squares(X, y, d_star)
    result = nonresponse.gap(X, t, y, adjusted=d, unadjusted=d_star)
    assert_allclose(result.value, t @ (beta - beta_star))
    assert_allclose(result.coefficient_change, beta - beta_star)
    terms = X @ np.linalg.solve(X.T * d @ X, t) * (d - d_star) * (y - X @ beta_star)
    assert_allclose(result.by_unit, terms)
    assert_allclose(result.by_class(np.arange(15) % 2)[1], terms[1::2].sum())


def test_terms_add_up_without_an_intercept_too():
    result = nonresponse.gap([1, 2], [4], [1, 0], adjusted=1, unadjusted=[1, 2])
    difference = result.adjusted_estimate - result.unadjusted_estimate
    assert_allclose([result.value, result.by_unit.sum(), difference], 14 / 45)


def test_bad_input_is_named():
    with pytest.raises(cal.InputError, match="`adjusted`"):
        nonresponse.gap([1, 1], [4], [1, 2], adjusted=[2, 0], unadjusted=1)
    with pytest.raises(cal.InputError, match="`classes`"):
        nonresponse.gap([1, 1], [4], [1, 2], adjusted=2, unadjusted=1).by_class(["a"])
