"""Targets as practitioners bring them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import calibration as cal


def weights(*args, **options):
    return cal.calibrate(*args, weights="d", **options).weights


def refusal(*args, error=cal.InputError, **options):
    with pytest.raises(error) as caught:
        weights(*args, **options)
    return str(caught.value)


def long_table(targets):
    rows = [(name, *pair) for name, totals in targets.items() for pair in totals.items()]
    return pd.DataFrame(rows, columns=["variable", "level", "total"])


def scaled(targets, factor):
    return {name: {k: t * factor for k, t in totals.items()} for name, totals in targets.items()}


def test_levels_in_another_order(sample, targets, raked):
    backwards = {name: dict(reversed(totals.items())) for name, totals in reversed(targets.items())}
    assert_allclose(weights(sample, targets), raked, rtol=1e-8)
    assert_allclose(weights(sample, backwards), raked, rtol=1e-8)


SPELLINGS = [[1, 2, 3], [1.0, 2.0, 3.0], ["1", "2", "3"], ["01", "02", "03"], ["1.0", " 2", "3 "]]


@pytest.mark.parametrize("listed", SPELLINGS)
@pytest.mark.parametrize("found", SPELLINGS)
def test_spellings_of_a_code(sample, found, listed):
    frame = sample.assign(code=[found[code - 1] for code in sample["code"]])
    w = weights(frame, {"code": dict(zip(listed[::-1], [500, 300, 200], strict=True))})
    assert_allclose(w.groupby(sample["code"]).sum(), [200, 300, 500])


def test_case_and_spaces(sample, targets, raked):
    assert_allclose(
        weights(sample.assign(region=" " + sample["region"].str.title()), targets), raked
    )


@pytest.mark.parametrize(
    ("values", "levels"),
    [
        ([True, False], ["TRUE", "false"]),
        ([-9, 2**62 + 1], ["-9", str(2**62 + 1)]),
        (pd.cut([5, 15], [0, 10, 20]), ["(0, 10]", "(10, 20]"]),
        (pd.to_datetime(["2020-01-01", "2021-01-01"]), ["2020-01-01", "2021-01-01"]),
        (["e\u0301", "NA"], ["\u00e9", "NA"]),
    ],
)
def test_other_labels_written_as_text(values, levels):
    frame = pd.DataFrame({"x": values, "d": 1.0})
    assert_allclose(weights(frame, {"x": {levels[1]: 7, levels[0]: 3}}), [3, 7])


@pytest.mark.parametrize(
    ("found", "listed"), [(["1", "01", "2"], [1, 2]), ([1, 2, 2], ["1", "01", "2"])]
)
def test_ambiguous_labels_show_both_sets(found, listed):
    message = refusal(pd.DataFrame({"x": found, "d": 1.0}), {"x": dict.fromkeys(listed, 5)})
    assert "one to one" in message
    assert all(repr(label) in message for label in found + listed)


def test_similar_labels_that_match_exactly_stay_apart():
    frame = pd.DataFrame({"x": ["1", "01"], "d": 1.0})
    assert_allclose(weights(frame, {"x": {"01": 7, "1": 3}}), [3, 7])


def test_level_with_no_target(sample, targets):
    sample.loc[:6, "region"] = "suoth"
    assert "'suoth' (7 rows; the nearest target is 'south')" in refusal(sample, targets)


def test_one_stray_code_in_a_large_sample_is_seen():
    codes = np.arange(100_000) % 7 // 2 * 2
    codes[12_345] = 3
    frame = pd.DataFrame({"x": codes, "d": 1.0})
    assert "3 (1 row" in refusal(frame, {"x": dict.fromkeys([0, 2, 4, 6], 9)})


def test_positive_target_with_no_respondents(sample, targets):
    targets["region"] |= {"west": 200, "east": 50}
    message = refusal(sample, targets)
    assert "'east' of 'region' has a target of 50" in message and "Merge" in message
    with pytest.warns(cal.CalibrationWarning, match="no respondents in 'east'"):
        fit = cal.calibrate(sample, targets, "d", cost={"region": 1.0})
    assert fit.table.set_index("level").loc["east", "gap"] == -50


def test_respondents_of_weight_zero_do_not_count(sample, targets):
    sample.loc[sample["region"] == "west", "d"] = 0
    assert "'west' of 'region'" in refusal(sample, targets)


def test_zero_target_with_no_respondents(sample, targets, raked):
    targets["region"]["east"] = 0
    assert_allclose(weights(sample, targets), raked)


@pytest.mark.parametrize("method", ["raking", "hellinger", "empirical_likelihood"])
def test_zero_target_with_respondents(sample, targets, method):
    targets["region"] = {"north": 600, "south": 400, "west": 0}
    with pytest.warns(cal.CalibrationWarning, match="target of 0 in 'west'"):
        w = weights(sample, targets, method=method)
    assert ((w == 0) == (sample["region"] == "west")).all()
    assert_allclose(w.groupby(sample["sex"]).sum(), [520, 480])


@pytest.mark.parametrize("method", ["raking", "linear"])
def test_signed_column_with_target_zero(sample, targets, method):
    sample["change"] = sample["y"] - 51
    w = weights(sample, targets | {"change": 0}, method=method)
    assert abs(w @ sample["change"]) < 1e-5 and w.min() > 0


@pytest.mark.parametrize("whole", [1, 100])
def test_shares_and_percentages(sample, targets, raked, whole):
    shares = scaled(targets, whole / 1000)
    assert_allclose(weights(sample, shares, population=1000), raked)
    fit = cal.calibrate(sample, shares, "d")
    assert_allclose(fit.weights, raked * whole / 1000)
    assert f"The targets sum to {whole}, so the weights do too" in fit.summary()


def test_counts_beside_shares(sample, targets, raked):
    targets["sex"] = {"f": 0.52, "m": 0.48}
    assert_allclose(weights(sample, targets, population=1000), raked)
    assert "population=" in refusal(sample, targets)
    assert "'region': 1,000" in refusal(sample, targets, population=5000)


def test_population_leaves_numeric_totals_alone(sample, targets):
    for margins in (scaled(targets, 0.001), {}):
        w = weights(sample, margins | {"income": 23_000}, population=1000)
        assert_allclose([w.sum(), w @ sample["income"]], [1000, 23_000])


def test_sums_that_differ_by_rounding(sample, targets):
    targets["sex"]["f"] += 1
    with pytest.warns(cal.CalibrationWarning, match="'region': 1,000; 'sex': 1,001"):
        w = weights(sample, targets)
    assert_allclose(w.groupby(sample["sex"]).sum(), np.array([521, 480]) / 1.001)
    with pytest.warns(cal.CalibrationWarning, match="99.9"):
        w = weights(sample, {"code": {1: 33.3, 2: 33.3, 3: 33.3}}, population=900)
    assert_allclose(w.groupby(sample["code"]).sum(), 300)


def test_sums_that_differ_by_more(sample, targets):
    targets["sex"]["f"] += 6
    assert "'region': 1,000; 'sex': 1,006" in refusal(sample, targets)


def test_redundant_margins(sample, targets, raked):
    sample["half"] = np.where(sample["region"] == "north", "upper", "lower")
    assert_allclose(weights(sample, targets | {"half": {"upper": 400, "lower": 600}}), raked)
    with pytest.raises(cal.InfeasibleError) as caught:
        weights(sample, targets | {"half": {"upper": 450, "lower": 550}})
    named = [caught.value.names[j] for j in caught.value.conflicts]
    assert {name.split(" = ")[0] for name in named} == {"region", "half"}
    assert all(name in str(caught.value) for name in named)


def test_every_form_of_a_crossed_margin(sample):
    register = sample.sample(1000, replace=True, random_state=1)
    counts = register.value_counts(["region", "sex"])
    table = pd.crosstab(register["region"], register["sex"])
    cells = list(zip(sample["region"], sample["sex"], strict=True))
    start = sample.groupby(["region", "sex"])["d"].transform("sum")
    expected = sample["d"] * counts[cells].to_numpy() / start
    key = ("region", "sex")
    for form in (
        counts,
        counts.reset_index(),
        counts.to_frame(),
        table,
        table.T,
        [table, register["sex"].value_counts()],
        {key: counts.to_dict()},
        {key: counts.swaplevel()},
        {key: table.T},
        {key: table.rename_axis(index=None, columns=None)},
        long_table({"region:sex": {":".join(cell): n for cell, n in counts.items()}}),
        long_table({key: counts.to_dict()}),
        cal.targets_from(register, [key]),
    ):
        assert_allclose(weights(sample, form), expected)


def test_crossed_labels_may_hold_the_separator():
    frame = pd.DataFrame({"time": ["9:30", "10:00"], "day": [1, 2], "d": 1.0})
    table = long_table({"time:day": {"10:00:2": 7, "9:30:1": 3}})
    assert_allclose(weights(frame, table), [3, 7])


def test_a_fits_table_serves_as_targets(sample, targets):
    fit = cal.calibrate(sample, targets | {"income": 23_000}, "d")
    table = fit.table.rename(columns={"target": "Total"}).sample(frac=1, random_state=0)
    assert_allclose(weights(sample, table), fit.weights)


def test_targets_for_each_group(sample, targets):
    sample["d"] *= 2
    own = {"spring": targets, "autumn": scaled(targets, 1.2)}
    parts = [weights(part, own[wave]) for wave, part in sample.groupby("wave")]
    expected = pd.concat(parts).sort_index()
    table = pd.concat([long_table(each).assign(wave=wave) for wave, each in own.items()])
    series = {
        name: rows.rename(columns={"level": name}).set_index(["wave", name])["total"]
        for name, rows in table.groupby("variable")
    }
    for form in (own, table, series, list(series.values())):
        assert_allclose(weights(sample, form, by="wave"), expected)
    sizes = {"autumn": 1200, "spring": 1000}
    assert_allclose(weights(sample, scaled(targets, 0.1), by="wave", population=sizes), expected)


def test_numeric_totals_for_each_group(sample):
    totals = pd.Series({"autumn": 9000.0, "spring": 12_000.0}).rename_axis("wave")
    table = totals.reset_index(name="total").assign(variable="income", level=np.nan)
    for form in ({"income": totals}, table):
        w = weights(sample, form, by="wave")
        assert_allclose((w * sample["income"]).groupby(sample["wave"]).sum(), totals)


def test_errors_name_the_group(sample, targets):
    both = {"spring": targets, "autumn": targets}
    assert "'autumn' (120 rows) has no targets" in refusal(sample, {"spring": targets}, by="wave")
    assert "'winter'" in refusal(sample, both | {"winter": targets}, by="wave")
    assert "'autumn'" in refusal(sample, both | {"autumn": {"sex": {"f": -1}}}, by="wave")
    assert "'autumn'" in refusal(sample, both | {"autumn": {"sex": {"f": 5}}}, by="wave")
    options = {"by": "wave", "ratio_bounds": (0.9, 1.1), "error": cal.InfeasibleError}
    assert "'wave' = 'autumn'" in refusal(sample, both, **options)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (["sex", "f", 3], "twice, first in row 3"),
        (["sex", "x", -3], "negative"),
        (["sex", "x", None], "blank"),
        (["sex", "x", " "], "blank"),
        (["sex", "x", "many"], "finite number"),
        (["income", None, np.inf], "finite number"),
        ([None, "x", 3], "no variable"),
    ],
)
def test_a_bad_row_of_targets_is_named(sample, targets, row, words):
    table = long_table(targets).astype(object)
    table.loc[17] = row
    message = refusal(sample, table)
    assert "row 17" in message.lower() and words in message


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({}, "empty"),
        (None, "targets must be"),
        ({"sex": [520, 480]}, "never matched by position"),
        ({"sex": 1000}, "must hold numbers"),
        ({"sex": {"f": 0, "m": 0}}, "all 0"),
        ({"regoin": {"north": 1}}, "nearest is 'region'"),
        ([{"sex": {"f": 1, "m": 1}}] * 2, "twice"),
        ([{"income": 1}] * 2, "twice"),
        ({"spring": {"sex": {"f": 1, "m": 1}}}, "pass by="),
        ({"sex": {"f": 1, "m": 1, "Total": 2}}, "own sum"),
        (pd.Series([1, 1], index=["f", "f"]).rename_axis("sex"), "twice"),
    ],
)
def test_malformed_targets(sample, bad, words):
    assert words in refusal(sample, bad)


def test_an_id_as_a_margin_is_refused():
    frame = pd.DataFrame({"id": np.arange(6000) + 10**9, "d": 1.0})
    for targets in (frame["id"].value_counts(), {"id": {1: 6000}}):
        assert "'id' has 6,000 levels" in refusal(frame, targets)
    with pytest.raises(cal.InputError, match="limit of 5,000"):
        cal.targets_from(frame, ["id"])


def test_targets_from_a_population(sample):
    found = cal.targets_from(sample, ["sex"], ["income"], weights="d", by="wave")
    for wave, part in sample.groupby("wave"):
        assert found[wave]["sex"] == pytest.approx(part.groupby("sex")["d"].sum().to_dict())
        assert found[wave]["income"] == pytest.approx(part["d"] @ part["income"])
    sample.loc[3, ["sex", "income"]] = None
    for columns in ({"margins": "sex"}, {"totals": "income"}):
        with pytest.raises(cal.InputError, match="1 missing value, the first in row 3"):
            cal.targets_from(sample, **columns)
