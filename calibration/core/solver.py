"""From a problem to checked weights, a proof that there are none, or an honest failure."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .certificate import proves_infeasible
from .checks import Array
from .errors import ConvergenceError
from .explain import infeasible_error
from .newton import Outcome, newton
from .problem import TOLERANCE, Problem
from .programmes import least_gap
from .solution import Solution


def solve_problem(problem: Problem, initial: Array | None = None, explain: bool = True) -> Solution:
    """Solve a problem, starting from the multipliers `initial` if given.

    With `explain=False` an InfeasibleError still has its certificate, but no time is spent on
    finding a small conflict or the tightest bounds.
    """
    pinned = _pin_zero_targets(problem)
    outcome = newton(pinned, initial)
    if not _succeeded(problem, outcome):
        outcome = _second_attempt(problem, pinned, outcome, explain)
    point = outcome.point
    return Solution(point.weights, point.multipliers, point.achieved, outcome.steps, problem)


def _succeeded(problem: Problem, outcome: Outcome) -> bool:
    """Judge the weights themselves: `achieved` is X'w for the very weights to be returned."""
    point = outcome.point
    gaps = np.abs(point.achieved - problem.totals) - problem.slack
    met = (gaps <= TOLERANCE * problem.target_scale) | ~problem.exact
    if not (point.error <= TOLERANCE and met.all() and np.isfinite(point.weights.sum())):
        return False
    if not problem.bounded:
        return True
    lower, upper = problem.box
    return bool(((lower <= point.weights) & (point.weights <= upper)).all())


def _second_attempt(problem: Problem, pinned: Problem, first: Outcome, explain: bool) -> Outcome:
    certificate = first.certificate
    if certificate is None or not proves_infeasible(problem, certificate):
        certificate = least_gap(problem).certificate
    if proves_infeasible(problem, certificate):
        raise infeasible_error(problem, certificate, explain)

    outcome = newton(pinned, max_steps=1000)
    if _succeeded(problem, outcome):
        return outcome
    point = outcome.point
    worst = int(np.argmax(np.abs(point.gradient) / problem.target_scale))
    raise ConvergenceError(
        f"The {problem.distance.name} method found no weights that are accurate enough: for "
        f"{problem.name(worst)} it reached {point.achieved[worst]:.10g} against "
        f"{problem.totals[worst]:.10g}. Scale the starting weights to about the population size, "
        "remove targets that nearly repeat others, or try method='linear' or 'raking'. "
        "For a Distance of your own, give its `limits`."
    )


def _pin_zero_targets(problem: Problem) -> Problem:
    """Set to 0 the weights that a target of 0 forces there, which F can only approach."""
    if problem.totals.all() or np.any(problem.distance.limits[0] != 0):
        return problem
    X = problem.X
    one_sign = np.abs(X.totals(problem.start)) >= problem.magnitudes * (1 - 1e-9)
    zero = np.flatnonzero(problem.exact & (problem.totals == 0) & (problem.slack == 0) & one_sign)
    if not problem.magnitudes[zero].any():
        return problem
    columns = X.to_sparse()[:, zero]
    columns = columns[:, abs(columns.sign().sum(axis=0)) == abs(columns.sign()).sum(axis=0)]
    forced = (abs(columns).sum(axis=1) > 0) & (problem.box[0] == 0)
    return replace(
        problem, start=np.where(forced, 0, problem.start), scale=np.where(forced, 0, problem.scale)
    )
