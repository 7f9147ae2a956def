"""CSV and its relatives. A copy keeps every byte of every row and adds one field."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import TextIO

import pandas as pd

from calibration.cli.table import HEADER_SEARCH_ROWS, Source, Table, as_text, find_header
from calibration.core.checks import Array
from calibration.core.errors import InputError, warn

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_DELIMITERS = ",;\t|"
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_END_OF_FILE = "\x1a"  # Some Windows tools still end a file with Ctrl-Z.


def read(source: Source, wanted: Sequence[str]) -> Table:
    """Read a text table, finding its encoding, its delimiter and its header."""
    text, encoding, byte_order_mark = _decode(source)
    # Unlike str.splitlines, this does not break a line at a form feed or U+2028 in a cell.
    lines = io.StringIO(text.removesuffix(_END_OF_FILE), newline="").readlines()
    if not text.strip():
        raise InputError(f"{source.path} is empty. It needs a header row and data.")
    csv.field_size_limit(2**31 - 1)
    delimiter, first = _find_layout(source, lines, wanted)

    starts, ends, rows = [], [], []
    for start, end, row in _records(source, lines, first, delimiter):
        starts.append(start)
        ends.append(end)
        rows.append(row)
    lengths = [len(row) for row in rows]
    header = rows[0]
    for start, row in zip(starts, rows, strict=True):
        if len(row) != len(header):
            _fit_to_header(source, start, row, len(header))
    cells = pd.DataFrame(rows[1:], columns=header, index=starts[1:], dtype=object)

    def write_copy(path: Path, name: str, values: Array, decimal: str) -> None:
        fields = [name, *(_number(value, decimal) for value in values.tolist())]
        copy, width = lines.copy(), max(lengths)
        for end, length, field in zip(ends, lengths, fields, strict=True):
            if delimiter in field or '"' in field:
                field = '"' + field.replace('"', '""') + '"'
            body = copy[end - 1].rstrip("\r\n")
            padding = delimiter * (width - length + 1)
            copy[end - 1] = body + padding + field + copy[end - 1][len(body) :]
        path.write_bytes(byte_order_mark + "".join(copy).encode(encoding))

    return Table(source, cells, write_copy, delimiter=delimiter)


def write(cells: pd.DataFrame, path: Path) -> None:
    """Write a new UTF-8 file, separated by tabs if its name ends in .tsv."""
    with path.open("w", encoding="utf-8", newline="") as file:
        write_rows(cells, file, "\t" if path.suffix.lower() == ".tsv" else ",", "\r\n")


def write_rows(cells: pd.DataFrame, file: TextIO, delimiter: str, line_end: str) -> None:
    """Write a header and rows to an open file."""
    writer = csv.writer(file, delimiter=delimiter, lineterminator=line_end)
    writer.writerow(cells.columns)
    writer.writerows(map(as_text, row) for row in cells.itertuples(index=False, name=None))


def _number(value: float, decimal: str) -> str:
    """Write a weight with every digit, so that it reads back as the same double."""
    return "" if value != value else repr(value).replace(".", decimal)


def _decode(source: Source) -> tuple[str, str, bytes]:
    """Return the file's text, its encoding and its byte-order mark."""
    data = source.path.read_bytes()
    option = f"{source.prefix}encoding"
    mark = next((mark for mark in _BYTE_ORDER_MARKS if data.startswith(mark)), b"")
    data = data[len(mark) :]
    if mark:
        candidates = [_BYTE_ORDER_MARKS[mark]]
        if source.encoding and not candidates[0].startswith(source.encoding[:5]):
            raise InputError(f"{source.path} is marked as {candidates[0]}. Leave out {option}.")
    elif source.encoding:
        # These codecs would add a byte-order mark to the copy, which the file does not have.
        unmarked = {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}
        candidates = [unmarked.get(source.encoding, source.encoding)]
    elif 4 * data[:400].count(0) > len(data[:400]):  # Mostly ASCII in UTF-16: alternate zeros.
        big_endian = data[:400:2].count(0) > data[1:400:2].count(0)
        candidates = ["utf-16-be" if big_endian else "utf-16-le"]
    else:
        candidates = ["utf-8", "cp1252"]

    for encoding in candidates:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            line = data[: error.start].count(b"\n") + 1
            if encoding == "utf-8" and _is_mostly_utf8(data):
                raise InputError(
                    f"{source.path} is UTF-8 but for byte {data[error.start]:#x} in row {line}. "
                    f"Retype that row, or if the file has another encoding, give {option}."
                ) from None
            continue
        if "\0" in text:
            line = text.count("\n", 0, text.index("\0")) + 1
            raise InputError(
                f"{source.path} is not a text table: row {line} has a null character. Remove it, "
                f"or give {option}. Unpack a compressed file, and give a workbook or a data file "
                "its usual extension."
            )
        if encoding != candidates[0]:
            warn(
                f"{source.path} is not UTF-8 (see row {line}), so it was read as Windows-1252. "
                f"If its labels look wrong, give {option}."
            )
        return text, encoding, mark
    raise InputError(
        f"{source.path}, row {line}, is not text in {' or '.join(candidates)}. "
        f"Give its encoding with {option}, or save it as UTF-8."
    )


