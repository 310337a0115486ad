"""Find and read the segments near some windows, through the XZ2T index."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymongo.cursor import Cursor

from sicd_core.arrays import Array, group_bounds, slices, take
from sicd_core.index import xz2, xz2t
from sicd_core.index.boxes import BOX, hulls, touching
from sicd_core.preprocess.segmentation import SEGMENT
from sicd_core.store import codec
from sicd_core.store.catalog import Snapshot, check_lease
from sicd_core.store.connection import Database
from sicd_core.store.rosters import fetch
from sicd_core.store.schema import BLOCK_ID, XZ2T_INDEX, as_bytes
from sicd_core.tracks import LEAD

_KEYS_A_RANGE = 64  # one more range costs the server about as much as reading this many keys
_MOST_RANGES = 256  # for one period
_RANGES_A_QUERY = 500
_HULL_SECONDS = 300


@dataclass(frozen=True)
class Candidates:
    """Segments of the population. Segment i is of person `keys[i]`."""

    keys: Array
    segments: Array
    fixes: Array


def key_ranges(snapshot: Snapshot, windows: Array, bridge: int) -> list[dict[str, Any]]:
    """Filters on (shard, period, XZ2 code) that find every block that overlaps a window."""
    stored = snapshot.partitions
    if not len(stored):
        return []
    # Ranges are joined down to a budget anyway, so a track's successive windows may be too.
    windows = hulls(windows, group_bounds(windows["last"] // _HULL_SECONDS))
    periods, bounds, members = xz2t.by_period(windows["first"], windows["last"] + bridge)
    lows, highs = (np.searchsorted(stored["period"], periods, side) for side in ("left", "right"))
    blocks = np.append(0, np.cumsum(stored["blocks"]))
    budgets = np.minimum((blocks[highs] - blocks[lows]) // _KEYS_A_RANGE, _MOST_RANGES)
    filters: list[dict[str, Any]] = []
    small_periods: dict[tuple[int, ...], list[int]] = defaultdict(list)
    all_shards = stored["shard"].tolist()
    for period, low, high, budget, group in zip(
        periods.tolist(),
        lows.tolist(),
        highs.tolist(),
        budgets.tolist(),
        slices(bounds),
        strict=True,
    ):
        shards = all_shards[low:high]
        if budget:
            resolution = snapshot.built_with["index_resolution"]
            ranges = xz2.scan_ranges(take(windows, members[group]), resolution, budget)
            filters += [
                {"shard": {"$in": shards}, "period": period, "xz2": {"$gte": first, "$lte": last}}
                for first, last in ranges.tolist()
            ]
        elif shards:
            small_periods[tuple(shards)].append(period)
    return filters + [
        {"shard": {"$in": list(shards)}, "period": {"$in": whole}}
        for shards, whole in small_periods.items()
    ]


def scan(db: Database, filters: list[dict[str, Any]]) -> Cursor[dict[str, Any]]:
    """The ids of the blocks in these key ranges, read from the index alone."""
    return db.segments.find({"$or": filters}, {"_id": 1}, hint=XZ2T_INDEX, batch_size=100_000)


def check_block_count(db: Database, snapshot: Snapshot) -> None:
    """A scan cannot notice a lost block, so at least refuse an index that is plainly short."""
    expected = snapshot.partitions["blocks"].sum()
    # The quick count can be off after a crash.
    if db.segments.estimated_document_count() < expected > db.segments.count_documents({}):
        check_lease(db, snapshot)
        raise codec.DamagedStore("Documents are missing from the collection segments")


def find_blocks(db: Database, snapshot: Snapshot, windows: Array, bridge: int) -> Array:
    """The ids of the blocks with a segment in a window, or a bridged gap before one."""
    filters = key_ranges(snapshot, windows, bridge)
    found = b"".join(
        document["_id"]
        for start in range(0, len(filters), _RANGES_A_QUERY)
        for document in scan(db, filters[start : start + _RANGES_A_QUERY]).to_list()
    )
    check_lease(db, snapshot)
    ids = np.frombuffer(found, BLOCK_ID)
    ids = take(ids, np.flatnonzero(_is_in(snapshot, ids)))
    # By period, then along the curve: neighbours stay together.
    ids = take(ids, np.lexsort((ids["serial"], ids["shard"], ids["period"])))
    return blocks_near(ids, windows, bridge)


def blocks_near(ids: Array, windows: Array, bridge: int) -> Array:
    boxes = np.empty(len(ids), BOX)
    for edge in BOX.names or ():
        boxes[edge] = ids[edge]
    boxes["first"] -= bridge
    by_time = np.argsort(windows["last"] // _HULL_SECONDS, kind="stable")  # for a tighter tree
    return take(ids, touching(boxes, take(windows, by_time)))


def read_blocks(db: Database, snapshot: Snapshot, ids: Array) -> Candidates:
    documents = fetch(db, snapshot, "segments", as_bytes(ids), [])
    pieces = [document["fixes"] for document in documents]
    keys, bounds, fixes = codec.decode(pieces, ids["segments"], ids["fixes"])
    segments = np.zeros(len(keys), SEGMENT)
    segments["lead"], segments["stop"] = bounds[:-1], bounds[1:]
    segments["start"] = bounds[:-1] + ((fixes["flags"][bounds[:-1]] & LEAD) != 0)
    return Candidates(keys, segments, fixes)


def _is_in(snapshot: Snapshot, ids: Array) -> Array:
    """Which blocks are of the snapshot, and not of an older or an unfinished batch."""
    stored = snapshot.partitions
    stored_at, wanted = (
        records["period"].astype(np.int64) << 32 | records["shard"] for records in (stored, ids)
    )
    holder = np.minimum(np.searchsorted(stored_at, wanted), len(stored) - 1)
    return (stored_at[holder] == wanted) & (stored["batch"][holder] == ids["batch"])
