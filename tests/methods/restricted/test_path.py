"""The ridge path, against exact arithmetic and the solver."""

import numpy as np
import pytest
import sympy as sp
from numpy.testing import assert_allclose
from scipy import sparse

import calibration as cal
from calibration.methods.restricted import RidgePath

BENT = {"X": [[1, 1], [0, 1]], "totals": [2, 13], "d": [3, 3], "q": 1 / 3}
ALPHA = sp.Symbol("alpha")


def rational(values):
    return sp.Matrix(np.asarray(values, dtype=float)).applyfunc(sp.Rational)


def exact_weights(X, totals, d, alpha):
    X, totals, d = rational(X), rational(totals), rational(d)
    D = sp.diag(*d)
    gram = X.T * D * X + sp.eye(X.cols) / sp.Rational(alpha)
    return np.array(d + D * X * gram.LUsolve(totals - X.T * d), dtype=float).ravel()


@pytest.mark.filterwarnings("ignore::calibration.NegativeWeightsWarning")
@pytest.mark.parametrize("seed", range(24))
def test_path_agrees_with_the_solver_and_its_coefficients(seed):
    rng = np.random.default_rng(seed)
    n, p = rng.integers(2, 9), rng.integers(2, 6)
    X, y = rng.normal(size=(n, p)), rng.normal(size=n)
    if seed % 3 == 0:
        X[:, 1] = 2 * X[:, 0]  # redundant, and in conflict with the random totals
    d, q, cost = rng.uniform(1, 5, n), rng.uniform(0.5, 2, n), rng.uniform(0.1, 3, p)
    d[0] *= seed % 4 != 0
    totals = X.T @ d + rng.normal(size=p)
    path = RidgePath(sparse.csr_array(X) if seed % 2 else X, totals, d, q=q, cost=cost)
    for alpha in (0.01, 1, 50):
        w = cal.solve(X, totals, d, q=q, cost=alpha * cost).weights
        assert_allclose(path.weights(alpha), w, atol=1e-7)
        free = d > 0
        assert_allclose(path.distance(alpha), np.sum((w - d)[free] ** 2 / (d * q)[free]), 1e-6)
    for alpha in (0, 0.3, np.inf):
        beta = path.coefficients(y, alpha)
        assert_allclose(totals @ beta + d @ (y - X @ beta), y @ path.weights(alpha), atol=1e-7)
    assert_allclose(path.weights([0, np.inf]), [d, path.calibrated], atol=1e-9)


@pytest.mark.parametrize("redundant", [False, True])
def test_columns_of_very_different_sizes(redundant):
    rng = np.random.default_rng(1)
    X = rng.integers(1, 30, size=(6, 3)) * np.array([2.0**-10, 2.0**30, 1])
    X = np.c_[X, 2 * X[:, 1]] if redundant else X
    d = np.full(6, 4.0)
    totals = X.T @ rng.integers(2, 8, 6)
    path = RidgePath(X, totals, d)
    for alpha in (1e-22, 1e-10, 1e-3, 1e3, 1e9):
        assert_allclose(path.weights(alpha), exact_weights(X, totals, d, alpha), rtol=1e-8)


def test_no_weight_can_move():
    path = RidgePath(np.zeros((3, 2)), [1, 2], [1, 2, 3])
    assert path.weights(5).tolist() == [1, 2, 3]
    assert path.inside(ratio_bounds=(1, 1)).tolist() == [[0, np.inf]]
    assert path.inside(weight_bounds=(0, 2)).shape == (0, 2)
    assert path.alpha_at_distance(0) == np.inf


def test_path_does_not_follow_later_changes_to_its_inputs():
    d = np.array([3.0, 3.0])
    path = RidgePath(**BENT | {"d": d})
    d[:] = 7
    assert_allclose(path.weights(1), [4, 6])


