"""The weights that a Monte Carlo study keeps on request."""

import numpy as np
import pytest

import calibration as cal
from calibration.inference import montecarlo

Y = np.arange(1.0, 41.0)


def test_kept_weights_line_up_with_the_samples_and_give_the_estimates():
    study = montecarlo.simulate(
        Y,
        8,
        {"single": lambda s: s.respondents + 0.5},
        batched=lambda s: {"stacked": (s.units + 0.5) * s.responded},
        response=0.6,
        repetitions=30,
        keep_weights=True,
        rng=1,
    )
    stack = study.stack
    assert not stack.responded.all()
    for name in ("single", "stacked"):
        weights = study.weights[name]
        np.testing.assert_array_equal(weights, np.where(stack.responded, stack.units + 0.5, 0))
        np.testing.assert_allclose((weights * Y[stack.units]).sum(axis=1), study.estimates[name])


def test_failures_and_totals_are_rows_of_nan():
    estimators = {
        "raises": lambda s: cal.solve(Y[s.units], Y.sum(), s.d, ratio_bounds=(0.9, 1.1)).weights,
        "one gap": lambda s: np.where(s.units < 3, np.inf, s.d),
        "total": lambda s: 1.0,
    }
    study = montecarlo.simulate(
        Y,
        8,
        estimators,
        batched=lambda s: {"totals": s.d.sum(axis=1)},
        repetitions=20,
        keep_weights=True,
        rng=1,
    )
    for name in ("raises", "one gap"):
        failed = study.estimates[name].isna().to_numpy()
        assert 0 < failed.sum() < 20
        assert np.isnan(study.weights[name][failed]).all()
        assert np.isfinite(study.weights[name][~failed]).all()
    for name in ("total", "totals"):
        np.testing.assert_array_equal(study.weights[name], np.full((20, 8), np.nan))


def test_weights_are_kept_only_on_request():
    assert montecarlo.simulate(Y, 8, {"HT": lambda s: s.d}, repetitions=2, rng=1).weights == {}


def test_samples_of_different_sizes_are_refused():
    def poisson(rng):
        return np.flatnonzero(rng.random(40) < 0.5), 2.0

    with pytest.raises(cal.InputError, match="`keep_weights` needs samples of one size"):
        montecarlo.simulate(Y, poisson, {"HT": lambda s: s.d}, keep_weights=True, rng=1)
