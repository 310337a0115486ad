"""Parquet files."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.parquet as pq

from sicd_core.readers.files.sources import Source, damaged, printable
from sicd_core.readers.tables.columns import Sought
from sicd_core.readers.tables.table import BATCH_ROWS, Rows, Table


@contextmanager
def _decoding(name: str) -> Iterator[None]:
    try:
        yield
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, UnicodeDecodeError):
        raise damaged(name) from None


def row_group_runs(path: Path, size: int) -> list[range]:
    """Runs of row groups with up to `size` rows each, or with one larger group."""
    with _decoding(printable(path)), path.open("rb") as file:
        metadata = pq.read_metadata(file)
    runs, first, rows = [], 0, 0
    for group in range(metadata.num_row_groups):
        count = metadata.row_group(group).num_rows
        if rows and rows + count > size:
            runs.append(range(first, group))
            first, rows = group, 0
        rows += count
    return [*runs, range(first, metadata.num_row_groups)]


def parquet_tables(source: Source, sought: Sought, row_groups: range | None) -> Iterator[Table]:
    native = source.path and str(source.path) == source.name
    with nullcontext(source.name) if native else source.seekable() as file:
        with _decoding(source.name):
            metadata = pq.read_metadata(file)
            stored = metadata.schema.to_arrow_schema().names
        # Spark and Hive move a column into the folders' names: person_id=007/part-0.parquet.
        folders = {k: unquote(v) for k, v in re.findall(r"(\w+)=([^/]*)(?=/)", source.name)}
        folders = {name: value for name, value in folders.items() if name not in stored}
        header = sought.among([*stored, *folders], lambda _: (), source.name)
        names = {role: header.names[place] for role, place in header.places.items()}
        wanted = [name for name in names.values() if name not in folders]
        repetitive = [names[r] for r in ("person_id", "source") if names.get(r) in wanted]
        # Spark and Hive write UTC instants as INT96, which has no place for a zone.
        utc = any(c.physical_type == "INT96" and c.name in wanted for c in metadata.schema)
        everything = range(metadata.num_row_groups)

        def rows(groups: range) -> Iterator[Rows]:
            first = 1 + sum(metadata.row_group(group).num_rows for group in range(groups.start))
            options = {"read_dictionary": repetitive, "pre_buffer": False, "buffer_size": 1 << 20}
            with _decoding(source.name), pq.ParquetFile(file, metadata=metadata, **options) as data:
                for group in groups:
                    for batch in data.iter_batches(BATCH_ROWS, [group], wanted, use_threads=False):
                        cells = {
                            role: batch[name]
                            if name in wanted
                            else pa.repeat(folders[name], len(batch))
                            for role, name in names.items()
                        }
                        yield Rows(cells, range(first, first + len(batch)))
                        first += len(batch)

        part = everything if row_groups is None else row_groups
        yield header.table(
            source.name, "Parquet", partial(rows, part), utc=utc, whole=partial(rows, everything)
        )
