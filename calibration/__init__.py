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
from .frames.api import calibrate
from .frames.fit import Fit
from .frames.population import targets_from
from .inference.design import Design
from .inference.estimate import Estimate
from .inference.replicates import Replicates
from .methods.robust import robust_weights

__all__ = [
    "CalibrationError",
    "CalibrationWarning",
    "ConvergenceError",
    "Design",
    "Distance",
    "Estimate",
    "Fit",
    "InfeasibleError",
    "InputError",
    "NegativeWeightsWarning",
    "Replicates",
    "Solution",
    "calibrate",
    "robust_weights",
    "solve",
    "targets_from",
    "tightest_bounds",
]
