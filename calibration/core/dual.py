"""The dual of the problem: weights, gradient and curvature as functions of the multipliers.

At multipliers λ every unit has a score u = x'λ and the weight w = clip(d F(q u)). The solution
minimises the convex function

    Φ(λ) = Σ_k ∫ w_k(u) du - λ't + Σ_j λ_j² / (2 C_j) + Σ_j s_j abs(λ_j),

whose smooth part has gradient X'w - t + λ/C and Hessian X' diag(dw/du) X + diag(1/C).
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from .checks import Array, Bound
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
        self.ridge = problem.ridge
        self.used = self.ridge < np.inf
        self.softness = np.where(self.used, self.ridge, 0)
        self.has_slack = bool(problem.slack.any())
        self._linear = problem.distance is LINEAR
        self._q: Any = problem.q
        if not self._linear and not problem.all_move:
            # An overflow at a unit of weight 0 would give 0 × inf.
            self._q = (problem.scale > 0) * (1.0 if problem.q is None else problem.q)
        # Bounds on w/d alone are applied to F, which saves holding two more vectors.
        self._on_ratios = problem.bounded and problem.only_ratio_bounds

    def weights(self, scores: Array) -> Array:
        """Return w = clip(d F(q u))."""
        values = self._unclipped(scores)
        if self.problem.bounded:
            lower, upper = self._limits
            np.minimum(np.maximum(values, lower, out=values), upper, out=values)
        if self._on_ratios:
            values *= self.problem.start
        return values

    def curvature(self, point: Point) -> Array:
        """Return dw/du, which is 0 for a unit held at a bound."""
        problem = self.problem
        curvature = problem.scale
        if not self._linear:
            curvature = curvature * problem.distance.slope(self._argument(point.scores))
        if not problem.bounded or (self._on_ratios and problem.distance.limits is self._limits):
            return curvature  # nothing is ever clipped
        values, (lower, upper) = self._unclipped(point.scores), self._limits
        return np.where((lower <= values) & (values <= upper), curvature, 0)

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

    @property
    def _limits(self) -> tuple[Bound, Bound]:
        return self.problem.ratio_bounds if self._on_ratios else self.problem.box

    def _unclipped(self, scores: Array) -> Array:
        """Return what the bounds will clip: F(q u) if they are on ratios, and otherwise w."""
        problem = self.problem
        if self._on_ratios:
            return problem.distance.ratio(self._argument(scores))
        if self._linear:
            return problem.start + problem.scale * scores
        return problem.start * problem.distance.ratio(self._argument(scores))
