"""Excel workbooks, through openpyxl."""

import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from calibration.cli.table import HEADER_SEARCH_ROWS, Source, Table, as_text, find_header, require
from calibration.core.checks import Array
from calibration.core.errors import InputError, warn

_MOST_ROWS = 1_048_576
_MOST_CHARACTERS = 32_767
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")


def read(source: Source, wanted: Sequence[str]) -> Table:
    """Read the sheet that holds the `wanted` columns, with formulas as their saved values."""
    openpyxl = require("openpyxl", "excel", "Reading a workbook")
    book = openpyxl.load_workbook(source.path, data_only=True)
    sheet, first = _find_sheet(source, book, wanted)
    numbered = [
        (number, row)
        for number, row in enumerate(sheet.iter_rows(min_row=first, values_only=True), first)
        if any(as_text(value).strip() for value in row)
    ]
    if not numbered:
        raise InputError(f"Sheet {sheet.title!r} of {source.path} is empty.")
    # Formatting alone can stretch a sheet beyond its last value.
    width = max(j for _, row in numbered for j, value in enumerate(row, 1) if value is not None)
    numbers = [number for number, _ in numbered]
    header, *rows = (row[:width] for _, row in numbered)
    cells = pd.DataFrame(rows, columns=list(map(as_text, header)), index=numbers[1:], dtype=object)

    formulas = _formula_cells(openpyxl, source.path, book)
    # A program that writes formulas without calculating them leaves an empty numeric cell.
    unsaved = [
        (cell, text) for cell, text in formulas if cell.value is None and cell.data_type == "n"
    ]
    if blank := [cell.coordinate for cell, _ in unsaved if cell.parent is sheet]:
        warn(
            f"{source.path}: formulas with no saved value were read as blank ({len(blank)}, from "
            f"cell {blank[0]}). Open the workbook in a spreadsheet and save it to calculate them."
        )

    def write_copy(path: Path, name: str, values: Array, decimal: str) -> None:
        for cell, text in unsaved:
            cell.value = text
        for number, value in zip(numbers, [name, *values.tolist()], strict=True):
            _put(sheet.cell(number, width + 1), value)
        book.save(path)
        if len(formulas) > len(unsaved):
            warn(f"{source.path} has formulas. The copy holds their saved values instead.")

    return Table(source, cells, write_copy)


def write(cells: pd.DataFrame, path: Path) -> None:
    """Write a new workbook of one sheet."""
    openpyxl = require("openpyxl", "excel", "Writing a workbook")
    if len(cells) >= _MOST_ROWS:
        raise ValueError(f"a sheet holds {_MOST_ROWS - 1:,} rows, not {len(cells):,}")
    book = openpyxl.Workbook()
    rows = [cells.columns, *cells.itertuples(index=False, name=None)]
    for number, row in enumerate(rows, 1):
        for position, value in enumerate(row, 1):
            _put(book.active.cell(number, position), value)
    book.save(path)


def _put(cell: Any, value: Any) -> None:
    if isinstance(value, str) and len(value) > _MOST_CHARACTERS:
        raise ValueError(f"cell {cell.coordinate} would exceed {_MOST_CHARACTERS:,} characters")
    if as_text(value):
        cell.value = value
        if isinstance(value, str):
            cell.data_type = "s"  # Otherwise "=1+1" is stored as a formula.


def _find_sheet(source: Source, book: Any, wanted: Sequence[str]) -> tuple[Any, int]:
    """Return the sheet to read and the row number of its header."""
    option = f"{source.prefix}sheet"
    sheets = [sheet for sheet in book.worksheets if source.sheet in (None, sheet.title)]
    if not sheets:
        raise InputError(
            f"{source.path} has no sheet {source.sheet!r}. "
            f"Give {option} one of {', '.join(map(repr, book.sheetnames))}."
        )
    found = []
    for sheet in sheets:
        top = sheet.iter_rows(max_row=min(sheet.max_row, HEADER_SEARCH_ROWS), values_only=True)
        score, position = find_header([list(map(as_text, row)) for row in top], wanted)
        found.append((score, sheet, position + 1))
    score, sheet, first = max(found, key=lambda entry: entry[0])
    rivals = [other.title for (matches, *_), other, _ in found if matches == score[0] > 0]
    if len(rivals) > 1:
        raise InputError(
            f"{source.path} has the columns needed on sheets {', '.join(map(repr, rivals))}. "
            f"Choose one with {option}."
        )
    return sheet, first


def _formula_cells(openpyxl: Any, path: Path, book: Any) -> list[tuple[Any, Any]]:
    """Return each cell of `book` that is calculated, with its formula."""
    # openpyxl loads either formulas or values, so look before paying for a second load.
    with zipfile.ZipFile(path) as archive:
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        if not any(_FORMULA.search(archive.read(name)) for name in sheets):
            return []
    return [
        (book[sheet.title][cell.coordinate], cell.value)
        for sheet in openpyxl.load_workbook(path).worksheets
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "f"
    ]
