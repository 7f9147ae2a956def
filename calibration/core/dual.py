"""The dual of the problem: weights, gradient and curvature as functions of the multipliers.

At multipliers λ every unit has a score u = x'λ and the weight w = clip(d F(q u)). The solution
minimises the convex function

    Φ(λ) = Σ_k ∫ w_k(u) du - λ't + Σ_j λ_j² / (2 C_j) + Σ_j s_j abs(λ_j),

whose smooth part has gradient X'w - t + λ/C and Hessian X' diag(dw/du) X + diag(1/C).
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .checks import Array
from .distances import LINEAR
from .problem import Problem


class Point(NamedTuple):
    """The dual at one value of λ. `error` is the largest scaled gap in its conditions."""

    multipliers: Array
    scores: Array
    weights: Array
    achieved: Array
    gradient: Array
    error: float


class Dual:
    """Evaluates Φ for one problem. Call it with numpy's floating-point warnings off."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.ridge = 1 / problem.cost  # infinite where a target is dropped
        self.used = self.ridge < np.inf
        self.softness = np.where(self.used, self.ridge, 0)
        self.has_slack = bool(problem.slack.any())
        self._box = problem.box if problem.bounded else None
        self._q = problem.q
        if problem.distance is not LINEAR and not problem.scale.all():
            # An overflow at a unit of weight 0 would give 0 × inf.
            self._q = (problem.scale > 0) * (1.0 if problem.q is None else problem.q)

    def weights(self, scores: Array) -> Array:
        """Return w = clip(d F(q u))."""
        weights = self._unclipped(scores)
        if self._box is not None:
            np.maximum(weights, self._box[0], out=weights)
            np.minimum(weights, self._box[1], out=weights)
        return weights

    def curvature(self, point: Point) -> Array:
        """Return dw/du, which is 0 for a unit held at a bound."""
        problem = self.problem
        curvature = problem.scale
        if problem.distance is not LINEAR:
            curvature = curvature * problem.distance.slope(self._argument(point.scores))
        if self._box is None:
            return curvature
        return np.where(self._unclipped(point.scores) == point.weights, curvature, 0)

    def at(self, multipliers: Array, scores: Array, weights: Array | None = None) -> Point:
        """Evaluate the dual.

        The caller adds each step to the scores instead of computing Xλ afresh, which would
        lose digits when large multipliers cancel.
        """
        problem = self.problem
        weights = self.weights(scores) if weights is None else weights
        achieved = problem.X.totals(weights)
        gradient = (achieved - problem.totals + self.softness * multipliers) * self.used
        gaps = np.abs(gradient)
        if self.has_slack:
            at_edge = np.abs(gradient + problem.slack * np.sign(multipliers))
            gaps = np.where(multipliers == 0, gaps - problem.slack, at_edge)
        error = float((gaps / problem.target_scale).max())
        return Point(multipliers, scores, weights, achieved, gradient, error)

    def _argument(self, scores: Array) -> Array:
        return scores if self._q is None else self._q * scores

    def _unclipped(self, scores: Array) -> Array:
        problem = self.problem
        if problem.distance is LINEAR:
            return problem.start + problem.scale * scores
        return problem.start * problem.distance.ratio(self._argument(scores))
