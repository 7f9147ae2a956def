"""Damped Newton on the dual: the one solver."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .certificate import proves_infeasible
from .checks import Array
from .dual import Dual, Point
from .factor import Factor
from .problem import TOLERANCE, Problem
from .slack import chord_slopes, slack_direction

AIM = 1e-11  # well inside the promise, so that rounding cannot break it
REUSE_GAIN = 50  # keep a factorisation while each step divides the error by this much
LEAST_DAMPING = 1e-12


class Outcome(NamedTuple):
    """Where Newton's method stopped, and a certificate if it found that there is no solution."""

    point: Point
    steps: int
    certificate: Array | None = None


@np.errstate(all="ignore")  # a trial step may overflow; the line search then shortens it
def newton(problem: Problem, initial: Array | None = None, max_steps: int = 100) -> Outcome:
    """Minimise the dual from the multipliers `initial`, or from 0.

    Each step solves (H + damping) δ = -gradient and moves along δ as far as Φ falls. The damping
    is 0 until a singular H, as when all of a level's units sit at a bound, stops progress.
    """
    dual = Dual(problem)
    point = best = _first_point(dual, initial)
    aim = _aim(problem)
    factor: Factor | None = None
    damping, damping_shape = 0.0, np.ones(len(problem.totals))
    stalls = 0

    for step in range(max_steps):
        if point.error <= aim or (stalls >= 2 and best.error <= TOLERANCE):
            return Outcome(best, step)

        ridge = dual.ridge + damping * damping_shape
        if dual.has_slack:
            direction = slack_direction(dual, point, ridge)
        else:
            factor = factor or problem.X.factorise(dual.curvature(point), ridge)
            direction = factor.solve(-point.gradient)
        previous = point
        point, length = _line_search(dual, point, direction, best.error)

        stalled = not point.error < 0.9 * best.error
        stalls = stalls + 1 if stalled else 0
        best = point if point.error < best.error else best
        if stalled:
            # With no solution Φ falls for ever, and λ runs off along a certificate.
            for candidate in (direction, point.multipliers):
                if proves_infeasible(problem, candidate, TOLERANCE):
                    return Outcome(best, step + 1, candidate * problem.exact)

        if damping == 0 and stalled and (factor is None or factor.singular or length < 0.01):
            damping_shape = _damping_shape(problem)
            damping = max(0.01 * point.error, LEAST_DAMPING)
        elif length < 0.1:
            damping = min(10 * damping, 1.0)
        elif length == 1:
            damping = damping / 10 if damping > LEAST_DAMPING else 0.0
        if point.error * REUSE_GAIN > previous.error:
            factor = None
    return Outcome(best, max_steps)


def _first_point(dual: Dual, initial: Array | None) -> Point:
    X = dual.problem.X
    if initial is not None:
        point = dual.at(initial * dual.used, X.dot(initial * dual.used))
        if point.error < 1:
            return point
    return dual.at(np.zeros(X.shape[1]), np.zeros(X.shape[0]))


def _aim(problem: Problem) -> float:
    """Aim lower when every total is far below its starting estimate, which inflates the scale."""
    share = (np.abs(problem.totals) / problem.target_scale).max()
    return AIM * min(1.0, max(10 * share, 1e-4))


def _damping_shape(problem: Problem) -> Array:
    """Return about the diagonal of X'DX, so that damping does not depend on units."""
    sizes = problem.X.absolute_totals(problem.scale)
    return np.where(sizes > 0, sizes**2 / problem.scale.sum(), problem.target_scale**2)


def _line_search(dual: Dual, point: Point, direction: Array, record: float) -> tuple[Point, float]:
    """Move along `direction` to near the least Φ, and return the new point and the step length.

    Φ is convex, so it falls for as long as its slope is negative. The search reads that slope
    and not Φ itself, whose changes near the solution are lost in rounding.
    """
    shift = dual.problem.X.dot(direction)
    full = dual.at(point.multipliers + direction, point.scores + shift)
    if full.error <= record / 2:
        return full, 1.0

    gradient = point.gradient
    if dual.has_slack:
        gradient = gradient + dual.problem.slack * chord_slopes(point.multipliers, direction)
    first_slope = direction @ gradient
    if not -np.inf < first_slope < 0:
        return point, 0.0
    bend = direction @ (dual.softness * direction)

    short, long, length, weights = 0.0, 1.0, 1.0, full.weights
    for _ in range(80):
        slope = first_slope + shift @ (weights - point.weights) + length * bend
        if slope <= 0:
            short = length
            if length == 1:
                return full, 1.0
            if slope >= 0.1 * first_slope:
                break
        else:  # too far, or NaN
            long = length
        if long - short <= 1e-12 * long:
            break
        if short > 0:
            length = (short + long) / 2
        else:  # where the slope would vanish if it were straight, within limits
            straight = first_slope / (first_slope - slope)
            length *= min(0.95, straight) if straight > 0.01 else 0.01
            length = min(length, long / 2) if long < 1 else length
        weights = dual.weights(point.scores + length * shift)
    return dual.at(point.multipliers + short * direction, point.scores + short * shift), short
