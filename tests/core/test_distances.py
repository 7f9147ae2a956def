import numpy as np
import pytest

import calibration as cal
from calibration.core.distances import METHODS, as_distance

X, TOTALS, D = [[1, 1], [1, 2], [1, 30]], [40, 900], [15, 15, 2]


@pytest.mark.parametrize("method", METHODS)
def test_slopes_are_derivatives_and_all_agree_at_zero(method):
    distance, u = as_distance(method, (0.5, 3.0)), np.array([-3, -0.4, 0, 0.7])
    numerical = (distance.ratio(u + 1e-6) - distance.ratio(u - 1e-6)) / 2e-6
    np.testing.assert_allclose(distance.slope(u), numerical, rtol=1e-6)
    assert (distance.ratio(u)[2], distance.slope(u)[2]) == pytest.approx((1, 1))


@pytest.mark.parametrize("bounds", [None, (0.1, 14.7)])
@pytest.mark.parametrize(("method", "pole"), [("empirical_likelihood", 1), ("hellinger", 2)])
def test_a_formula_that_is_wrong_past_its_pole_still_gives_the_right_weights(method, pole, bounds):
    naive = cal.Distance(
        "mine",
        lambda u: (1 - u / pole) ** -pole,
        lambda u: (1 - u / pole) ** (-pole - 1),
        (0, None),
    )
    np.testing.assert_allclose(
        cal.solve(X, TOTALS, D, naive, ratio_bounds=bounds).weights,
        cal.solve(X, TOTALS, D, method, ratio_bounds=bounds).weights,
        rtol=1e-7,
    )


def test_limits_let_the_solver_prove_infeasibility():
    functions = (lambda u: 1 + np.tanh(u), lambda u: np.cosh(u) ** -2)
    with pytest.raises(cal.InfeasibleError, match="at most 40"):
        cal.solve([1, 1], 50, [10, 10], cal.Distance("tanh", *functions, limits=(0, 2)))
    with pytest.raises(cal.ConvergenceError, match="limits"):
        cal.solve([1, 1], 50, [10, 10], cal.Distance("tanh", *functions))


@pytest.mark.parametrize(
    ("distance", "cause"),
    [
        (cal.Distance("steep", lambda u: 1 + 2 * u, lambda u: 2), "both must be 1"),
        (cal.Distance("careless", np.exp, np.ones_like), "not the derivative"),
        (cal.Distance("scalar", float, float), "take an array"),
        (cal.Distance("limits", np.exp, np.exp, (2, 3)), "either side"),
    ],
)
def test_a_faulty_distance_is_refused(distance, cause):
    with pytest.raises(cal.InputError, match=cause):
        cal.solve(X, TOTALS, D, distance)
