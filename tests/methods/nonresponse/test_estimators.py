import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import calibration as cal
from calibration.methods import nonresponse

rng = np.random.default_rng(0)
classes = np.array(list("bca") * 8)
x, d, y = rng.uniform(1, 3, (3, 24))
TOTALS = {label: 1.1 * (d * x)[classes == label].sum() + i for i, label in enumerate("abc")}
N = 1.13 * d.sum()
RATES = np.tile([0.9, 0.5, 0.7], 8)


@pytest.mark.parametrize("size", [None, x])
def test_respondents_carry_their_whole_class(size):
    responded = np.arange(24) % 5 != 0
    result = nonresponse.adjust(classes, d, responded, x=size)
    values = np.ones(24) if size is None else size
    for label in "abc":
        mine = classes == label
        weights = result.weights[mine[responded]]
        assert_allclose(weights @ values[mine & responded], d[mine] @ values[mine])
        assert_allclose(weights * result.response_rates[label], d[mine & responded])


def test_regression_matches_weighted_least_squares():
    X = np.c_[np.ones(24), (classes[:, None] == np.array(list("abc"))) * x[:, None]]
    beta = np.linalg.lstsq(X * np.sqrt(d)[:, None], y * np.sqrt(d))[0]
    fit = nonresponse.regression(classes, TOTALS, d, y, x=x, population=N)
    assert_allclose([fit.intercept, *fit.slopes.values()], beta)
    assert_allclose(fit.value, np.r_[N, list(TOTALS.values())] @ beta)
    assert_allclose(nonresponse.class_matrix(classes, TOTALS, x=x, population=N)[0], X)


def test_through_origin_is_the_solver_with_q_inverse_to_x_whatever_the_adjustment():
    X, t = nonresponse.class_matrix(classes, TOTALS, x=x, population=N)
    expected = cal.solve(X[:, 1:], t[1:], d, q=1 / x).weights
    for start in (d, d * RATES):
        fit = nonresponse.through_origin(classes, TOTALS, start, y, x=x)
        assert_allclose(fit.weights, expected)
        assert_allclose(fit.value, t[1:] @ list(fit.slopes.values()))


def test_with_class_sizes_every_estimator_post_stratifies():
    expected = sum(
        size * np.average(y[classes == h], weights=d[classes == h]) for h, size in TOTALS.items()
    )
    for estimator in (nonresponse.regression, nonresponse.through_origin):
        for start in (d, d * RATES):
            assert_allclose(estimator(classes, TOTALS, start, y).value, expected)


@pytest.mark.parametrize("form", [list, pd.Series, pd.Categorical])
def test_totals_are_matched_by_label(form):
    expected = nonresponse.through_origin(classes, TOTALS, d, y).weights
    fit = nonresponse.through_origin(form(classes), pd.Series(TOTALS)[::-1], d, y)
    assert_allclose(fit.weights, expected)


def test_labels_may_be_tuples():
    totals = {("f", 1): 4, ("m", 1): 6}
    assert nonresponse.through_origin([("m", 1), ("f", 1)], totals, 1, [1, 0]).value == 6


def test_a_class_without_respondents_is_named():
    with pytest.raises(cal.InfeasibleError, match="class 'b'"):
        nonresponse.regression(["a", "a"], {"a": 3, "b": 2}, 1, [1, 2], x=[1, 2], population=3)
    with pytest.raises(cal.InputError, match="class 'b'"):
        nonresponse.through_origin(["a"], {"a": 2, "b": 2}, 1, [1])
    with pytest.raises(cal.InputError, match="class 'b'"):
        nonresponse.adjust(["a", "b"], 1, [1, 0])


@pytest.mark.parametrize(
    ("call", "name"),
    [
        (lambda: nonresponse.adjust(["a", None], 1, [1, 1]), "classes"),
        (lambda: nonresponse.adjust("ab", 1, [1, 1]), "classes"),
        (lambda: nonresponse.adjust([[1], [2]], 1, [1, 1]), "classes"),
        (lambda: nonresponse.adjust({"a", "b"}, 1, [1, 1]), "classes"),
        (lambda: nonresponse.through_origin(["a"], {"a": -2}, 1, [1]), "totals"),
        (lambda: nonresponse.adjust([], 1, []), "classes"),
        (lambda: nonresponse.adjust(["a", "a"], 1, [1, 2]), "responded"),
        (lambda: nonresponse.regression(["a"], [2], 1, [1]), "totals"),
        (lambda: nonresponse.regression(["a"], {"A": 2}, 1, [1]), "totals"),
        (lambda: nonresponse.regression(["a"], pd.Series([1, 2], ["a", "a"]), 1, [1]), "totals"),
        (lambda: nonresponse.regression(["a"], {"a": 2}, 1, [1], x=[1]), "population"),
    ],
)
def test_bad_input_is_named(call, name):
    with pytest.raises(cal.InputError, match=f"`{name}`"):
        call()
