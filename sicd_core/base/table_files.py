"""Tables of fixes as CSV or Parquet files, written a table at a time."""

import shutil
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv


def write_csv(tables: Iterable[pa.Table], path: Path) -> None:
    """Times look like 2020-02-01T08:00:00Z, and text is quoted only where a table needs it."""
    with path.open("wb") as file:
        for number, table in enumerate(tables):
            if not number:
                file.write(",".join(table.column_names).encode() + b"\n")
            times = table["timestamp"].cast(pa.timestamp("s")).cast(pa.string())
            times = pc.binary_replace_slice(
                pc.binary_replace_slice(times, 10, 11, "T"), 19, 19, "Z"
            )
            table = table.set_column(table.column_names.index("timestamp"), "timestamp", times)
            ids = pc.unique(table["person_id"])
            awkward = pc.any(pc.match_substring_regex(ids, '[,"\r\n]')).as_py()
            style = "needed" if awkward else "none"
            options = pyarrow.csv.WriteOptions(include_header=False, quoting_style=style)
            pyarrow.csv.write_csv(table, file, options)


def concatenate_csv(sources: Iterable[Path], path: Path) -> None:
    """Join files that `write_csv` wrote with the same columns."""
    with path.open("wb") as file:
        for source in sources:
            with source.open("rb") as rows:
                if file.tell():
                    rows.readline()
                shutil.copyfileobj(rows, file)


def write_parquet(tables: Iterable[pa.Table], path: Path) -> None:
    """There must be a table, even if it is empty."""
    import pyarrow.parquet

    rest = iter(tables)
    first = next(rest)
    with pyarrow.parquet.ParquetWriter(path, first.schema, compression="zstd") as writer:
        for table in chain([first], rest):
            writer.write_table(table)
