import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

from calibration import InputError
from calibration.methods import robust


def test_psi_functions_follow_their_definitions():
    z = np.array([-50, -36, -20, -9, -1, 0, 6])
    assert_allclose(robust.huber_psi(z, huber=2), [-2, -2, -2, -2, -1, 0, 2])
    assert_allclose(robust.modified_psi(z), [-12.5, -9, -9, -9, -1, 0, 6])
    assert_allclose(robust.modified_psi(z, a=2, b=0), robust.huber_psi(z, huber=2))
    assert_allclose(robust.chambers_psi([-8, 0, 6]), [-8 / np.e, 0, 6])


def test_leverage_is_the_least_over_columns_and_ignores_indicators():
    x, other = np.array([1, 2, 3, 5, 8, 40]), np.array([-90, 3, 3, 3, 0, 0])
    alone = np.minimum(1, 1.46 * 4 / x)
    assert_allclose(robust.leverage_weights(x), alone)
    X = np.column_stack([np.ones(6), 1e9 * x, [0, 0, 0, 1, 1, 1], np.zeros(6), other])
    assert_allclose(robust.leverage_weights(X), [1.46 * 3 / 90, *alone[1:]])
    assert (robust.leverage_weights(X, leverage=np.inf) == 1).all()


@pytest.mark.parametrize("alpha", [0, 1])
def test_gm_estimator_minimises_hubers_loss(sample, alpha):
    X, y, d, c = sample.X, sample.y, sample.d, sample.c
    h = robust.leverage_weights(X)
    assert h.min() < 1

    def loss(beta):
        z = (y - X @ beta) / (0.3 * h**alpha * np.sqrt(c))
        return d * h ** (1 + alpha) @ special.huber(1.345, z)

    best = optimize.minimize(loss, [3, 2, -1], jac="3-point").x
    assert_allclose(robust.gm_estimator(X, y, 0.3, d=d, c=c, alpha=alpha), best, atol=1e-4)


def test_the_one_step_estimator_is_a_newton_step(sample):
    X, y, d, c = sample.X, sample.y, sample.d, sample.c
    h, start = robust.leverage_weights(X), np.array([3.0, 2, -1])

    def equation(beta):
        z = (y - X @ beta) / (0.3 * h * np.sqrt(c))
        return d * h * np.clip(z, -1.345, 1.345) / np.sqrt(c) @ X

    newton = start - np.linalg.solve(optimize.approx_fprime(start, equation), equation(start))
    assert_allclose(robust.coakley_hettmansperger(X, y, start, 0.3, d=d, c=c), newton, atol=1e-5)


def test_no_step_is_taken_when_the_derivative_is_singular(sample):
    start = [1e4, 0, 0]
    assert_allclose(robust.coakley_hettmansperger(sample.X, sample.y, start, 0.3), start)


@pytest.mark.parametrize("alpha", [0, 1])
def test_reweighting_leaves_a_gm_estimator_alone(sample, alpha):
    options = {"d": sample.d, "c": sample.c, "alpha": alpha}
    root = robust.gm_estimator(sample.X, sample.y, 0.3, **options)
    assert_allclose(robust.reweighted_estimator(sample.X, sample.y, root, 0.3, **options), root)


def test_robust_fit_is_its_public_steps(sample):
    X, y, d, c = sample.X, sample.y, sample.d, sample.c
    start = robust.least_trimmed_squares(X / np.sqrt(c)[:, None], y / np.sqrt(c))
    scale = 1.4826 * (1 + 5 / 37) * np.median(np.abs(y - X @ start) / np.sqrt(c))
    step = robust.coakley_hettmansperger(X, y, start, scale, d=d, c=c)
    fit = robust.robust_fit(X, y, d=d, c=c, alpha=0)
    assert fit.scale == pytest.approx(scale)
    assert_allclose(
        fit.coefficient, robust.reweighted_estimator(X, y, step, scale, d=d, c=c, alpha=0)
    )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: robust.gm_estimator([1, 1], [1, 2], 0), "scale"),
        (lambda: robust.gm_estimator([1, 1], [1, 2], 1, alpha=2), "alpha"),
        (lambda: robust.reweighted_estimator([1, 1], [1, 2], [1, 2], 1), "start"),
        (lambda: robust.leverage_weights([1, 2], leverage=0.5), "leverage"),
        (lambda: robust.modified_psi([1], b=2), "`b`"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
