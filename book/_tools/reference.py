"""The package's public names, and the reference pages that list them.

A page asks for a part of the package with a line such as
``<!-- reference: calibration.methods -->``, which the build replaces with every public name there.
"""

import inspect
import pkgutil
import re
from collections.abc import Iterator
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

import calibration

REQUEST = re.compile(r"^<!-- reference: ([\w.]+) -->$", re.MULTILINE)


@cache
def public_names() -> dict[str, dict[str, Any]]:
    """Every public object by module and name, each under the shortest path that reaches it."""
    seen: set[tuple[str, int]] = set()
    found: dict[str, dict[str, Any]] = {}
    for module in sorted(_modules(calibration), key=lambda module: module.__name__.count(".")):
        for name in getattr(module, "__all__", ()):
            value = getattr(module, name)
            if not (inspect.ismodule(value) or name.startswith("_") or (name, id(value)) in seen):
                seen.add((name, id(value)))
                found.setdefault(module.__name__, {})[name] = value
    return found


def modules_in(part: str) -> list[str]:
    """The modules that a request covers. "calibration" means its top level alone."""
    return [
        module
        for module in public_names()
        if module == part or (part != "calibration" and module.startswith(f"{part}."))
    ]


def expand(page: str) -> str:
    """Replace each request in a Markdown page with its entries."""
    return REQUEST.sub(lambda match: "\n\n".join(map(_section, modules_in(match[1]))), page)


def _modules(package: ModuleType) -> Iterator[ModuleType]:
    yield package
    for entry in pkgutil.iter_modules(getattr(package, "__path__", [])):
        name = f"{package.__name__}.{entry.name}"
        if not entry.name.startswith("_") and name != "calibration.core":
            yield from _modules(import_module(name))


def _directive(value: Any) -> str:
    if inspect.isclass(value):
        return "autoexception" if issubclass(value, BaseException) else "autoclass"
    return "autofunction" if callable(value) else "py:data"


def _section(module: str) -> str:
    """A table of the module's names, then their entries: functions first and errors last."""
    names = public_names()[module]
    order = ["autofunction", "autoclass", "py:data", "autoexception"]
    summary, entries = [".. list-table::", "   :class: names", ""], []
    for name in sorted(names, key=lambda name: order.index(_directive(names[name]))):
        value = names[name]
        if callable(value):
            purpose = " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())
            body = "   :members:" if inspect.isclass(value) else ""
        else:
            purpose, body = "A constant.", f"\n   ``{value!r}``"
        summary += [f"   * - `{name}`", f"     - {purpose}"]
        entries += [f".. {_directive(value)}:: {name}", body, ""]
    lines = [f".. automodule:: {module}", "", f".. currentmodule:: {module}", ""]
    return "\n".join([f"## `{module}`", "", "```{eval-rst}", *lines, *summary, "", *entries, "```"])
