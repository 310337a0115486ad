"""Checked rows as chunks of fixes."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.model.fixes import MAX_ACCURACY, UNITS_PER_DEGREE, Fixes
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
    lon, lat = whole_units(checked.lon[keep]), whole_units(checked.lat[keep])
    accuracy = np.zeros(len(lon), np.uint16)
    if checked.accuracy is not None:
        accuracy = _whole_metres(checked.accuracy[keep])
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


def whole_units(degrees: Floats) -> np.ndarray:
    scaled = degrees * UNITS_PER_DEGREE
    scaled += np.copysign(0.5, scaled)  # halves round away from zero, as they do in SQL
    return scaled.astype(np.int32)


def _whole_metres(accuracy: Floats) -> np.ndarray:
    """Devices write 0 or -1 when they do not know."""
    whole = np.rint(accuracy.clip(1, MAX_ACCURACY))
    return np.where(accuracy > 0, whole, 0).astype(np.uint16)


def _only_used(people: pa.StringArray, person: np.ndarray) -> tuple[pa.StringArray, np.ndarray]:
    used = np.zeros(len(people), bool)
    used[person] = True
    return people.filter(used), (np.cumsum(used, dtype=np.int32) - np.int32(1))[person]


def in_chunks(batches: Iterable[Fixes], size: int) -> Iterator[Fixes]:
    """The same fixes, with small batches joined and large ones cut to `size`."""
    waiting: list[Fixes] = []
    count = 0
    for whole in batches:
        for first in range(0, len(whole), size):
            batch = whole if len(whole) <= size else _cut(whole, slice(first, first + size))
            if count + len(batch) > size:
                yield _joined(waiting)
                count = 0
            waiting.append(batch)
            count += len(batch)
    if waiting:
        yield _joined(waiting)


def _cut(fixes: Fixes, rows: slice | Integers) -> Fixes:
    people, person = _only_used(fixes.people, fixes.person[rows])
    return Fixes(people, person, *(getattr(fixes, column)[rows] for column in _VALUES))


def _joined(waiting: list[Fixes]) -> Fixes:
    """Empties the list, so that the batches are freed before the chunk is used."""
    batches = waiting.copy()
    waiting.clear()
    if len(batches) == 1:
        return batches[0]
    everyone = pc.dictionary_encode(pa.concat_arrays([batch.people for batch in batches]))
    bounds = np.cumsum([len(batch.people) for batch in batches])
    renumbered = np.split(everyone.indices.to_numpy(), bounds[:-1])
    return Fixes(
        everyone.dictionary,
        np.concatenate([new.take(p.person) for new, p in zip(renumbered, batches, strict=True)]),
        *(np.concatenate([getattr(batch, column) for batch in batches]) for column in _VALUES),
    )
