r"""Displayed formulas with their own ``\tag``, on the site and in print.

Sphinx wraps a formula in ``split``, where a tag is an error, so the wrapping is done here instead.
"""

import re

_TAG = re.compile(r"\\tag\*?\{(?:[^{}]|\{[^{}]*\})*\}")
_COMPLETE = re.compile(r"\\begin\{(align|alignat|equation|gather|multline)\*?\}")


def wrap(formula: str, *, printed: bool) -> str:
    """Return the formula with its delimiters. In print, one that is too wide shrinks to fit."""
    formula = re.sub(r"\n\s*\n", "\n", formula.strip())
    if _COMPLETE.match(formula):
        return formula
    tag = "".join(_TAG.findall(formula))
    body = _TAG.sub("", formula).strip()
    if printed:
        body = rf"\fitformula[{'0.86' if tag else '1'}]{{{body}}}"
    return rf"\[{body} {tag}\]"
