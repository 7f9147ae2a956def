"""The two outlier treatments, against values worked by hand."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibration as cal
from calibration.methods.restricted import nearest_estimate, redistributed_weights

Y = np.array([1, 2, 100, 3, 100])
WEIGHTS = np.array([2.0, 6, 5, 4, 4])
STRATA = [0, 0, 0, 1, 1]  # estimates 514 and 412


@pytest.mark.parametrize(
    ("region", "expected"), [((0, 500), 500), ((1000, None), 1000), ((None, 2000), 926)]
)
def test_nearest_estimate(region, expected):
    assert nearest_estimate(Y, WEIGHTS, region) == expected


def test_nearest_estimate_by_stratum():
    assert nearest_estimate(Y, WEIGHTS, (0, [200, 500]), strata=STRATA).tolist() == [200, 412]


def test_only_strata_outside_their_region_are_reweighted():
    before = WEIGHTS.copy()
    treated = redistributed_weights(Y, WEIGHTS, (0, [200, 412]), Y > 50, strata=STRATA)
    assert_allclose(treated, [3, 9, 1, 4, 4])
    assert_allclose(WEIGHTS, before)


def test_two_outliers_keep_the_sum_of_the_weights():
    treated = redistributed_weights(Y, WEIGHTS, (0, 500), Y > 50)
    assert_allclose(treated, [2 * 19 / 12, 6 * 19 / 12, 1, 4 * 19 / 12, 1])


@pytest.mark.parametrize("threshold", [50, 500])
def test_an_estimate_left_outside_is_reported(threshold):
    with pytest.warns(cal.CalibrationWarning, match=r"still outside its region in strata \[1\]"):
        redistributed_weights(Y, WEIGHTS, (0, [600, 50]), threshold < Y, strata=STRATA)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"outliers": Y > 0}, "Flag fewer"),
        ({"weights": WEIGHTS / 21, "region": (0, 5)}, "not for a mean"),
        ({"outliers": [2, 4]}, "True or False"),
        ({"region": (5, 1)}, "`region`"),
        ({"strata": [1, 1, 1, 2, 2]}, "no unit with code 0"),
    ],
)
def test_bad_input_is_explained(change, message):
    good = {"y": Y, "weights": WEIGHTS, "region": (0, 500), "outliers": Y > 50}
    with pytest.raises(cal.InputError, match=message):
        redistributed_weights(**good | change)
