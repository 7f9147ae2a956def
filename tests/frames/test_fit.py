"""What a fit reports."""

import io
import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import calibration as cal


def test_table(sample, targets):
    fit = cal.calibrate(sample, targets | {"income": 25_000}, "d", cost={"income": 1e-5})
    table, regions = fit.table, sample.groupby("region")
    assert table["level"].tolist() == ["north", "south", "west", "f", "m", ""]
    assert table["n"].tolist() == [*regions.size(), *sample.groupby("sex").size(), 240]
    assert_allclose(table["before"][:3], regions["d"].sum())
    assert_allclose(table["after"], [400, 350, 250, 520, 480, fit.weights @ sample["income"]])
    assert_allclose(table["gap"], table["after"] - table["target"], atol=1e-6)
    assert table["gap"].iloc[-1] < -100


def test_diagnostics(sample, targets):
    fit = cal.calibrate(sample, targets, "d", weight_bounds=(3, 5.5))
    w, figures = fit.weights, json.loads(json.dumps(fit.diagnostics(), allow_nan=False))
    assert fit.effective_size == pytest.approx(240 / (1 + w.var(ddof=0) / w.mean() ** 2))
    assert figures["weight_range"] == [3, 5.5]
    assert figures["at_lower_bound"] == (w == 3).sum() > 0
    assert figures["at_upper_bound"] == (w == 5.5).sum() > 0
    assert f"{(w == 3).sum()} lower, {(w == 5.5).sum()} upper" in fit.summary()


def test_groups_are_columns_of_the_table(sample):
    sample["n"] = sample["code"]
    fit = cal.calibrate(sample, {"sex": {"f": 90, "m": 80}}, "d", by=("wave", "n"))
    assert fit.table.columns[:3].tolist() == ["wave", "n (group)", "variable"]
    assert fit.table["n"].tolist() == sample.groupby(["wave", "n", "sex"]).size().tolist()
    assert json.loads(json.dumps(fit.diagnostics()))["targets"][-1]["n (group)"] == 3


def test_labels_stay_text_in_every_display(sample):
    sample["band"] = np.where(sample["sex"] == "f", "<b>", "$5_^$")
    fit = cal.calibrate(sample, {"band": {"<b>": 500, "$5_^$": 500}}, "d")
    assert "<b>" in repr(fit)
    assert "&lt;b&gt;" in fit._repr_html_() and "<b>" not in fit._repr_html_()
    fit.plot().savefig(io.BytesIO())  # would raise if the label were read as maths


def test_long_tables_are_cut_short_except_in_the_summary(sample):
    fit = cal.calibrate(sample, {"household": dict.fromkeys(range(60), 16)}, "d")
    assert "20 more targets" in repr(fit) and "20 more targets" in fit._repr_html_()
    assert fit.summary().count("household") == 60
    assert len(fit.plot().axes[1].get_yticks()) == 20


def test_plot_shows_the_ratios_and_gaps(sample, targets):
    fit = cal.calibrate(sample, targets, "d", ratio_bounds=(0.5, 2))
    ratios, gaps = fit.plot().axes
    assert sum(bar.get_height() for bar in ratios.patches) == 240
    before = next(line for line in gaps.lines if line.get_label() == "before").get_xdata()
    assert_allclose(before, 100 * (fit.table["before"] / fit.table["target"] - 1))
