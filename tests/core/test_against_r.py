"""Weights equal those of R's survey::calibrate and sampling::calib (see solver_weights.R)."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import calibration as cal
from calibration import datasets

REFERENCE = pd.read_csv(Path(__file__).parents[1] / "reference" / "solver_weights.csv")


def model_matrix(schools):
    kind = schools["stype"]
    return np.column_stack(
        [np.ones(len(schools)), kind == "H", kind == "M", schools["api99"], schools["meals"]]
    )


@pytest.mark.filterwarnings("ignore::calibration.NegativeWeightsWarning")
@pytest.mark.parametrize("column", REFERENCE.columns)
def test_weights_equal_r(column):
    package, setting = column.split("_", 1)
    method = setting.removesuffix("_q").removesuffix("_bounded")
    sample = datasets.schools_clustered()
    fit = cal.solve(
        model_matrix(sample),
        model_matrix(datasets.schools()).sum(axis=0),
        sample["pw"],
        method,
        q=100 / sample["enroll"] if setting.endswith("_q") else None,
        ratio_bounds=(0.5, 1.9) if setting.endswith(("_bounded", "logit")) else None,
    )
    # sampling::calib stops iterating at a fixed relative error of 1e-6.
    tolerance = 1e-8 if package == "survey" else 1e-5
    np.testing.assert_allclose(fit.weights, REFERENCE[column], rtol=tolerance, atol=1e-7)
