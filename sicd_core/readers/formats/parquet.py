"""Parquet and GeoParquet files."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from sicd_core.readers.files.sources import Source, damaged, printable
from sicd_core.readers.tables.columns import SAMPLE_ROWS, Sought
from sicd_core.readers.tables.table import BATCH_ROWS, Rows, Table
from sicd_core.readers.tables.values import trimmed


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
            paths = list(_paths(metadata.schema.to_arrow_schema()))
        everything = range(metadata.num_row_groups)

        def batches(
            places: Mapping[str, int], groups: range, size: int
        ) -> Iterator[dict[str, pa.Array]]:
            wanted = list(dict.fromkeys(paths[place][0] for place in places.values()))
            repetitive = [paths[places[r]] for r in ("person_id", "source") if r in places]
            options: dict[str, Any] = {"pre_buffer": False, "buffer_size": 1 << 20}
            options["read_dictionary"] = [path[0] for path in repetitive if len(path) == 1]
            with _decoding(source.name), pq.ParquetFile(file, metadata=metadata, **options) as data:
                for group in groups:
                    for batch in data.iter_batches(size, [group], wanted, use_threads=False):
                        yield {role: _column(batch, paths[at]) for role, at in places.items()}

        def sample(place: int) -> list[str]:
            first = next(batches({"": place}, everything, SAMPLE_ROWS), None)
            return list(trimmed(first[""]).to_pylist()) if first else []

        header = sought.among([".".join(path) for path in paths], sample, source.name)

        def rows(groups: range) -> Iterator[Rows]:
            first = 1 + sum(metadata.row_group(group).num_rows for group in range(groups.start))
            for cells in batches(header.places, groups, BATCH_ROWS):
                count = len(next(iter(cells.values())))
                yield Rows(cells, range(first, first + count))
                first += count

        # Spark and Hive write UTC instants as INT96, which has no place for a zone.
        used = header.columns.values()
        utc = any(c.physical_type == "INT96" and c.path in used for c in metadata.schema)
        own = partial(rows, everything if row_groups is None else row_groups)
        crs = _geometry_system(metadata, header.columns)
        yield header.table(
            source.name, "Parquet", own, utc=utc, crs=crs, whole=partial(rows, everything)
        )


def _paths(fields: Iterable[pa.Field], above: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Each column, with the members of a struct as columns of their own."""
    for field in fields:
        if pa.types.is_struct(field.type):
            yield from _paths(field.type, (*above, field.name))
        else:
            yield (*above, field.name)


def _column(batch: pa.RecordBatch, path: tuple[str, ...]) -> pa.Array:
    column = batch.column(batch.schema.names.index(path[0]))
    return pc.struct_field(column, list(path[1:])) if path[1:] else column


def _geometry_system(metadata: pq.FileMetaData, columns: Mapping[str, str]) -> str | None:
    """The coordinate system that GeoParquet states for the positions, if it is not WGS 84."""
    name = columns.get("position") or columns.get("longitude", "").rpartition(".")[0]
    try:
        system = json.loads(metadata.metadata[b"geo"])["columns"][name]["crs"]["id"]
        code = f"{system['authority']}:{system['code']}"
    except (KeyError, TypeError, ValueError):
        return None
    return code if re.fullmatch(r"EPSG:\d{4,6}", code) and code != "EPSG:4326" else None
