import copy

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from book._tools import notebooks

SET_UP = """
from matplotlib.figure import Figure
from calibration.plots import say, show, slider
from calibration.proofs import Claim

def draw(slope):
    fig = Figure(figsize=(2, 1))
    fig.subplots().axline((0, 0), slope=slope)
    return fig

total = 6 * 7
"""


def text(source, *tags):
    return new_markdown_cell(source, metadata={"tags": list(tags)})


def code(source, *tags):
    return new_code_cell(source, metadata={"tags": list(tags)})


@pytest.fixture(scope="session")
def executed():
    """A small chapter that uses every convention."""
    cells = [
        text("# Raking\n\nSee the [glossary](../appendices/glossary.md#raking)."),
        code(SET_UP),
        code('say(f"The total is {total}.")'),
        text(
            "**Theorem.** So:\n\n$$\n\\begin{aligned}a&=b\\\\&=c\\end{aligned}\\tag{1}\n$$",
            "theorem",
        ),
        code('show(draw(1), "A caption.", "A rising line.")', "hide-input"),
        code('slider(draw, [1, 2, 3], "slope", "It steepens.", "A line.")', "hide-input"),
        text("**Exercise 1 (in code, easy).** Halve it.", "exercise"),
        text("**Solution.** Divide by two.", "solution"),
        code("total // 2", "solution"),
        code('Claim("R1", "(1)", "It is $|42|$.").holds(total == 42, evidence="exact")', "minor"),
    ]
    return notebooks.execute(new_notebook(cells=cells), "sample")


@pytest.fixture
def chapter(executed):
    return copy.deepcopy(executed)
