"""Samples as practitioners bring them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import calibration as cal


@pytest.mark.parametrize("column", ["region", "code", "income", "d"])
@pytest.mark.parametrize("nullable", [False, True])
def test_missing_values(sample, targets, column, nullable):
    targets |= {("sex", "code"): {(s, c): targets["sex"][s] / 3 for s in "fm" for c in (1, 2, 3)}}
    targets |= {"income": 23_000}
    frame = sample.convert_dtypes() if nullable else sample.copy()
    frame[column] = frame[column].mask(frame.index.isin([7, 20, 31]))
    with pytest.raises(cal.InputError, match=f"'{column}'.* 3 missing values, the first in row 7"):
        cal.calibrate(frame, targets, "d")
    with pytest.warns(cal.CalibrationWarning, match="3 rows weight 0"):
        fit = cal.calibrate(frame, targets, "d", missing="exclude")
    rest = cal.calibrate(sample.drop([7, 20, 31]), targets, "d").weights
    assert_allclose(fit.weights, rest.reindex(sample.index, fill_value=0))
    assert fit.ratios.notna().all()
    assert fit.mean("y", replicates=fit.bootstrap(count=3, rng=0)).se > 0


def test_missing_values_as_a_level(sample, targets):
    sample.loc[:23, "sex"] = None
    share = sample["d"][:24].sum() / sample["d"].sum()
    with pytest.warns(cal.CalibrationWarning, match="missing in 24 rows"):
        fit = cal.calibrate(sample, targets, "d", missing="level")
    sums = fit.weights.groupby(sample["sex"], dropna=False).sum()
    assert_allclose(sums, [520 * (1 - share), 480 * (1 - share), 1000 * share])
    assert "(missing)" in fit.summary()

    targets["sex"] = {"f": 500, "m": 420, np.nan: 80}
    assert cal.calibrate(sample, targets, "d", missing="level").weights[:24].sum() == pytest.approx(
        80
    )
    sample.loc[0, "income"] = np.nan
    with pytest.raises(cal.InputError, match="'income' has 1 missing value"):
        cal.calibrate(sample, targets | {"income": 23_000}, "d", missing="level")


def test_unequal_starting_weights_are_kept(sample, targets):
    fit = cal.calibrate(sample, targets, "d")
    assert_allclose(fit.weights, sample["d"] * fit.ratios)
    assert fit.ratios.groupby([sample["region"], sample["sex"]]).std().max() < 1e-12


def test_no_starting_weights_means_equal_ones_of_the_right_size(sample, targets):
    fit = cal.calibrate(sample, targets, method="logit", ratio_bounds=(0.5, 2))
    assert_allclose(fit.starting_weights, 1000 / 240)


@pytest.mark.parametrize("options", [{}, {"weight_bounds": (2, 9)}, {"cluster": "household"}])
def test_a_starting_weight_of_zero_stays_zero(sample, targets, options):
    sample.loc[[3, 9], "d"] = 0
    fit = cal.calibrate(sample, targets, "d", **options)
    assert fit.weights.index[fit.weights == 0].tolist() == [3, 9]
    assert_allclose(fit.weights.groupby(sample["sex"]).sum(), [520, 480])


@pytest.mark.parametrize("column, bad", [("d", -1), ("d", np.inf), ("income", -np.inf)])
def test_an_impossible_value_names_its_row(sample, targets, column, bad):
    sample.index = [f"p{k}" for k in range(240)]
    sample.loc["p12", column] = bad
    with pytest.raises(cal.InputError, match=f"'{column}'.* is {bad:g} in row 'p12'"):
        cal.calibrate(sample, targets | {"income": 23_000}, "d", missing="exclude")


@pytest.mark.parametrize("method", ["raking", "linear", "hellinger", "empirical_likelihood"])
def test_weights_of_one_against_millions(sample, method):
    targets = {"sex": {"f": 5.2e7, "m": 4.8e7}, "income": 2.3e9}
    w = cal.calibrate(sample, targets, np.ones(240), method).weights
    assert_allclose([*w.groupby(sample["sex"]).sum(), w @ sample["income"]], [5.2e7, 4.8e7, 2.3e9])


def test_columns_of_very_different_sizes(sample, targets):
    plain = cal.calibrate(sample, targets | {"income": 23_000, "y": 51_000}, "d")
    frame = sample.assign(income=sample["income"] * 1e8, y=sample["y"] * 1e-5)
    fit = cal.calibrate(frame, targets | {"income": 2.3e12, "y": 0.51}, "d")
    assert_allclose(fit.weights, plain.weights)


def test_a_shuffled_or_repeated_index(sample, targets, raked):
    shuffled = sample.sample(frac=1, random_state=0)
    for start in ("d", sample["d"], shuffled["d"].to_numpy(), shuffled["d"].tolist()):
        assert_allclose(cal.calibrate(shuffled, targets, start).weights.sort_index(), raked)
    repeated = sample.set_index(["wave", "household"])
    w = cal.calibrate(repeated, targets, repeated["d"]).weights
    assert w.index.equals(repeated.index)
    assert_allclose(w, raked)
    with pytest.raises(cal.InputError, match="index of weights"):
        cal.calibrate(repeated, targets, sample["d"])


@pytest.mark.parametrize(
    "dtype",
    ["category", "string", "object", "bool", "boolean", "Int64", "Float64", "int8", "uint64"]
    + ["float32", pd.CategoricalDtype([9, 1, 0], ordered=True)],
)
def test_column_types(sample, targets, raked, dtype):
    sample["sex"] = (sample["sex"] == "f").astype(int).astype(dtype)
    targets["sex"] = {1: 520, 0: 480}
    assert_allclose(cal.calibrate(sample, targets, sample["d"].astype("Float64")).weights, raked)


def test_many_levels_and_a_sparse_cross():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": rng.integers(0, 300, 600), "b": rng.integers(-5, 60, 600)})
    cells = frame.value_counts() * rng.uniform(1, 9, len(frame.value_counts()))
    w = cal.calibrate(frame, cells).weights
    assert_allclose(w.groupby([frame["a"], frame["b"]]).sum(), cells.sort_index())


def test_bounds_that_cannot_be_met(sample, targets):
    with pytest.raises(cal.InfeasibleError, match="region = west") as caught:
        cal.calibrate(sample, targets, "d", ratio_bounds=(0.98, 1.05))
    low, high = caught.value.tightest_bounds
    fit = cal.calibrate(sample, targets, "d", ratio_bounds=(low - 1e-6, high + 1e-6))
    assert_allclose([fit.ratios.min(), fit.ratios.max()], [low, high], atol=1e-4)


@pytest.mark.parametrize("cluster", [None, "household"])
def test_bounds_given_to_the_wrong_argument(sample, targets, cluster):
    with pytest.raises(cal.InfeasibleError, match="weight_bounds"):
        cal.calibrate(sample, targets, "d", ratio_bounds=(2, 9), cluster=cluster)


def test_logit_bounds_given_to_the_wrong_argument(sample, targets):
    with pytest.raises(cal.InfeasibleError, match="give them as `weight_bounds`.*L < 1") as caught:
        cal.calibrate(sample, targets, "d", "logit", ratio_bounds=(2, 9))
    assert caught.value.conflicts and caught.value.tightest_bounds[1] < 2
    with pytest.raises(cal.InputError, match="L < 1 < U"):  # other methods could meet these
        cal.calibrate(sample, targets, np.ones(240), "logit", ratio_bounds=(2, 9))
    with pytest.raises(cal.InputError, match="Limits on w/d go in `ratio_bounds`"):
        cal.calibrate(sample, targets, "d", "logit", weight_bounds=(0.5, 2))


def test_starting_weights_on_another_scale(sample, targets):
    with pytest.raises(cal.InfeasibleError, match="sum to 240 and the targets to 1,000"):
        cal.calibrate(sample, targets, np.ones(240), ratio_bounds=(0.5, 2))


def test_negative_weights_come_with_a_remedy(sample, targets):
    with pytest.warns(cal.NegativeWeightsWarning, match="raking") as caught:
        fit = cal.calibrate(sample, targets | {"income": 14_000}, "d", "linear")
    assert caught[0].filename == __file__
    assert fit.diagnostics()["negative_weights"] == (fit.weights < 0).sum() > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"cost": {"income": 1}}, "'income', which has no targets"),
        ({"slack": {"sex": {"x": 1}}}, "names 'x'"),
        ({"slack": [1, 2]}, "must be a number"),
        ({"cost": {"sex": -1}}, "at least 0"),
        ({"method": "logit"}, "ratio_bounds"),
        ({"method": "rake"}, "raking"),
        ({"missing": "drop"}, "exclude"),
        ({"population": {"spring": 5}}, "with by="),
        ({"population": 0}, "positive"),
        ({"ratio_bounds": 2}, "pair"),
        ({"ratio_bounds": (2, 0.5)}, "lower, upper"),
        ({"ratio_bounds": (0.5, 2), "weight_bounds": (9, 20)}, "in row"),
        ({"q": np.ones(3)}, "240 rows"),
        ({"cluster": "house"}, "'household'"),
        ({"cluster": "code", "by": "wave"}, "several groups"),
        ({"cluster": "household", "weight_bounds": (4, 4.1)}, "cluster 0"),
        ({"by": "sex"}, "both a target and by="),
    ],
)
def test_options_that_do_not_apply(sample, targets, options, words):
    with pytest.raises(cal.InputError, match=words):
        cal.calibrate(sample, targets, "d", **options)


@pytest.mark.parametrize("copies", [1, 210])
def test_the_frame_and_the_fit_do_not_change_each_other(sample, targets, copies):
    frame = pd.concat([sample] * copies, ignore_index=True)
    original, start = frame.copy(), frame["d"].copy()
    targets |= {"income": 23_000}
    fit, twin = cal.calibrate(frame, targets, start), cal.calibrate(original, targets, "d")
    pd.testing.assert_frame_equal(frame, original)

    frame.loc[:, ["income", "y", "d"]] = 1.0
    frame.loc[:, "sex"] = "f"
    start.iloc[:] = 1.0
    weights = fit.weights
    weights.iloc[:] = 0.0
    pd.testing.assert_frame_equal(fit.table, twin.table)
    assert_allclose(fit.ratios, twin.ratios)
    assert fit.total("y", by="sex").se.tolist() == twin.total("y", by="sex").se.tolist()
