"""Choose a file's format by its extension, then read it or write it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from calibration.cli.formats import delimited, parquet, statistical, workbook
from calibration.cli.numerals import parse_number
from calibration.cli.table import Source, Table, as_text
from calibration.core.checks import Array
from calibration.core.errors import InputError, warn


@dataclass(frozen=True)
class Format:
    """A kind of file: its name in messages, its reader and writer, and the options it takes."""

    name: str
    read: Callable[[Source, Sequence[str]], Table]
    write: Callable[[pd.DataFrame, Path], None] | None
    options: tuple[str, ...] = ()


TEXT = Format("a text table", delimited.read, delimited.write, ("encoding", "delimiter"))
_EXCEL = Format("an Excel workbook", workbook.read, workbook.write, ("sheet",))
_SPSS = Format("an SPSS file", statistical.read, statistical.write, ("encoding",))
FORMATS = {
    ".csv": TEXT,
    ".tsv": TEXT,
    ".txt": TEXT,
    ".xlsx": _EXCEL,
    ".sav": _SPSS,
    ".zsav": _SPSS,
    ".dta": Format("a Stata file", statistical.read, statistical.write, ("encoding",)),
    ".xpt": Format("a SAS transport file", statistical.read, statistical.write, ("encoding",)),
    ".sas7bdat": Format("a SAS data set", statistical.read, None, ("encoding",)),
    ".parquet": Format("a Parquet file", parquet.read, parquet.write),
}
_UNSUPPORTED = {".xls", ".xlsm", ".xlsb", ".ods", ".numbers", ".rds", ".rdata", ".json", ".por"}
_COMPRESSED = {".gz", ".bz2", ".xz", ".zip", ".zst", ".7z"}
# No leading zero, sign or exponent that would be lost if the text became a number.
_PLAIN = re.compile(r"-?(0|[1-9]\d*)([.,]\d+)?", re.ASCII)


def read_table(source: Source, wanted: Sequence[str]) -> Table:
    """Read a file. The `wanted` column names show which row, and which sheet, has the header."""
    path = source.path
    if not path.exists() or path.is_dir():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    if path.suffix.lower() in _UNSUPPORTED:
        raise InputError(f"{path} cannot be read. Save it as one of {', '.join(FORMATS)}.")
    if path.suffix.lower() in _COMPRESSED:
        raise InputError(f"{path} is compressed. Unpack it first.")
    kind = _format_of(path)
    for option in ("encoding", "delimiter", "sheet"):
        if getattr(source, option) is not None and option not in kind.options:
            raise InputError(
                f"{source.prefix}{option} does not apply to {path}, which is {kind.name}. "
                "Leave it out."
            )
    with _explaining(f"{path} cannot be read as {kind.name}", "Check that it opens elsewhere."):
        table = kind.read(source, wanted)
    if table.cells.empty:
        raise InputError(f"{path} has no rows below its header.")
    return table


def check_writable(path: Path) -> None:
    """Refuse a name whose extension is not that of a format which can be written."""
    writable = [suffix for suffix, kind in FORMATS.items() if kind.write]
    if path.suffix.lower() not in writable:
        raise InputError(f"--out {path} must end in one of {', '.join(writable)}.")


def write_table(cells: pd.DataFrame, path: Path) -> None:
    """Write a new file in the format that its extension names."""
    kind = _format_of(path)
    assert kind.write is not None, "check_writable comes first"
    with _explaining(f"These data cannot be written as {kind.name}", "Try --out with .csv."):
        kind.write(cells, path)


def write_with_column(
    table: Table, path: Path, name: str, values: Array, decimal: str | None
) -> None:
    """Write the rows of `table` and one more column, as a faithful copy if the format allows."""
    kind = _format_of(path)
    decimal = decimal or _decimal_in_use(table)
    before, after = table.source.path.suffix.lower(), path.suffix.lower()
    new_delimiter = {before, after} == {".csv", ".tsv"}
    if kind is _format_of(table.source.path) and not new_delimiter:
        with _explaining(f"The copy cannot be written as {kind.name}", "Try another format."):
            table.write_copy(path, name, values, decimal)
        return

    if table.value_labels or table.missing_codes:
        warn(
            f"The {after} file holds the codes of {table.source.path}, without their value "
            f"labels or marks for missing values. Write {before} to keep those."
        )
    cells = table.cells.copy()
    if kind is not TEXT:
        for position in range(cells.shape[1]):
            column = cells.iloc[:, position]
            typed = _numbers_if_plain(column, decimal) if table.delimiter else _one_type(column)
            cells.isetitem(position, typed)
    cells[name] = values
    write_table(cells, path)


def _format_of(path: Path) -> Format:
    return FORMATS.get(path.suffix.lower(), TEXT)


def _decimal_in_use(table: Table) -> str:
    """Take the decimal mark from the other columns, when those that were read do not show it."""
    if table.delimiter != ";":
        return "."
    cells = table.cells.head(1000).to_numpy().ravel()
    return "," if any(re.fullmatch(r"-?\d+,(\d\d?|\d{4,})", cell) for cell in cells) else "."


def _numbers_if_plain(column: pd.Series, decimal: str) -> pd.Series:
    """Give a text column a numeric type only if nothing is lost: ids such as 007 stay text."""
    texts = [text for text in column.unique() if text]
    other_mark = "." if decimal == "," else ","
    for text in texts:
        too_long = decimal not in text and len(text) > 15
        if too_long or other_mark in text or not _PLAIN.fullmatch(text):
            return column
    numbers = {text: parse_number(text, decimal) for text in texts}
    if len(set(numbers.values())) < len(numbers):  # Codes such as 1.1 and 1.10.
        return column
    whole = all(column) and not any(decimal in text for text in texts)
    return column.map(numbers).astype("int64" if whole else float)


def _one_type(column: pd.Series) -> pd.Series:
    """Make text of a column that mixes text and numbers, or has ids too long for a double."""
    content = pd.api.types.infer_dtype(column)
    too_long = content == "integer" and (column.dropna().abs() >= 10**15).any()
    if too_long or content in ("mixed", "mixed-integer"):
        return pd.Series([as_text(value) for value in column], index=column.index)
    return column.infer_objects()


@contextmanager
def _explaining(failure: str, remedy: str) -> Iterator[None]:
    """Report a library's complaint as bad input; these libraries share no class of error."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            raise
        raise InputError(f"{failure}: {str(error).rstrip('.')}. {remedy}") from error
