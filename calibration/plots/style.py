"""One look for every figure."""

from contextlib import AbstractContextManager
from typing import Any

import matplotlib as mpl
from matplotlib.rcsetup import cycler

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = {
    "blue": "#0072B2",
    "orange": "#E69F00",
    "green": "#009E73",
    "red": "#D55E00",
    "purple": "#CC79A7",
    "sky": "#56B4E9",
    "grey": "#808080",
    "black": "#222222",
}

_SETTINGS: dict[Any, Any] = {
    "figure.figsize": (6.4, 3.8),
    "figure.constrained_layout.use": True,
    # An opaque ground keeps a figure readable on a dark page.
    "figure.facecolor": "white",
    "savefig.facecolor": "white",
    "font.size": 10.5,
    "axes.prop_cycle": cycler(color=list(COLOURS.values())),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": "#E4E4E4",
    "xtick.labelsize": 9.5,
    "ytick.labelsize": 9.5,
    "lines.linewidth": 1.8,
    "lines.markersize": 5,
    "legend.frameon": False,
    "legend.fontsize": 9.5,
    "image.cmap": "cividis",
}


def style_context() -> AbstractContextManager[None]:
    """Draw in the book's style inside a ``with`` block, and restore matplotlib's settings after.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> with style_context():
    ...     (line,) = Figure().subplots().plot([1, 2, 3])
    >>> line.get_color() == COLOURS["blue"]
    True
    """
    return mpl.rc_context(_SETTINGS)


def use_style() -> None:
    """Make the book's style matplotlib's default."""
    mpl.rcParams.update(_SETTINGS)
