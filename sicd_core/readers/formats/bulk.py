"""Many small files of one layout, parsed as one, since a file costs as much as a thousand rows."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from sicd_core.base.errors import InputError
from sicd_core.readers.files.sources import Source
from sicd_core.readers.files.text import SAMPLE_BYTES
from sicd_core.readers.formats.delimited import BLOCK_BYTES, geolife_person, regular_cells
from sicd_core.readers.formats.layouts import GEOLIFE, TextLayout, find_layout
from sicd_core.readers.tables.columns import Sought
from sicd_core.readers.tables.table import Rows, Table
from sicd_core.settings import Settings

_FirstLine = tuple[bytes, tuple[tuple[str, str], ...]]  # and the columns of the folders above


class NotAlikeError(InputError):
    """These files have to be read one by one."""


@dataclass
class Bulk:
    layout: TextLayout
    sources: list[Source] = field(default_factory=list)
    size: int = 0

    def joined(self) -> tuple[Table, list[tuple[str, slice]]]:
        """One table of one batch, and the rows that each file gave."""
        skipped = self.layout.skipped
        bodies = [_body(source.head, skipped) for source in self.sources]
        counts = [_count_lines(body) for body in bodies]
        cells = regular_cells(b"".join(bodies), self.layout)
        if not cells or len(cells["latitude" if "latitude" in cells else "position"]) != sum(
            counts
        ):
            raise NotAlikeError
        if self.layout is GEOLIFE:
            people = pa.array([geolife_person(source.name) for source in self.sources], pa.string())
            if people.null_count:
                raise NotAlikeError
            person = people.dictionary_encode()
            index = np.repeat(person.indices.to_numpy(), counts)
            cells["person_id"] = pa.DictionaryArray.from_arrays(index, person.dictionary)
        stops = np.cumsum(counts)
        numbers = np.arange(stops[-1]) - np.repeat(stops - counts - skipped - 1, counts)
        table = self.layout.table("", lambda: iter([Rows(cells, numbers)]), None)
        table.whole = _refuse_to_scan
        ranges = map(slice, (stops - counts).tolist(), stops.tolist())
        return table, [(s.name, rows) for s, rows in zip(self.sources, ranges, strict=True)]


def _refuse_to_scan() -> Iterator[Rows]:
    raise NotAlikeError  # what a whole file settles, its neighbours must not


def _body(data: bytes, skipped: int) -> bytes:
    start = 0
    for _ in range(skipped):
        start = data.find(b"\n", start) + 1 or len(data)
    return data[start:] if data.endswith(b"\n") or start == len(data) else data[start:] + b"\n"


def _count_lines(body: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(body, np.uint8) == ord("\n")))


def gather(
    sources: Iterable[Source], sought: Sought, settings: Settings
) -> Iterator[Source | Bulk]:
    """The files, with runs of small ones that are alike as a `Bulk`."""
    layouts: dict[_FirstLine, TextLayout] = {}
    bulk = None
    for source in sources:
        plain = source.found and source.small and not source.takeout and not source.fault
        plain = plain and (source.head.isascii() or (not settings.encoding and _is_utf8(source)))
        layout = _plain_layout(source, sought.of(source), settings, layouts) if plain else None
        if bulk and layout and (layout != bulk.layout or bulk.size >= BLOCK_BYTES):
            yield bulk
            bulk = None
        if layout:
            bulk = bulk or Bulk(layout)
            bulk.sources.append(source)
            bulk.size += len(source.head)
        else:
            yield source
    if bulk:
        yield bulk


def _is_utf8(source: Source) -> bool:
    return "\ufffd" not in source.head.decode(errors="replace")


def _plain_layout(
    source: Source,
    sought: Sought,
    settings: Settings,
    layouts: dict[_FirstLine, TextLayout],
) -> TextLayout | None:
    """The layout of a text table that begins with its header or its first row."""
    line = source.head[: source.head.find(b"\n", 0, 4096) + 1]
    if not re.fullmatch(rb"[^\0<\[{$\r\n]+\r?\n", line):
        return None
    key = line, tuple(sought.folders.items())
    if key in layouts:
        return layouts[key]
    head = source.head[:SAMPLE_BYTES].decode("utf-8-sig", "replace")
    try:
        layout = find_layout(head, sought, source, settings.axis_order)
    except InputError:
        return None
    if layout is not GEOLIFE and (layout.skipped > 1 or layout.delimiter == " "):
        return None
    if layout.skipped and not layout.header.sampled:
        layouts[key] = layout
    return layout
