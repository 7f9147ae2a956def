"""Stratified cluster designs, and the variance of a total under them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from calibration.core.checks import Array
from calibration.core.errors import InputError

LONELY_POLICIES = ("raise", "certainty", "adjust", "average")


@dataclass(frozen=True, kw_only=True)
class Design:
    """How the sample was drawn, as names of columns of its data frame.

    Variances come from the spread of the first-stage clusters within each stratum. With
    several stages, leave `fpc` out unless the later stages' variance is negligible.

    Parameters
    ----------
    strata : column name, tuple of them, or Series, optional
        The strata. By default there is one.
    psu : column name or Series, optional
        The primary sampling units: the first stage only. Labels may repeat across strata. By
        default each row is its own unit, or each cluster if the weights were calibrated with
        ``cluster=``.
    fpc : column name, Series or number, optional
        The number of primary sampling units in each stratum of the population, or the sampling
        fraction if no value exceeds 1. By default there is no finite-population correction.
    lonely : {"raise", "certainty", "adjust", "average"}
        What a stratum with one sampled unit adds to the variance: an error, nothing, its
        squared residual total (conservative), or the average of the other strata. A stratum
        that `fpc` shows to be completely enumerated needs no policy.

    Examples
    --------
    >>> import calibration as cal
    >>> cal.Design(strata="region", psu="village", fpc="villages")
    Design(strata='region', psu='village', fpc='villages', lonely='raise')
    """

    strata: Any = None
    psu: Any = None
    fpc: Any = None
    lonely: str = "raise"

    def __post_init__(self) -> None:
        if self.lonely not in LONELY_POLICIES:
            raise InputError(f"lonely must be one of {LONELY_POLICIES}, not {self.lonely!r}.")


@dataclass(frozen=True)
class Layout:
    """A design applied to one sample of n rows, m primary sampling units and H strata."""

    psu: np.ndarray  # (n,) each row's unit
    stratum: np.ndarray  # (m,) each unit's stratum
    sizes: np.ndarray  # (H,) units sampled, m_h
    correction: Array  # (H,) 1 − f_h, adjusted for the policy on lonely units

    @property
    def df(self) -> int:
        """The design's degrees of freedom, m − H."""
        return len(self.stratum) - len(self.sizes)

    def variance(self, scores: Array) -> Array:
        """Return Σ_h (1 − f_h) m_h/(m_h − 1) Σ_i (z_hi − mean_h z)² for each column of (n, K)."""
        totals = sum_by(self.psu, len(self.stratum), scores)
        means = sum_by(self.stratum, len(self.sizes), totals) / self.sizes[:, None]
        means[self.sizes == 1] = 0.0  # a lonely unit is compared with a residual's expected value
        factor = self.correction * self.sizes / np.maximum(self.sizes - 1, 1)
        return factor[self.stratum] @ (totals - means[self.stratum]) ** 2


def sum_by(codes: np.ndarray, size: int, values: Array) -> Array:
    """Sum the rows of an (n, K) array that share a code, giving (size, K)."""
    n = len(codes)
    return sparse.csc_array((np.ones(n), codes, np.arange(n + 1)), shape=(size, n)) @ values


def lay_out(
    strata: np.ndarray, names: Sequence[object], psu: np.ndarray, fpc: Array | None, lonely: str
) -> Layout:
    """Check a design given as codes for each row; `names` are the strata's labels."""
    width = int(psu.max()) + 1
    units, unit_of_row = np.unique(strata.astype(np.int64) * width + psu, return_inverse=True)
    stratum = units // width
    sizes = np.bincount(stratum, minlength=len(names))
    correction = np.ones(len(names)) if fpc is None else 1 - _fractions(fpc, strata, sizes, names)

    alone = (sizes == 1) & (correction > 0)
    if len(units) == 1 and alone[0] and lonely != "certainty":
        raise InputError("A variance needs at least two primary sampling units; the data has one.")
    if alone.any() and (lonely == "raise" or (alone.all() and lonely != "certainty")):
        shown = ", ".join(repr(names[h]) for h in np.flatnonzero(alone)[:10])
        remedy = "" if alone.all() else ', or choose lonely="adjust", "average" or "certainty"'
        raise InputError(
            f"{alone.sum()} of the {len(names)} strata ({shown}) hold only one primary sampling "
            f"unit, so their variance cannot be estimated. Merge similar strata{remedy}."
        )
    if lonely != "adjust":
        correction[alone] = 0.0
    if lonely == "average":
        correction /= 1 - alone.mean()
    return Layout(unit_of_row, stratum, sizes, correction)


def _fractions(fpc: Array, strata: np.ndarray, sizes: np.ndarray, names: Sequence[object]) -> Array:
    """Return each stratum's sampling fraction, from population counts or from fractions."""
    values = np.empty(len(sizes))
    values[strata] = fpc
    varies = np.flatnonzero(~np.isclose(values[strata], fpc, rtol=1e-9, atol=0))
    if varies.size:
        h = strata[varies[0]]
        raise InputError(
            f"fpc takes the values {fpc[varies[0]]:g} and {values[h]:g} in stratum {names[h]!r}. "
            "It must be the same for every row of a stratum; check strata= in the design."
        )
    if values.min() >= 0 and values.max() <= 1:
        return values
    if (values < sizes).any():
        h = int(np.argmax(values < sizes))
        raise InputError(
            f"fpc says that stratum {names[h]!r} has {values[h]:g} primary sampling units in the "
            f"population, but the sample has {sizes[h]}. Check psu= and fpc= in the design."
        )
    return sizes / values
