from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from calibration import InfeasibleError, InputError
from calibration.methods import robust


def test_closed_forms_with_zero_and_negative_starts(sample):
    X, y, q = sample.X, sample.y, sample.d / sample.c
    r = np.resize([0.0, -3, 12], 40)
    result = robust.qr_estimate(X, sample.totals, sample.d, y, q, r)
    inverse = np.linalg.inv(X.T * q @ X)
    beta = inverse @ (X.T * q @ y)
    assert_allclose(result.weights, r + q * (X @ inverse @ (sample.totals - r @ X)))
    assert result.estimate == pytest.approx(sample.totals @ beta + r @ (y - X @ beta))
    assert result.bias() == pytest.approx(sample.d * (r / sample.d - 1) @ (y - X @ beta))


def test_bounded_weights_agree_with_a_general_optimiser(sample):
    X, q, r = sample.X, sample.d / sample.c, np.resize([0.0, -3, 12], 40)
    ours = robust.qr_weights(X, sample.totals, q, r, weight_bounds=(4, 15))
    best = optimize.minimize(
        lambda w: ((w - r) ** 2 / q).sum() / 1000,
        sample.d,
        jac=lambda w: (w - r) / q / 500,
        method="SLSQP",
        bounds=[(4, 15)] * 40,
        constraints=optimize.LinearConstraint(X.T, sample.totals, sample.totals),
        options={"ftol": 1e-13, "maxiter": 500},
    )
    assert (ours.min(), ours.max()) == (4, 15)
    assert_allclose(ours, best.x, atol=1e-3)


def test_another_distance_has_the_papers_slope(sample):
    q, r = 1 / sample.c, sample.d
    weights = robust.qr_weights(sample.X, sample.totals, q, r, method="raking")
    linear_part = r / q * np.log(weights / r)
    assert_allclose(sample.X @ np.linalg.lstsq(sample.X, linear_part)[0], linear_part, atol=1e-9)
    assert_allclose(weights @ sample.X, sample.totals)
    with pytest.raises(InputError, match="positive r"):
        robust.qr_weights(sample.X, sample.totals, q, 0, method="raking")


def test_greg_and_its_variance_equal_r_survey(from_r):
    case = from_r["greg"]
    X, d = np.column_stack([np.ones(30), case["x"]]), np.array(case["d"])
    free = robust.qr_estimate(X, case["totals"], d, case["y"], d, d)
    assert_allclose(free.weights, case["free"])
    assert free.estimate == pytest.approx(case["total"])
    assert free.variance(strata=case["stratum"]) == pytest.approx(case["variance"])
    bounds = tuple(limit * d for limit in case["limits"])
    bounded = robust.qr_weights(X, case["totals"], d, d, weight_bounds=bounds)
    assert_allclose(bounded, case["bounded"])


def test_the_variance_is_the_double_sum_under_simple_random_sampling(sample):
    result = robust.qr_estimate(sample.X, sample.totals, 10, sample.y, 1 / sample.c, 2.5)
    joint = np.full((40, 40), 40 * 39 / (400 * 399))
    np.fill_diagonal(joint, 0.1)
    assert result.variance() == pytest.approx(result.variance(joint=joint))
    assert result.mse() == pytest.approx(result.variance() + result.bias() ** 2)


def test_the_variance_of_a_mean_is_unbiased_over_all_samples():
    y, k = np.array([1.0, 2, 4, 8, 16, 50]), np.array(list(combinations(range(6), 3)))
    result = robust.qr_estimate(np.ones((20, 3, 1)), [6], 2, y[k], 2, 2)
    assert result.variance().mean() == pytest.approx(result.estimate.var())


def test_units_taken_with_certainty_add_no_variance():
    d = np.array([1.0, 5, 5, 5])
    result = robust.qr_estimate(np.ones(4), [16], d, [900, 1, 2, 6], d, d)
    expected = 15**2 * 0.8 * 7 / 3
    assert result.variance() == pytest.approx(expected)
    assert result.variance(strata=list("abbb")) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("d", "options", "message"),
    [
        (0.5, {}, "below 1"),
        (2, {"strata": [0, 0, 1]}, "Stratum 1"),
        (2, {"strata": [0, 0, None]}, "label"),
        (2, {"joint": np.eye(3)}, "positive"),
        (2, {"joint": np.ones((3, 3))}, "diagonal"),
        (2, {"joint": np.ones((3, 3)), "strata": [0, 0, 0]}, "not both"),
    ],
)
def test_a_variance_needs_a_design(d, options, message):
    result = robust.qr_estimate(np.ones(3), [6], d, [1, 2, 6], 1, 1)
    with pytest.raises(InputError, match=message):
        result.variance(**options)


def test_impossible_bounds_raise_for_one_sample_and_give_nan_in_a_stack():
    with pytest.raises(InfeasibleError):
        robust.qr_weights([1, 1], [10], 1, 0, weight_bounds=(0, 4))
    weights = robust.qr_weights([[[1], [1]], [[2], [2]]], [10], 1, 0, weight_bounds=(0, 4))
    assert_allclose(weights, [[np.nan, np.nan], [2.5, 2.5]])
