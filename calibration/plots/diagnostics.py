"""The figure behind `Fit.plot`."""

from io import BytesIO
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from calibration.core.checks import Array
from calibration.plots.style import COLOURS, style_context

MOST_TARGETS = 20
_BEFORE, _AFTER = COLOURS["red"], COLOURS["blue"]


class _NotebookFigure(Figure):
    """A figure that a notebook can show without pyplot having been imported."""

    def _repr_png_(self) -> bytes:
        buffer = BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def draw_fit(ratios: Array, ratio_bounds: Any, table: pd.DataFrame) -> Figure:
    """Draw a histogram of the ratios w/d beside the gaps of a fit's table."""
    height = max(3.0, 1.3 + 0.2 * min(len(table), MOST_TARGETS))
    with style_context():
        figure = _NotebookFigure(figsize=(7, height), layout="constrained")
        left, right = figure.subplots(1, 2)
        _draw_ratios(left, ratios, ratio_bounds)
        _draw_gaps(right, table)
    return figure


def _draw_ratios(axes: Axes, ratios: Array, bounds: Any) -> None:
    low, high = ratios.min(), ratios.max()
    if high - low < 1e-6 * max(1, abs(high)):  # all equal but for rounding
        low, high = low - 0.05 * max(1, abs(low)), high + 0.05 * max(1, abs(high))
    axes.hist(ratios, bins=31, range=(low, high), color=_AFTER)
    limits = [side for side in bounds or () if np.ndim(side) == 0 and np.isfinite(side)]
    for i, limit in enumerate(limits):
        axes.axvline(limit, color=_BEFORE, linestyle="--", label=None if i else "bound")
    if limits:
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    axes.set(xlabel="Ratio of calibrated to starting weight", ylabel="Rows")


def _draw_gaps(axes: Axes, table: pd.DataFrame) -> None:
    # A target of 0 has no percentages, so it is measured against the starting estimate.
    base = table["target"].abs().where(table["target"] != 0, table["before"].abs()).replace(0, 1)
    before, after = 100 * (table["before"] - table["target"]) / base, 100 * table["gap"] / base
    shown = np.maximum(before.abs(), after.abs()).nlargest(MOST_TARGETS).index.sort_values()
    names = table.loc[shown, :"level"].astype(str)
    labels = [" ".join(filter(None, row)) for row in names.itertuples(index=False)]
    labels = [label if len(label) <= 28 else f"{label[:13]}…{label[-14:]}" for label in labels]
    y = np.arange(len(shown))
    axes.axvline(0, color="grey", linewidth=0.8)
    axes.hlines(y, before[shown], after[shown], color="grey", linewidth=0.8)
    axes.plot(before[shown], y, "o", color=_BEFORE, markerfacecolor="none", label="before")
    axes.plot(after[shown], y, "D", color=_AFTER, markersize=4, label="after")
    axes.set_yticks(y, labels, parse_math=False, fontsize="small")
    axes.set_ylim(len(shown) - 0.5, -0.5)
    axes.set_xlabel("Gap to target (%)")
    if len(shown) < len(table):
        axes.set_ylabel(f"The {len(shown)} largest of {len(table):,}")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
