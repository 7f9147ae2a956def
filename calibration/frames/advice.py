"""What the labelled problem can add to the solver's account of a failure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from calibration.core.checks import Array
from calibration.core.errors import InfeasibleError

if TYPE_CHECKING:
    from calibration.frames.group import Group


def on_bounds(group: Group, message: str) -> str:
    """Point out bounds that look meant for the other argument, or weights on another scale."""
    if group.ratio_bounds is None:
        if group.is_logit and group.weight_bounds is not None:
            return " `weight_bounds` limit w. Limits on w/d go in `ratio_bounds`."
        return ""
    if "weight_bounds" in message:
        return ""
    lower, upper = np.min(group.ratio_bounds[0]), np.max(group.ratio_bounds[1])
    start = group.d.sum()
    size = _population(group) or start
    if lower < size / start < upper:
        return ""
    if lower <= size / len(group.d) <= upper and not lower <= 1 <= upper:
        return " If these limits are meant for w, not w/d, give them as `weight_bounds`."
    if 0.5 < size / start < 2:
        return ""
    return (
        f" The starting weights sum to {start:,.8g} and the targets to {size:,.8g}: if they "
        "are on different scales, rescale the weights, or pass population= with shares."
    )


def on_units(group: Group, error: InfeasibleError) -> str:
    """Point out a numeric total whose mean no row comes near, as when a mean was given for it."""
    size, totals = _population(group), group.totals
    for j in error.conflicts if size else ():
        if group.entries[j][1] is not None:
            continue
        values, mean = group.X.dot(np.eye(1, len(totals), j)[0]), totals[j] / size
        if not values.min() <= mean <= values.max():
            remedy = "Check its units, and that it is a total and not a mean."
            if round(size) in (1, 100):
                remedy = "If the margins are shares, pass population=."
            return (
                f" In a population of {size:,.8g}, the total of {group.names[j]} means an average "
                f"of {mean:,.4g}, but the sample runs from {values.min():,.4g} to "
                f"{values.max():,.4g}. {remedy}"
            )
    return ""


def on_replicate(group: Group, start: Array) -> str:
    """Name a level that a replicate leaves with no respondents, or return ""."""
    problem = group.solution.problem
    needed = problem.exact & (problem.totals > problem.slack)
    for j in np.flatnonzero(needed & (group.X.totals(start) == 0)):
        if group.entries[j][1] is not None:
            return f"It has no respondents with {group.names[j]}. Merge that level with another."
    return ""


def _population(group: Group) -> float:
    """Return the population size that the targets state, or 0 if they state none."""
    first = group.targets[0]
    return 0.0 if first.levels is None and first.variables else sum(first.totals)
