"""pandas DataFrames."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pyarrow as pa

from sicd_core.readers.tables.columns import SAMPLE_ROWS, Sought
from sicd_core.readers.tables.table import BATCH_ROWS, Rows, Table, text_array
from sicd_core.readers.tables.values import trimmed

if TYPE_CHECKING:
    import pandas as pd

NAME = "The DataFrame"


def frame_table(frame: pd.DataFrame, sought: Sought) -> Table:
    if levels := [name for name in frame.index.names if name and name not in frame.columns]:
        frame = frame.reset_index(levels)

    def sample(place: int) -> list[str]:
        return list(trimmed(_cells(frame.iloc[:SAMPLE_ROWS, place])).to_pylist())

    header = sought.among([str(name) for name in frame.columns], sample, NAME)

    def rows() -> Iterator[Rows]:
        for first in range(0, len(frame), BATCH_ROWS):
            batch = frame.iloc[first : first + BATCH_ROWS]
            cells = {role: _cells(batch.iloc[:, place]) for role, place in header.places.items()}
            yield Rows(cells, range(first + 1, first + len(batch) + 1))

    return header.table(NAME, "DataFrame", rows)


def _cells(column: pd.Series) -> pa.Array:
    if column.dtype == object:
        # Arrow would give a mix of zoned and bare times one zone, so they go through text.
        return text_array(column.where(column.notna(), None))
    try:
        cells = pa.array(column, from_pandas=True)
    except (pa.ArrowException, TypeError):  # an extension type, such as a geometry
        return _cells(column.astype(object))
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
