"""The regression behind a calibration, whose residuals carry its variance."""

from __future__ import annotations

import numpy as np

from .checks import Array
from .problem import Problem


def residuals(problem: Problem, Y: Array) -> Array:
    """Return e = y - Xβ with β = (X'DX + diag(1/C))⁻ X'Dy and D = diag(d q).

    `Y` has shape (n,) or (n, m), and so has the result. An exact target has 1/C = 0, and a
    dropped one is left out.
    """
    X = problem.X
    with np.errstate(divide="ignore"):
        ridge = 1 / problem.cost
    factor = X.factorise(problem.scale, ridge)
    softness = np.where(ridge < np.inf, ridge, 0)

    def residual(y: Array) -> Array:
        beta, errors = np.zeros(X.shape[1]), y
        for _ in range(2):  # the second pass recovers digits that the normal equations lose
            correction = factor.solve(X.totals(problem.scale * errors) - softness * beta)
            beta, errors = beta + correction, errors - X.dot(correction)
        return errors

    Y = np.asarray(Y, dtype=float)
    return residual(Y) if Y.ndim == 1 else np.column_stack([residual(y) for y in Y.T])
