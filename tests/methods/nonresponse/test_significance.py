import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import calibration as cal
from calibration.methods import nonresponse


def survey(rng, n=60, step=0.0):
    classes, x = np.arange(n) % 3, rng.uniform(1, 3, n)
    X = np.c_[np.ones(n), (classes[:, None] == np.arange(3)) * x[:, None]]
    d_star = rng.uniform(4, 6, n)
    d = d_star / np.array([0.9, 0.7, 0.5])[classes]
    y = x + step * classes + x * rng.normal(size=n) / 2
    return X, d @ X, y, {"adjusted": d, "unadjusted": d_star}


def test_slope_test_matches_a_general_least_squares_routine():
    rng = np.random.default_rng(0)
    X, _, y, weights = survey(rng)
    d, d_star = weights["adjusted"] * rng.uniform(1, 2, 60), weights["unadjusted"]
    errors = y - X @ np.linalg.solve(X.T * d_star @ X, X.T @ (d_star * y))
    test = nonresponse.slope_test(X, y, adjusted=d, unadjusted=d_star)
    for j, column in enumerate(X.T):
        (slope,), variance = optimize.curve_fit(lambda u, c: c * u, d - d_star, errors * column)
        assert_allclose(test.slopes[j], slope, rtol=1e-4)
        expected = 2 * stats.t.sf(abs(slope) / np.sqrt(variance[0, 0]), 59)
        assert_allclose(test.p_values[j], expected, rtol=1e-3)


def test_gap_test_matches_its_n_by_n_definition():
    X, t, y, weights = survey(np.random.default_rng(1))
    a = (
        cal.solve(X, t, weights["adjusted"]).weights
        - cal.solve(X, t, weights["unadjusted"]).weights
    )
    M = np.eye(60) - X @ np.linalg.pinv(X)
    AM = (a**2 / np.diag(M))[:, None] * M
    se = np.sqrt(y @ M @ AM @ y)
    test = nonresponse.gap_test(X * [1, 1e8, 1, 1], t * [1, 1e8, 1, 1], y, **weights)
    assert_allclose([test.gap, test.se], [a @ y, se])
    assert_allclose(test.p_value, 2 * stats.norm.sf(abs(a @ y) / se))


def test_gap_test_holds_its_level_and_has_power():
    rng = np.random.default_rng(2)

    def rate(step, repeats):
        surveys = (survey(rng, step=step) for _ in range(repeats))
        return np.mean([nonresponse.gap_test(X, t, y, **w).rejects() for X, t, y, w in surveys])

    assert abs(rate(0, 1000) - 0.05) < 3 * np.sqrt(0.05 * 0.95 / 1000)
    assert rate(4, 50) > 0.9


def test_rounding_error_is_not_evidence():
    X, t, y, weights = survey(np.random.default_rng(3))
    indicators = np.sign(X)
    sizes = weights["adjusted"] @ indicators
    assert nonresponse.gap_test(indicators, sizes, y, **weights).p_value == 1
    assert nonresponse.gap_test(X, t, X @ [1, 2, 3, 4], **weights).p_value == 1
    assert (nonresponse.slope_test(X, X @ [1, 2, 3, 4], **weights).p_values == 1).all()
    assert (nonresponse.slope_test(X, y, adjusted=2, unadjusted=2).p_values == 1).all()


def test_a_class_of_one_respondent_changes_nothing():
    X, t, y, weights = survey(np.random.default_rng(4))
    wider = np.block([[X, np.zeros((60, 1))], [np.zeros(4), 1]])
    longer = {name: np.r_[values, 5] for name, values in weights.items()}
    test = nonresponse.gap_test(wider, np.r_[t, 7], np.r_[y, 9], **longer)
    assert_allclose(test.p_value, nonresponse.gap_test(X, t, y, **weights).p_value)
    with pytest.raises(cal.InputError, match="`level`"):
        test.rejects(5)


def test_one_respondent_is_too_few_for_a_slope():
    with pytest.raises(cal.InputError, match="`X`"):
        nonresponse.slope_test([0], [1], adjusted=2, unadjusted=1)
