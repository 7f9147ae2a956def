import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import sympy as sp
from matplotlib.figure import Figure

from calibration import InputError
from calibration.plots.display import show, table
from calibration.plots.sliders import slider


@pytest.mark.parametrize(
    ("value", "formats", "shown"),
    [
        (-1e-12, ".2f", "0.00"),
        (-1e-12, "+.1%", "+0.0%"),
        (-1.5, ".1f", "−1.5"),
        (12345, ",.2f", "12,345"),
        (12345, {"a": ".1f"}, "12345.0"),
        (0.5, lambda value: f"{value} kg", "0.5 kg"),
        (np.nan, ".2f", "–"),
        (-np.inf, ".2f", "−∞"),
        (True, ".2f", "yes"),
        (sp.Rational(1, 3), ".2f", r"$\frac{1}{3}$"),
        ("a|b $|x|$", ".2f", r"a\|b $\vert{}x\vert{}$"),
    ],
)
def test_entries(value, formats, shown, capsys):
    table(pd.DataFrame({"a": [value]}), formats, index=False)
    assert capsys.readouterr().out.splitlines()[-1] == f"| {shown} |"


def test_a_table_keeps_every_row_and_every_level(capsys):
    index = pd.MultiIndex.from_product([["f", "m"], range(100)], names=["sex", "age"])
    table(pd.Series(1.0, index, name="w"))
    lines = capsys.readouterr().out.splitlines()
    assert (len(lines), lines[0], lines[-1]) == (202, "| sex | age | w |", "| m | 99 | 1.00 |")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: table(pd.DataFrame({"a": [1]}), {"b": ".1f"}), "`formats`"),
        (lambda: show(Figure(), "Caption.", ""), "`alt`"),
        (lambda: show(Figure().subplots(), "Caption.", "Alt."), "ax.figure"),
        (lambda: slider(Figure, range(16), "x", "Caption.", "Alt."), "`values`"),
        (lambda: slider(Figure, range(3), "x", "Caption.", "Alt.", start=3), "`start`"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_only_the_notebook_helpers_change_the_global_style():
    script = """
import sys, matplotlib as mpl
from calibration.plots import style_context
def styled(): return not mpl.rcParams["axes.spines.top"]
with style_context(): inside = styled()
after = styled()
from calibration.plots import say
print(inside, after, styled(), "IPython" in sys.modules)
"""
    shown = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert shown.split() == ["True", "False", "True", "False"]
