"""Figures, tables and computed prose for notebooks, in the book's style.

Importing `say`, `table`, `show` or `slider` makes that style matplotlib's default.
Nothing else here changes a global setting: `style_context` lends the style to one block.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from calibration.plots.style import COLOURS, style_context, use_style

if TYPE_CHECKING:
    from calibration.plots.display import say, show, table
    from calibration.plots.sliders import slider

__all__ = ["COLOURS", "say", "show", "slider", "style_context", "table"]

_NOTEBOOK_HELPERS = {"say": "display", "show": "display", "table": "display", "slider": "sliders"}


def __getattr__(name: str) -> Any:
    if name not in _NOTEBOOK_HELPERS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    use_style()
    helper = getattr(import_module(f"{__name__}.{_NOTEBOOK_HELPERS[name]}"), name)
    globals()[name] = helper
    return helper
