import numpy as np
import pytest
from numpy.testing import assert_allclose

from calibration import InputError
from calibration.methods import robust

Y = np.array([-2.0, 0, 4, 10, 30, 200])


@pytest.mark.parametrize(("fraction", "excess_weight"), [("I", 0), ("II", 1), (0.5, 4), (1, 8)])
def test_winsorised_weights_split_each_value_at_the_threshold(fraction, excess_weight):
    weights = robust.winsorised_weights(Y, 8, 10, fraction=fraction)
    assert_allclose(weights * Y, 8 * np.minimum(Y, 10) + excess_weight * np.maximum(Y - 10, 0))


def test_dalen_weights_cap_the_weighted_value():
    d = np.arange(1.0, 7)
    assert_allclose(robust.dalen_weights(Y, d, 35) * Y, Y + (d - 1) * np.minimum(Y, 35 / d))


def test_calibrating_bershads_weights_only_rescales_them():
    r = robust.bershad_weights(Y > 20, 8, reduced=2)
    assert_allclose(robust.qr_weights(np.ones(6), [48], r, r), np.repeat([8, 2], [4, 2]) * 48 / 36)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: robust.bershad_weights([0, 3], 8), "outliers"),
        (lambda: robust.winsorised_weights(Y, 8, 0), "threshold"),
        (lambda: robust.winsorised_weights(Y, 8, 1, fraction="III"), "fraction"),
        (lambda: robust.dalen_weights(Y, -1, 1), "`d`"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