def exact_crossings(X, totals, d, lower, upper):
    """Real roots of each w_k(α) = bound, kept where the other weights are in the box."""
    X, d = rational(X), rational(d)
    gram = ALPHA * X.T * X + sp.eye(X.cols)
    below = sp.Poly(gram.det(method="berkowitz"), ALPHA)
    change = ALPHA * X * gram.adjugate() * (rational(totals) - X.T * d)
    above = [sp.Poly(change[k], ALPHA) + below * d[k] for k in range(X.rows)]
    found = []
    for k, polynomial in enumerate(above):
        for bound in (lower[k], upper[k]):
            for (root, _), _ in (polynomial - below * sp.Rational(bound)).intervals(
                inf=0, eps=1e-13
            ):
                w = np.array([float(each(root) / below(root)) for each in above])
                if np.all((w > lower - 1e-8) & (w < upper + 1e-8)):
                    found.append(float(root))
    return sorted(found)


def test_crossings_agree_with_exact_root_isolation():
    rng = np.random.default_rng(2)
    counts = []
    for _ in range(20):
        X = rng.integers(-4, 5, size=(4, 3)) * [1, 4, 16]
        d, totals = np.full(4, 10), X.T @ rng.integers(5, 16, 4)
        path = RidgePath(X, totals, d, q=0.1)
        # A box a little smaller than the path's range invites several crossings.
        seen = path.weights(np.logspace(-6, 3, 50))
        lower, upper = seen.min(axis=0) - 1, seen.max(axis=0) + 1
        upper[:2] = seen[:, :2].max(axis=0) - 0.1 * np.ptp(seen[:, :2], axis=0)
        expected = exact_crossings(X, totals, d, lower, upper)
        assert_allclose(path.crossings(weight_bounds=(lower, upper)), expected, rtol=1e-6)
        counts.append(len(expected))
    assert max(counts) >= 3


def test_a_tiny_excursion_is_found_and_a_touch_is_not_one():
    first = 3 + ALPHA * (6 - ALPHA) / (ALPHA**2 + 3 * ALPHA + 1)
    turn = max(sp.solve(first.diff(ALPHA)))
    peak = float(first.subs(ALPHA, turn))
    path = RidgePath(**BENT)
    leaves, returns = path.crossings(weight_bounds=(0, [peak - 1e-9, 20]))
    assert leaves < turn < returns < leaves + 1e-3
    assert path.inside(weight_bounds=(0, [peak, 20])).tolist() == [[0, np.inf]]


def test_a_path_along_a_face_or_ending_on_one_stays_inside():
    # The first weight never moves; with equal singular values, its two moves may just cancel.
    turn = np.array([[3, 4], [-4, 3]]) / 5
    path = RidgePath(turn, turn.T @ [5, 9], [5, 5])
    assert path.inside(weight_bounds=(5, [5, 9])).tolist() == [[0, np.inf]]


def test_a_path_that_starts_outside():
    assert_allclose(RidgePath(**BENT).inside(weight_bounds=([0, 5], [9, 9])), [[0.5, 6]])


@pytest.mark.parametrize("share", [1e-20, 0.3, 1 - 1e-9, 1 - 2e-16])
def test_alpha_at_distance(share):
    path = RidgePath(**BENT)
    limit = share * path.distance(np.inf)
    assert_allclose(path.distance(path.alpha_at_distance(limit)), limit, rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: RidgePath(**BENT).weights(-1), "alpha"),
        (lambda: RidgePath(**BENT).weights([1, np.nan]), "alpha"),
        (lambda: RidgePath(**BENT).alpha_at_distance(-1), "limit"),
        (lambda: RidgePath(**BENT).coefficients([1, 2, 3], 1), "y"),
        (lambda: RidgePath(**BENT).crossings(), "ratio_bounds"),
        (lambda: RidgePath(**BENT, cost=[1, np.inf]), "cost"),
        (lambda: RidgePath(**BENT, cost=[1, 0]), "cost"),
    ],
)
def test_bad_input_is_named(call, name):
    with pytest.raises(cal.InputError, match=f"`{name}`"):
        call()
