"""Survey-weight calibration: adjust a sample's weights to reproduce known totals."""

from .core.api import solve, tightest_bounds
from .core.distances import Distance
from .core.errors import (
    CalibrationError,
    CalibrationWarning,
    ConvergenceError,
    InfeasibleError,
    InputError,
    NegativeWeightsWarning,
)
from .core.solution import Solution
from .methods.robust import robust_weights

__all__ = [
    "CalibrationError",
    "CalibrationWarning",
    "ConvergenceError",
    "Distance",
    "InfeasibleError",
    "InputError",
    "NegativeWeightsWarning",
    "Solution",
    "robust_weights",
    "solve",
    "tightest_bounds",
]
