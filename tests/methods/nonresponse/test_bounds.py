from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import linprog

import calibration as cal
from calibration.methods import nonresponse

BOUNDS = (0.5, 2)


def instances(count, size):
    """Small integers, so that ties, zeros and empty classes all occur."""
    rng = np.random.default_rng(size)
    for _ in range(count):
        classes, x, d = (
            rng.integers(size, size=12),
            rng.integers(3, size=12),
            rng.integers(1, 3, 12),
        )
        X = (classes[:, None] == np.arange(size)) * x[:, None]
        totals = np.round(d @ X * rng.uniform(0.4, 2.4, size) + rng.integers(2, size=size))
        yield classes, x, d, X, totals


def test_check_agrees_with_a_linear_programme():
    verdicts = set()
    for classes, x, d, X, t in instances(80, 3):
        check = nonresponse.check_bounds(classes, dict(enumerate(t)), d, BOUNDS, x=x)
        assert bool(check) == linprog(0 * d, A_eq=X.T, b_eq=t, bounds=np.outer(d, BOUNDS)).success
        verdicts.add(bool(check))
    assert verdicts == {True, False}


def test_collapse_keeps_the_most_groups_or_proves_that_none_work():
    counts = set()
    for classes, x, d, X, t in instances(150, 5):
        best = (0, 0.0)
        for cuts in product([0, 1], repeat=4):
            groups = np.cumsum([0, *cuts])
            known, estimated = np.bincount(groups, t), np.bincount(groups, d @ X)
            if np.all((0.5 * estimated <= known) & (known <= 2 * estimated)):
                best = max(best, (len(known), (known**2 / np.maximum(estimated, 1)).sum()))
        counts.add(best[0])
        if not best[0]:
            with pytest.raises(cal.InfeasibleError, match="No collapse") as caught:
                nonresponse.collapse(classes, dict(enumerate(t)), d, BOUNDS, x=x)
            phi, (lower, upper) = caught.value.certificate, caught.value.bounds
            excess = phi @ t - np.where(X @ phi > 0, upper, lower) @ X @ phi
            assert excess == caught.value.shortfall > 0
            continue
        merged = nonresponse.collapse(classes, dict(enumerate(t)), d, BOUNDS, x=x)
        known = np.array([t[list(group)].sum() for group in merged.groups])
        assert_allclose((len(known), known @ merged.factors), best)
        assert_allclose(np.bincount(merged.codes, merged.weights * x, len(known)), known)
        assert np.all((0.5 * d <= merged.weights) & (merged.weights <= 2 * d))
    assert {0, 2, 5} <= counts


def test_an_empty_class_fails_even_without_bounds():
    assert nonresponse.check_bounds(["a"], {"a": 2, "b": 1}, 1, None).outside == ("b",)
    assert nonresponse.collapse(["a"], {"a": 2, "b": 1}, 1, None).groups == (("a", "b"),)


def test_a_factor_on_the_bound_survives_rounding():
    arguments = (["a"] * 3, {"a": 0.15}, 0.1, BOUNDS)
    assert nonresponse.check_bounds(*arguments)
    assert not nonresponse.check_bounds(*arguments, strict=True)


def test_bad_input_is_named():
    with pytest.raises(cal.InputError, match="`x`"):
        nonresponse.check_bounds(["a", "a"], {"a": 4}, 1, (0, 3), x=[3, -2])
    with pytest.raises(cal.InputError, match="`ratio_bounds`"):
        nonresponse.collapse(["a", "a"], {"a": 4}, 1, (0, [3, 4]))
