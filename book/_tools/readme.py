"""The README's figure, which is the one on the book's front page."""

import base64

from book._tools import ROOT, notebooks

FIGURE = ROOT / "book/_static/before-and-after.png"


def front_figure() -> bytes:
    """The first image among the front page's stored outputs."""
    cells = notebooks.read(ROOT / "book/index.ipynb").cells
    shown = (output.get("data", {}) for cell in cells for output in cell.get("outputs", []))
    return base64.b64decode(next(data["image/png"] for data in shown if "image/png" in data))