def _is_mostly_utf8(data: bytes) -> bool:
    """Tell damaged UTF-8 from a code page, whose accents seldom form valid UTF-8 by chance."""
    text = data.decode("utf-8", "replace")
    invalid = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - invalid >= invalid


def _find_layout(source: Source, lines: list[str], wanted: Sequence[str]) -> tuple[str, int]:
    """Return the delimiter and the number of lines above the header."""
    hint = _EXCEL_HINT.fullmatch(lines[0])
    skipped = 1 if hint and len(lines) > 1 else 0
    options = []
    for delimiter in source.delimiter or (hint[1] if hint else _DELIMITERS):
        reader = csv.reader(
            islice(lines, skipped, None), delimiter=delimiter, skipinitialspace=True
        )
        rows, starts = [], [skipped]
        for row in islice(reader, HEADER_SEARCH_ROWS):
            rows.append(row)
            starts.append(skipped + reader.line_num)
        score, position = find_header(rows, wanted)
        options.append((score, delimiter, starts[position]))
    _, delimiter, first = max(options, key=lambda option: option[0])
    return delimiter, first


def _records(
    source: Source, lines: list[str], first: int, delimiter: str
) -> Iterator[tuple[int, int, list[str]]]:
    """Yield the header and each row that is not blank, with its first and last line numbers."""
    # Strict, because a stray quotation mark would otherwise swallow the rows that follow it.
    reader = csv.reader(
        islice(lines, first, None), delimiter=delimiter, skipinitialspace=True, strict=True
    )
    end = first
    try:
        for row in reader:
            start, end = end + 1, first + reader.line_num
            if start == first + 1 or "".join(row).strip():
                yield start, end, row
    except csv.Error as error:
        raise InputError(
            f"{source.path}, row {end + 1}: a quoted value does not end with a quotation mark "
            f'just before {delimiter!r} or the end of a line. Close it, and write a " in it as "".'
        ) from error


def _fit_to_header(source: Source, line: int, row: list[str], width: int) -> None:
    """Add or remove empty fields at the end of `row`, as spreadsheets are careless with those."""
    # A lone field is a footnote or a broken line, and must not become a respondent.
    if "".join(row[width:]).strip() or len(row) == 1:
        remedy = (
            "Put quotation marks round any value that holds the delimiter."
            if len(row) > width
            else "Complete the row, or remove it if it is a note."
        )
        raise InputError(
            f"{source.path}, row {line}, starting {row[0][:40]!r}, has {len(row)} "
            f"field{'s' * (len(row) > 1)} but the header has {width}. {remedy}"
        )
    row[:] = row[:width] + [""] * (width - len(row))
