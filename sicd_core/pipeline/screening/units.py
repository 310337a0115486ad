"""Find the cases' tracks in the rosters, and share them into groups to read."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from sicd_core.base.arrays import Array, bounds_of, pack, slices, spread, take
from sicd_core.base.errors import InputError
from sicd_core.model.cases import Case
from sicd_core.model.fixes import DAY
from sicd_core.model.tracks import person_keys
from sicd_core.settings import Settings
from sicd_core.store.catalog import Snapshot
from sicd_core.store.connection import Database
from sicd_core.store.rosters import Rosters

_CASE = np.dtype([("number", "i8"), ("key", "i8"), ("start", "i8"), ("end", "i8")])
_FOREVER = 2**40


@dataclass(frozen=True)
class CaseUnit:
    """Cases whose tracks are read together. Case i has `entries[bounds[i]:bounds[i + 1]]`."""

    number: int
    cases: Array
    bounds: Array
    entries: Array


def group_cases(
    db: Database, snapshot: Snapshot, cases: list[Case], settings: Settings
) -> tuple[list[Case], list[CaseUnit]]:
    """The cases in the order that numbers them, in groups of about half a chunk of fixes."""
    if repeated := [
        name for name, count in Counter(case.case_id for case in cases).items() if count > 1
    ]:
        raise InputError(f"Two cases have the case_id {repeated[0]!r}. Give each its own.")
    table = np.zeros(len(cases), _CASE)
    table["key"] = person_keys(pa.array([case.person_id for case in cases], pa.string()))
    table["start"] = [0 if case.start is None else max(case.start, 0) for case in cases]
    table["end"] = [_FOREVER if case.end is None else case.end for case in cases]
    # Cases that are stored close together are then read together.
    order = np.lexsort((table["key"], table["start"] // DAY))
    cases, table = [cases[i] for i in order], take(table, order)
    table["number"] = np.arange(len(table))

    first_day, last_day = table["start"] // DAY, (table["end"] - 1) // DAY
    partitions = snapshot.between(first_day.min(initial=_FOREVER), last_day.max(initial=0))
    entries = Rosters(db, snapshot).entries(partitions, np.array(table["key"]))
    entries = take(entries, np.argsort(entries["key"], kind="stable"))
    # A person's first entry names them, so that one search finds both person and day.
    keys = np.array(entries["key"])
    place = np.searchsorted(keys, keys) << 32 | entries["period"]
    person, stop = (np.searchsorted(keys, table["key"], side) for side in ("left", "right"))
    starts = np.minimum(np.searchsorted(place, (person << 32) + first_day), stop)
    stops = np.clip(np.searchsorted(place, (person << 32) + last_day, "right"), starts, stop)

    # A short track still costs a whole document.
    fixes_before = bounds_of(np.maximum(entries["fixes"], settings.block_fixes))
    sizes = fixes_before[stops] - fixes_before[starts]
    return cases, [
        CaseUnit(
            number,
            table[span],
            bounds_of(stops[span] - starts[span]),
            take(entries, spread(starts[span], stops[span])),
        )
        for number, span in enumerate(slices(pack(sizes, settings.chunk_fixes / 2)))
    ]
