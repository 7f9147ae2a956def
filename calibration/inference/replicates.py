"""Jackknife and bootstrap replicates, and the variance that they give."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from calibration.core.checks import Array, as_vector
from calibration.core.errors import InputError
from calibration.inference.design import Layout

MAX_CELLS = 200_000_000  # rows × replicates: 1.6 GB


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Replicates:
    """Calibrated replicate weights, with the factors that turn their spread into a variance.

    The variance of an estimate θ is Σ_r scale_r (θ_r − θ)², where θ_r uses replicate r's weights
    and θ the full sample's. `Fit.jackknife` and `Fit.bootstrap` make these objects. For
    replicates that came with your data, wrap the result of `Fit.recalibrate`: weights are used
    as given, and any that were not calibrated hide the calibration's effect on the variance.

    Parameters
    ----------
    weights : array or DataFrame, shape (n, R)
        A column of NaN marks a replicate that could not be calibrated.
    scales : float or array, shape (R,)
        For example 1/R for the bootstrap and balanced half-samples, (R − 1)/R for an
        unstratified jackknife, and 4/R for successive differences.
    df : int, optional
        Degrees of freedom; R − 1 by default.

    Examples
    --------
    >>> import pandas as pd, calibration as cal
    >>> frame = pd.DataFrame({"sex": list("ffmm"), "y": [1.0, 3.0, 5.0, 9.0]})
    >>> fit = cal.calibrate(frame, {"sex": {"f": 50, "m": 50}})
    >>> halves = fit.recalibrate([[2, 0, 2, 0], [0, 2, 0, 2], [2, 0, 0, 2], [0, 2, 2, 0]])
    >>> fit.mean("y", replicates=cal.Replicates(halves, scales=1 / 4))
    mean of y: 4.5 (standard error 1.11803)
    """

    weights: Any
    scales: Array
    df: int
    _centre: Array | None  # the full sample's weights, if a fit made these

    def __init__(self, weights: Any, scales: Any, *, df: int | None = None) -> None:
        try:
            values = np.asarray(weights, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"weights must hold numbers only: {error}.") from None
        if values.ndim != 2 or not values.size:
            raise InputError(f"weights must have shape (rows, replicates), not {values.shape}.")
        if not (np.isfinite(values).all(axis=0) | np.isnan(values).all(axis=0)).all():
            raise InputError("weights must be finite, but for whole columns of NaN.")
        if df is not None and not (isinstance(df, Real) and float(df) >= 0):
            raise InputError(f"df must be a number of degrees of freedom, not {df!r}.")
        count = values.shape[1]
        object.__setattr__(self, "weights", weights if hasattr(weights, "columns") else values)
        object.__setattr__(self, "scales", as_vector(scales, "scales", size=count, minimum=0))
        object.__setattr__(self, "df", count - 1 if df is None else df)
        object.__setattr__(self, "_centre", None)

    @classmethod
    def _about(cls, centre: Array, weights: Array, scales: Array, df: int) -> "Replicates":
        replicates = cls(weights, scales, df=df)
        object.__setattr__(replicates, "_centre", centre)
        return replicates

    def _vary_about(self, weights: Array) -> bool:
        """Whether these can be the replicates of a fit with those weights."""
        if self._centre is None:
            return True
        return bool(np.abs(self._centre - weights).max() <= 1e-6 * np.abs(weights).max())

    @property
    def failed(self) -> list[int]:
        """The positions of the replicates that could not be calibrated."""
        return np.flatnonzero(np.isnan(np.asarray(self.weights, dtype=float)[0])).tolist()

    def __repr__(self) -> str:
        rows, count = self.weights.shape
        return f"Replicates({count} replicates of {rows} rows, {len(self.failed)} failed)"


def replicate_variance(estimates: Array, value: Array, scales: Array) -> Array:
    """Return Σ_r scale_r (θ_r − θ)² for (R, K) estimates, the others standing in for any NaN."""
    usable = np.isfinite(estimates)
    squares = np.where(usable, estimates - value, 0.0) ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        return scales @ squares * (scales.sum() / (scales @ usable) if scales.any() else 1.0)


def jackknife_factors(layout: Layout) -> tuple[Array, Array]:
    """Return the (m, R) factors on each unit's weights, and the scales, of the jackknife.

    A replicate drops one unit and raises the rest of its stratum by m_h/(m_h − 1). Its scale is
    (1 − f_h)(m_h − 1)/m_h. Strata that add no variance get no replicates.
    """
    dropped = np.flatnonzero(_varying(layout)[layout.stratum])
    _check_size(len(layout.psu), len(dropped), "Use bootstrap(), which needs fewer replicates.")
    stratum = layout.stratum[dropped]
    sizes = layout.sizes[stratum]
    factors = np.where(layout.stratum[:, None] == stratum, sizes / (sizes - 1), 1.0)
    factors[dropped, np.arange(len(dropped))] = 0.0
    return factors, layout.correction[stratum] * (sizes - 1) / sizes


def bootstrap_factors(layout: Layout, count: int, rng: Any) -> tuple[Array, Array]:
    """Return the (m, R) factors on each unit's weights, and the scales, of Rao and Wu's bootstrap.

    Each stratum draws m_h − 1 of its units with replacement. A unit drawn r times gets the factor
    1 − a + a r m_h/(m_h − 1), where a² = 1 − f_h.
    """
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 2:
        raise InputError(f"count must be a whole number of replicates, at least 2, not {count!r}.")
    _check_size(len(layout.psu), count, "Ask for fewer.")
    try:
        rng = np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise InputError(f"rng must be a seed or a numpy Generator, not {rng!r}.") from None
    # Averaging over lonely strata can lift a² above 1, which would make weights negative.
    inflation = max(1.0, layout.correction.max())
    first = np.cumsum(layout.sizes) - layout.sizes  # units are sorted by stratum
    factors = np.ones((len(layout.stratum), count))
    for h in np.flatnonzero(_varying(layout)):
        size, a = layout.sizes[h], np.sqrt(layout.correction[h] / inflation)
        draws = rng.multinomial(size - 1, np.full(size, 1 / size), size=count).T
        factors[first[h] : first[h] + size] = 1 - a + a * draws * size / (size - 1)
    return factors, np.full(count, inflation / count)


def _varying(layout: Layout) -> np.ndarray:
    """Mark the strata that add to the variance."""
    varying = layout.correction > 0
    if (varying & (layout.sizes == 1)).any():
        raise InputError(
            'lonely="adjust" has no counterpart in replicates. Use linearisation (design=), '
            'or lonely="average" or "certainty".'
        )
    if not varying.any():
        raise InputError("Every stratum is taken with certainty, so there is nothing to replicate.")
    return varying


def _check_size(rows: int, count: int, remedy: str) -> None:
    if rows * count > MAX_CELLS:
        raise InputError(
            f"{count:,} replicates of {rows:,} rows pass the limit of {MAX_CELLS:,} weights. "
            + remedy
        )
