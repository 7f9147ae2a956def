"""What the package raises and warns."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep


class CalibrationError(Exception):
    """Base of every error that the package raises.

    Examples
    --------
    >>> import calibration as cal
    >>> try:
    ...     cal.solve([1, 1], 30, [5, 5], ratio_bounds=(0.5, 2))
    ... except cal.CalibrationError as error:
    ...     print(type(error).__name__)
    InfeasibleError
    """


class InputError(CalibrationError, ValueError):
    """An argument is not valid. The message names it and gives the remedy.

    Examples
    --------
    >>> import calibration as cal
    >>> try:
    ...     cal.solve([1, 1], 12, [5, 5, 5])
    ... except cal.InputError as error:
    ...     print(error)
    `d` has 3 values, but 2 are needed. Give that many, or one number for all.
    """


class InfeasibleError(CalibrationError):
    """No weights within the bounds meet the exact targets.

    Attributes
    ----------
    certificate : ndarray of shape (p,)
        A vector φ such that φ't - abs(φ)'s exceeds the largest φ'X'w that the bounds allow.
        Where a weight is unbounded, its entry of Xφ may be zero only up to rounding.
    conflicts : tuple of int
        The positions of the targets that conflict: those where φ is not zero.
    names : sequence of str, or None
        What each entry of the certificate refers to, if the targets had labels.
    shortfall : float
        By how much φ't - abs(φ)'s exceeds that largest value.
    bounds : tuple of two ndarrays of shape (n,)
        The limits on w that were in force, with those that the distance implies.
    tightest_bounds : tuple of two floats, or None
        The narrowest bounds on w/d that can be met, where some can.

    Examples
    --------
    >>> import numpy as np
    >>> import calibration as cal
    >>> X, totals = np.array([[1.0], [2.0]]), np.array([40.0])
    >>> try:
    ...     cal.solve(X, totals, [5, 5], ratio_bounds=(0.5, 2))
    ... except cal.InfeasibleError as error:
    ...     phi, (lower, upper) = error.certificate, error.bounds
    >>> print(phi @ totals, ">", np.where(X @ phi > 0, upper, lower) @ X @ phi)
    40.0 > 30.0
    """

    def __init__(
        self,
        message: str,
        certificate: Any = None,
        *,
        names: Sequence[str] | None = None,
        shortfall: float | None = None,
        bounds: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None,
        tightest_bounds: tuple[float, float] | None = None,
    ) -> None:
        super().__init__(message)
        self.certificate = certificate
        self.names = names
        self.shortfall = shortfall
        self.bounds = bounds
        self.tightest_bounds = tightest_bounds

    @property
    def conflicts(self) -> tuple[int, ...]:
        """The positions of the targets that conflict."""
        if self.certificate is None:
            return ()
        return tuple(np.flatnonzero(self.certificate).tolist())


class ConvergenceError(CalibrationError):
    """No weights were found to the promised accuracy, and no proof that none exist.

    Examples
    --------
    Under the sinh distance a ratio of a million needs a multiplier near exp(1e6), which no
    floating-point number holds.

    >>> import calibration as cal
    >>> try:
    ...     cal.solve([1, 2], 3e6, [1, 1], method="sinh")
    ... except cal.ConvergenceError:
    ...     print("rescale the starting weights first")
    rescale the starting weights first
    """


class CalibrationWarning(UserWarning):
    """Base of every warning that the package gives.

    Examples
    --------
    >>> import warnings
    >>> import calibration as cal
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", cal.CalibrationWarning)
    ...     print(cal.solve([1, 3], 0, [1, 1]).weights.round(2))
    [ 0.6 -0.2]
    """


class NegativeWeightsWarning(CalibrationWarning):
    """The weights meet the targets, but some are negative.

    Examples
    --------
    >>> import warnings
    >>> import calibration as cal
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     fit = cal.solve([1, 3], 0, [1, 1])
    >>> caught[0].category is cal.NegativeWeightsWarning
    True
    """


def warn(message: str, category: type[Warning] = CalibrationWarning) -> None:
    """Give a warning that points at the caller's own line, however deep in the package it arose."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
