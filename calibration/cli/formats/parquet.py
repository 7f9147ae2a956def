"""Parquet files, through pyarrow."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from calibration.cli.table import Source, Table, require
from calibration.core.checks import Array


def read(source: Source, wanted: Sequence[str]) -> Table:
    """Read a file; its copy keeps the schema, since it never passes through pandas."""
    pyarrow = require("pyarrow", "parquet", "Reading a Parquet file")
    from pyarrow import parquet

    with source.path.open("rb") as file:
        stored = parquet.ParquetFile(file).read()
    # A stored index is a column like any other, and long ids with gaps must not become floats.
    cells = stored.to_pandas(ignore_metadata=True, integer_object_nulls=True)
    cells.index = pd.RangeIndex(1, len(cells) + 1)

    def write_copy(path: Path, name: str, values: Array, decimal: str) -> None:
        column = pyarrow.array(values, from_pandas=True)
        parquet.write_table(stored.append_column(name, column), path)

    return Table(source, cells, write_copy)


def write(cells: pd.DataFrame, path: Path) -> None:
    """Write a new file."""
    require("pyarrow", "parquet", "Writing a Parquet file")
    cells.to_parquet(path, engine="pyarrow", index=False)
