"""SPSS, Stata and SAS files, through pyreadstat."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from calibration.cli.table import Source, Table, require
from calibration.core.checks import Array

_KINDS = {".sav": "sav", ".zsav": "sav", ".dta": "dta", ".xpt": "xport", ".sas7bdat": "sas7bdat"}


def read(source: Source, wanted: Sequence[str]) -> Table:
    """Read the codes as they are stored, with their labels and user-missing codes beside them."""
    cells, metadata = _load(source.path, encoding=source.encoding)
    cells.index = pd.RangeIndex(1, len(cells) + 1)
    missing_codes = {
        name: [(span["lo"], span["hi"]) for span in spans]
        for name, spans in metadata.missing_ranges.items()
    }
    for name, codes in metadata.missing_user_values.items():
        missing_codes[name] = [(code, code) for code in codes]

    def write_copy(path: Path, name: str, values: Array, decimal: str) -> None:
        # Dates stay numbers here, so that they still agree with their display formats.
        copy, _ = _load(source.path, encoding=source.encoding, disable_datetime_conversion=True)
        dictionary = _dictionary(metadata, _KINDS[path.suffix.lower()])
        write(copy.assign(**{name: values}), path, **dictionary)
        # The writer infers each variable's type anew, so make sure that it changed none.
        written, _ = _load(path, disable_datetime_conversion=True)
        for column in copy.columns:
            if not copy[column].astype(object).equals(written[column].astype(object)):
                raise ValueError(f"the values of {column!r} would change")

    return Table(
        source,
        cells,
        write_copy,
        value_labels=metadata.variable_value_labels,
        missing_codes=missing_codes,
    )


def write(cells: pd.DataFrame, path: Path, **dictionary: Any) -> None:
    """Write a file of the kind that the name of `path` asks for."""
    suffix = path.suffix.lower()
    pyreadstat = require("pyreadstat", "stats", f"Writing a {suffix} file")
    if suffix == ".zsav":
        dictionary["compress"] = True
    getattr(pyreadstat, f"write_{_KINDS[suffix]}")(cells, str(path), **dictionary)


def _load(path: Path, **options: Any) -> tuple[pd.DataFrame, Any]:
    suffix = path.suffix.lower()
    pyreadstat = require("pyreadstat", "stats", f"Reading a {suffix} file")
    reader = getattr(pyreadstat, f"read_{_KINDS[suffix]}")
    if suffix == ".xpt":
        return reader(str(path), **options)
    cells, metadata = reader(str(path), user_missing=True, **options)
    if tagged := list(metadata.missing_user_values):
        # pyreadstat 1.3 leaves an arbitrary number for a plain "." that follows ".a" in a column
        # of integers. Reading without the letters shows which cells hold no number.
        plain, _ = reader(str(path), usecols=tagged, **options)
        for name in tagged:
            letters = cells[name].isin(metadata.missing_user_values[name])
            cells[name] = cells[name].mask(plain[name].isna() & ~letters)
    return cells, metadata


def _dictionary(metadata: Any, kind: str) -> dict[str, Any]:
    """Return what a file says about its variables, as arguments for the writer of its kind."""
    formats = metadata.original_variable_types
    dictionary = {
        "file_label": metadata.file_label or "",
        "column_labels": metadata.column_names_to_labels,
        "variable_format": {name: form for name, form in formats.items() if form},
    }
    if kind == "xport":
        return dictionary | {"table_name": metadata.table_name}
    dictionary["variable_value_labels"] = metadata.variable_value_labels
    if kind == "dta":
        return dictionary | {"missing_user_values": metadata.missing_user_values}
    return dictionary | {
        "note": metadata.notes or None,
        "variable_measure": metadata.variable_measure,
        "variable_display_width": metadata.variable_display_width,
        "missing_ranges": {
            name: [span["lo"] if span["lo"] == span["hi"] else span for span in spans]
            for name, spans in metadata.missing_ranges.items()
        },
    }
