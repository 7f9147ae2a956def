"""The solver's promises, on seeded random problems with every mix of options."""

from dataclasses import replace

import numpy as np
import pytest

import calibration as cal
from tests.core.problems import (
    assert_certificate,
    assert_feasible,
    marginal_distance,
    programme_is_feasible,
    random_case,
)

pytestmark = pytest.mark.filterwarnings("ignore::calibration.NegativeWeightsWarning")
FORMS = ["dense", "sparse", "coded"]


@pytest.mark.parametrize("seed", range(120))
def test_optimality_conditions(seed):
    case = random_case(seed)
    fit = case.solve(FORMS[seed // 6 % 3])
    w, multipliers = fit.weights, fit.multipliers
    assert_feasible(case, w)

    with np.errstate(divide="ignore", invalid="ignore"):
        pull = marginal_distance(case, w) - case.X @ multipliers
    tolerance = 1e-6 * (1 + np.abs(case.X) @ np.abs(multipliers))
    off_lower, off_upper = w > case.lower + 1e-7 * case.d, w < case.upper - 1e-7 * case.d
    assert np.all((pull <= tolerance)[off_lower & np.isfinite(pull)])
    assert np.all((pull >= -tolerance)[off_upper & np.isfinite(pull)])

    # A multiplier is 0 inside its interval, and otherwise prices the gap beyond it.
    assert not multipliers[case.cost == 0].any()
    used = case.cost > 0
    gap = (case.totals - case.X.T @ w)[used]
    expected = case.slack[used] * np.sign(multipliers[used]) + multipliers[used] / case.cost[used]
    miss = np.where(multipliers[used] == 0, np.abs(gap) - case.slack[used], np.abs(gap - expected))
    assert np.all(miss <= 1e-8 * case.scale[used])


@pytest.mark.parametrize("place", ["barely inside", "corner"])
@pytest.mark.parametrize("seed", range(200, 248))
def test_problems_on_the_edge_are_solved(seed, place):
    case = random_case(seed, place)
    assert_feasible(case, case.solve(FORMS[seed // 6 % 3]).weights)


@pytest.mark.parametrize("place", ["barely outside", "outside"])
@pytest.mark.parametrize("seed", range(300, 348))
def test_feasibility_agrees_with_a_linear_programme(seed, place):
    case = random_case(seed, place)
    if programme_is_feasible(case):
        assert_feasible(case, case.solve().weights)
        return
    with pytest.raises(cal.InfeasibleError) as raised:
        case.solve(FORMS[seed // 6 % 3])
    assert_certificate(case, raised.value.certificate)


@pytest.mark.parametrize("seed", range(400, 424))
def test_no_target_in_a_conflict_is_needless(seed):
    case = random_case(seed, "outside", soft=False)
    with pytest.raises(cal.InfeasibleError) as raised:
        case.solve()
    conflicts = raised.value.conflicts
    assert conflicts
    for dropped in conflicts:
        cost = np.zeros(len(case.totals))
        cost[[j for j in conflicts if j != dropped]] = np.inf
        assert programme_is_feasible(replace(case, options={"cost": cost}))


@pytest.mark.parametrize("seed", range(500, 536))
def test_weights_do_not_depend_on_form_scale_or_order(seed):
    case, rng = random_case(seed), np.random.default_rng(seed)
    expected = case.solve().weights
    for form in FORMS[1:]:
        np.testing.assert_allclose(case.solve(form).weights, expected, rtol=1e-6)

    order = rng.permutation(len(case.d))
    units = rng.choice([-1, 1], len(case.totals)) * 10.0 ** rng.uniform(-6, 6, len(case.totals))
    options = {"cost": case.cost / units**2, "slack": case.slack * np.abs(units)}
    for name in {"ratio_bounds", "weight_bounds"} & set(case.options):
        options[name] = [np.broadcast_to(side, len(order))[order] for side in case.options[name]]
    if "q" in case.options:
        options["q"] = case.options["q"][order]
    moved = cal.solve(
        case.X[order] * units, case.totals * units, case.d[order], case.method, **options
    )
    np.testing.assert_allclose(moved.weights, expected[order], rtol=1e-6)
