"""Checked rows as chunks of fixes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.model.fixes import UNITS_PER_DEGREE, Fixes
from sicd_core.readers.tables.table import BATCH_ROWS

if TYPE_CHECKING:
    from sicd_core.readers.fixes.checks import Checked
    from sicd_core.readers.tables.table import Floats, Integers

MINUTE = 60
_VALUES = ("time", "lon", "lat", "stated", "accuracy")


def fixes_of_stays(start: Integers, end: Integers) -> Integers:
    """How many fixes stand for each stay: one a minute from its start, and one at its end."""
    return (end - start + MINUTE - 1) // MINUTE + 1


def valid_fixes(checked: Checked) -> Iterator[Fixes]:
    keep = slice(None) if checked.good is None else checked.good
    people, person = checked.people, checked.person[keep]
    if checked.good is not None:
        people, person = _only_used(people, person)
    lon, lat = _units(checked.lon[keep]), _units(checked.lat[keep])
    accuracy = np.zeros(len(lon), np.uint16)
    fixes = Fixes(people, person, checked.time[keep], lon, lat, checked.stated[keep], accuracy)
    if checked.end is None:
        yield fixes
        return
    end = np.maximum(checked.end[keep], fixes.time)  # a fix is a stay of no length
    counts = fixes_of_stays(fixes.time, end)
    stops, total = np.cumsum(counts), int(counts.sum())
    for first in range(0, total, BATCH_ROWS):
        serial = np.arange(first, min(first + BATCH_ROWS, total))
        row = np.searchsorted(stops, serial, side="right")
        minute = serial - (stops[row] - counts[row])
        time = np.minimum(fixes.time[row] + minute * MINUTE, end[row])
        yield replace(_cut(fixes, row), time=time)


def _units(degrees: Floats) -> np.ndarray:
    scaled = degrees * UNITS_PER_DEGREE
    scaled += np.copysign(0.5, scaled)  # halves round away from zero, as they do in SQL
    return scaled.astype(np.int32)


def _only_used(people: pa.StringArray, person: np.ndarray) -> tuple[pa.StringArray, np.ndarray]:
    used = np.zeros(len(people), bool)
    used[person] = True
    return people.filter(used), (np.cumsum(used, dtype=np.int32) - np.int32(1))[person]


def in_chunks(pieces: Iterable[Fixes], size: int) -> Iterator[Fixes]:
    """The same fixes, with small pieces joined and large ones cut to `size`."""
    waiting: list[Fixes] = []
    count = 0
    for whole in pieces:
        for first in range(0, len(whole), size):
            piece = whole if len(whole) <= size else _cut(whole, slice(first, first + size))
            if count + len(piece) > size:
                yield _joined(waiting)
                count = 0
            waiting.append(piece)
            count += len(piece)
    if waiting:
        yield _joined(waiting)


def _cut(fixes: Fixes, rows: slice | Integers) -> Fixes:
    people, person = _only_used(fixes.people, fixes.person[rows])
    return Fixes(people, person, *(getattr(fixes, column)[rows] for column in _VALUES))


def _joined(waiting: list[Fixes]) -> Fixes:
    """Empties the list, so that the pieces are freed before the chunk is used."""
    pieces = waiting.copy()
    waiting.clear()
    if len(pieces) == 1:
        return pieces[0]
    everyone = pc.dictionary_encode(pa.concat_arrays([piece.people for piece in pieces]))
    bounds = np.cumsum([len(piece.people) for piece in pieces])
    renumbered = np.split(everyone.indices.to_numpy(), bounds[:-1])
    return Fixes(
        everyone.dictionary,
        np.concatenate([new.take(p.person) for new, p in zip(renumbered, pieces, strict=True)]),
        *(np.concatenate([getattr(piece, column) for piece in pieces]) for column in _VALUES),
    )
