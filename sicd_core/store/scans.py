"""Find and read the blocks of segments near some windows, through the XZ2T index."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from pymongo.cursor import Cursor

from sicd_core.base.arrays import Array, bounds_of, group_bounds, owners, slices, take
from sicd_core.index import xz2, xz2t
from sicd_core.index.boxes import BOX, hulls, touching
from sicd_core.store import codec
from sicd_core.store.catalog import Snapshot, check_lease
from sicd_core.store.key_index import XZ2T_KEY, UnfitKeyIndex, key_index_fault
from sicd_core.store.rosters import fetch
from sicd_core.store.schema import (
    BLOCK,
    DOCUMENT_ID,
    LEG,
    ROSTER_ID,
    as_bytes,
    partition_ids,
)
from sicd_core.store.server.connection import Database

# A block, the id of its document, and the code of the element that lists it.
FOUND = np.dtype([("id", DOCUMENT_ID), ("xz2", "i8"), ("block", BLOCK)])

_ELEMENTS_A_RANGE = 8  # one more range costs the server about as much as reading this many
_ELEMENTS_A_SHARD = 1  # and this many more for each further shard that it is sought in
_MOST_RANGES = 256  # for one period
_RANGES_A_QUERY = 500
_HULL_SECONDS = 300


@dataclass(frozen=True)
class PackedLegs:
    """Legs that are not yet decoded. Leg i's bytes are in `blocks[holders[i]]`."""

    legs: Array
    holders: Array
    blocks: list[bytes]

    def take(self, rows: Array) -> PackedLegs:
        return PackedLegs(take(self.legs, rows), self.holders[rows], self.blocks)

    def decode(self) -> codec.Segmented:
        return codec.decode_spans(self.blocks, self.holders, self.legs, self.legs["segments"])


def key_ranges(snapshot: Snapshot, windows: Array, bridge: int) -> list[dict[str, Any]]:
    """Filters on (shard, period, XZ2 code) that find every element that overlaps a window.

    Shards are given as a range, so a filter's size does not depend on how many there are. The
    server skips from one shard's keys to the next one's by itself.
    """
    stored = snapshot.partitions
    # Ranges are joined down to a budget anyway, so a track's successive windows may be too.
    windows = hulls(windows, group_bounds(windows["last"] // _HULL_SECONDS))
    periods, bounds, members = xz2t.by_period(windows["first"], windows["last"] + bridge)
    lows, highs = (np.searchsorted(stored["period"], periods, side) for side in ("left", "right"))
    before = bounds_of(stored["elements"])
    elements = before[highs] - before[lows]
    range_costs = _ELEMENTS_A_RANGE + _ELEMENTS_A_SHARD * np.maximum(highs - lows - 1, 0)
    # More windows than elements leave little of a period untouched.
    budgets = np.minimum(elements // range_costs, _MOST_RANGES) * (np.diff(bounds) < elements)
    filters: list[dict[str, Any]] = []
    whole_periods: list[int] = []
    shards = {"$gte": 0, "$lte": int(stored["shard"].max(initial=0))}
    for period, count, budget, group in zip(
        periods.tolist(), elements.tolist(), budgets.tolist(), slices(bounds), strict=True
    ):
        if budget:
            resolution = snapshot.built_with["index_resolution"]
            ranges = xz2.scan_ranges(take(windows, members[group]), resolution, budget)
            filters += [
                {"shard": shards, "period": period, "xz2": {"$gte": first, "$lte": last}}
                for first, last in ranges.tolist()
            ]
        elif count:
            whole_periods.append(period)
    if whole_periods:
        filters.append({"shard": shards, "period": {"$in": whole_periods}})
    return filters


def scan(db: Database, filters: list[dict[str, Any]]) -> Cursor[dict[str, Any]]:
    """The elements in these key ranges."""
    return db.elements.find({"$or": filters}, hint=XZ2T_KEY, batch_size=100_000)


def check_element_count(db: Database, snapshot: Snapshot) -> None:
    """A scan cannot notice a lost element, so refuse an index that is plainly short or unfit."""
    expected = snapshot.partitions["elements"].sum()
    # The quick count can be off after a crash.
    if db.elements.estimated_document_count() < expected > db.elements.count_documents({}):
        check_lease(db, snapshot)
        raise codec.DamagedStore("Documents are missing from the collection elements")
    if expected and (fault := key_index_fault(db)):
        raise UnfitKeyIndex(fault)


def find_blocks(db: Database, snapshot: Snapshot, windows: Array, bridge: int) -> Array:
    """The blocks with a segment in a window, or a bridged gap before one."""
    filters = key_ranges(snapshot, windows, bridge)
    elements = [
        element
        for start in range(0, len(filters), _RANGES_A_QUERY)
        for element in scan(db, filters[start : start + _RANGES_A_QUERY]).to_list()
    ]
    check_lease(db, snapshot)
    # The server also holds older batches, and unfinished ones.
    current = set(partition_ids(snapshot.partitions))
    elements = [element for element in elements if element["_id"][: ROSTER_ID.itemsize] in current]
    return blocks_near(blocks_in(elements), windows, bridge)


def blocks_in(elements: list[dict[str, Any]]) -> Array:
    """Their FOUND blocks by period and then along the curve, so that neighbours stay together."""
    elements = sorted(elements, key=lambda element: element["_id"])
    blocks, bounds = _records([element["blocks"] for element in elements], BLOCK)
    firsts = np.frombuffer(b"".join(element["_id"] for element in elements), DOCUMENT_ID)
    codes = np.array([element["xz2"] for element in elements], np.int64)
    found, holders = np.empty(len(blocks), FOUND), owners(bounds)
    found["id"], found["xz2"], found["block"] = take(firsts, holders), codes[holders], blocks
    found["id"]["serial"] = blocks["serial"]
    return found


def blocks_near(found: Array, windows: Array, bridge: int) -> Array:
    by_time = np.argsort(windows["last"] // _HULL_SECONDS, kind="stable")  # for a tighter tree
    return take(found, touching(boxes_of(found["block"], bridge), take(windows, by_time)))


def boxes_of(stored: Array, bridge: int) -> Array:
    """The boxes of blocks or legs, from as early as a gap of up to `bridge` seconds can begin."""
    boxes = np.empty(len(stored), BOX)
    for edge in BOX.names or ():
        boxes[edge] = stored[edge]
    if bridge:
        boxes["first"] = np.maximum(boxes["first"] - bridge, stored["lead"])
    return boxes


def read_blocks(db: Database, snapshot: Snapshot, found: Array) -> PackedLegs:
    documents = fetch(db, snapshot, "segments", as_bytes(found["id"]), [])
    legs, bounds = _records([document["legs"] for document in documents], LEG)
    if not np.array_equal(np.diff(bounds), found["block"]["legs"]):
        raise codec.DamagedStore
    return PackedLegs(legs, owners(bounds), [document["fixes"] for document in documents])


def _records(tables: list[bytes], dtype: np.dtype[np.void]) -> tuple[Array, Array]:
    """The tables end to end, and their bounds."""
    counts, rest = np.divmod(np.fromiter(map(len, tables), np.int64, len(tables)), dtype.itemsize)
    if rest.any():
        raise codec.DamagedStore
    return np.frombuffer(b"".join(tables), dtype), bounds_of(counts)
