from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose

from calibration import InputError
from calibration.methods.robust import least_trimmed_squares


def objective(X, y, coefficient, coverage):
    return np.sort((y - X @ coefficient) ** 2)[:coverage].sum()


@pytest.mark.parametrize("index", range(7))
def test_as_good_as_robustbase_and_mass(from_r, index):
    case = from_r["trimmed"][index]
    y, coverage = np.array(case["y"]), case["coverage"]
    X = np.column_stack([np.ones(len(y)), case["X"]])
    # As many starts as R had: with fewer, any search can stop at a local minimum.
    ours = least_trimmed_squares(X, y, coverage=coverage, starts=5000)
    reached = objective(X, y, ours, coverage)
    assert reached <= min(case["robustbase"], case["MASS"]) * (1 + 1e-9)
    if reached >= case["robustbase"] * (1 - 1e-9):
        assert_allclose(ours, case["coefficient"], rtol=1e-7)


@pytest.mark.parametrize("seed", range(6))
def test_finds_the_best_of_all_subsets(seed):
    rng = np.random.default_rng(seed)
    X, y = rng.normal(size=(11, 1 + seed % 3)), rng.standard_cauchy(11)
    coverage = 5 + (X.shape[1] + 1) // 2
    subsets = map(list, combinations(range(11), coverage))
    best = min(np.linalg.lstsq(X[k], y[k])[1][0] for k in subsets)
    assert objective(X, y, least_trimmed_squares(X, y), coverage) == pytest.approx(best)


def test_full_coverage_is_least_squares(sample):
    ours = least_trimmed_squares(sample.X, sample.y, coverage=40)
    assert_allclose(ours, np.linalg.lstsq(sample.X, sample.y)[0])


@pytest.mark.parametrize("distance", [1e2, 1e6, 1e12])
@pytest.mark.parametrize("n", [50, 5000])
def test_resists_forty_per_cent_of_bad_leverage_points(n, distance):
    rng = np.random.default_rng(1)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, 2))])
    y = X @ [1, 2, 3] + 0.01 * rng.normal(size=n)
    X[: 2 * n // 5, 1] += distance
    assert_allclose(least_trimmed_squares(X, y, starts=100), [1, 2, 3], atol=0.03)


def test_rare_levels_and_a_redundant_intercept():
    rng = np.random.default_rng(2)
    level = np.repeat(np.arange(8), [60, 4, 4, 4, 4, 4, 4, 4])
    X = np.column_stack([np.ones(88), np.eye(8)[level], rng.normal(size=88)])
    truth = 10.0 * level + X[:, -1]
    y = truth + 0.01 * rng.normal(size=88)
    y[[0, 1, 60, 70]] += 1000
    assert_allclose(X @ least_trimmed_squares(X, y, starts=100), truth, atol=0.1)


def test_a_stack_gives_each_samples_own_fit(towns):
    rng = np.random.default_rng(3)
    k = np.array([rng.choice(284, 40, replace=False) for _ in range(30)])
    X, y = towns.X[k], towns.y[k]
    X[4, :, 1] = 41  # one sample of lower rank
    singles = [least_trimmed_squares(*pair, rng=5) for pair in zip(X, y, strict=True)]
    assert_allclose(least_trimmed_squares(X, y, rng=5), singles, atol=1e-10)


def test_rounding_error_does_not_decide_ties(towns):
    rng = np.random.default_rng(4)
    k = np.array([rng.choice(284, 30, replace=False) for _ in range(100)])
    X, y = towns.X[k], towns.y[k]
    assert_allclose(least_trimmed_squares(X / 7, y / 7), least_trimmed_squares(X, y), atol=1e-8)


@pytest.mark.parametrize(
    ("X", "options", "message"),
    [
        (np.eye(6)[:, :3], {}, "at least 7"),
        (np.zeros(6), {}, "zero throughout"),
        (np.ones(6), {"coverage": 3}, "coverage"),
        (np.ones(6), {"starts": 0}, "starts"),
        (np.ones(5), {}, "`y` has shape"),
    ],
)
def test_bad_input(X, options, message):
    with pytest.raises(InputError, match=message):
        least_trimmed_squares(X, np.arange(6), **options)
