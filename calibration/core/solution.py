"""What the solver returns."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, field

import numpy as np

from .checks import Array
from .errors import NegativeWeightsWarning
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Solution:
    """Calibrated weights, checked against every exact target and every bound.

    Attributes
    ----------
    weights : ndarray of shape (n,)
        The calibrated weights w.
    multipliers : ndarray of shape (p,)
        λ in w = clip(d F(q x'λ)). It is not unique when targets are redundant, and does not
        describe units that a target of 0 forces to a weight of 0.
    achieved : ndarray of shape (p,)
        The totals that the weights give, X'w.
    iterations : int
        The number of steps taken.

    Examples
    --------
    >>> import calibration as cal
    >>> fit = cal.solve([1, 2], 40, [10, 10])
    >>> print(fit.weights, fit.ratios, fit.multipliers, fit.achieved)
    [12. 14.] [1.2 1.4] [0.2] [40.]
    """

    weights: Array
    multipliers: Array
    achieved: Array
    iterations: int
    problem: Problem = field(repr=False)

    @property
    def ratios(self) -> Array:
        """The ratios g = w/d, of shape (n,); 1 for a unit that starts at 0 and stays there."""
        start = self.problem.start
        undefined = np.where(self.weights == 0, 1.0, np.nan)
        return np.divide(self.weights, start, out=undefined, where=start != 0)


def warn_if_negative(weights: Array, stacklevel: int = 3) -> None:
    """Warn the caller of a public function about negative weights."""
    least = weights.min()
    if least < 0:
        count = int(np.count_nonzero(weights < 0))
        warnings.warn(
            f"{count:,} of {len(weights):,} weights {'is' if count == 1 else 'are'} negative "
            f"(the least is {least:.4g}). To prevent this, use method='raking' or set a lower "
            "bound such as ratio_bounds=(0, None).",
            NegativeWeightsWarning,
            stacklevel=stacklevel,
        )
