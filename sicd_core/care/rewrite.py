"""Write stored partitions again, changed or not, and swap them in by one commit."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.engine.workers import run_units
from sicd_core.model.fixes import DAY
from sicd_core.model.tracks import Tracks, person_keys
from sicd_core.pipeline.ingest import units
from sicd_core.pipeline.ingest.units import Swap, Unit
from sicd_core.settings import Settings
from sicd_core.store import catalog
from sicd_core.store.catalog import Snapshot
from sicd_core.store.codec import DamagedStore
from sicd_core.store.connection import Database, connect
from sicd_core.store.rosters import Rosters
from sicd_core.store.status import iso
from sicd_core.store.writes import EncodedTracks

# What reading a document with missing or mangled fields can raise.
UNREADABLE = (DamagedStore, LookupError, TypeError, ValueError)

_ATTEMPTS = 20


def change_store(settings: Settings, decide: Callable[[Database, Snapshot], Swap]) -> Swap:
    """Commit what `decide` asks for, asking again if an ingest changed the same days meanwhile."""
    for _ in range(_ATTEMPTS):
        with connect(settings) as db, catalog.leased(db) as snapshot:
            try:
                swap = decide(db, snapshot)
                if len(swap.removed):
                    catalog.commit(
                        db,
                        snapshot,
                        periods_read=swap.removed["period"],
                        removed=swap.removed,
                        added=swap.added,
                        built_with=snapshot.built_with,
                    )
            except catalog.Superseded:
                continue
            return swap
    raise catalog.Superseded


def rewrite(
    snapshot: Snapshot, partitions: Array, edit: Callable[[Tracks], Tracks], settings: Settings
) -> Swap:
    """Write each partition's edited tracks with a new index. Which fixes are noise stays."""
    settings = settings.replace(**snapshot.built_with)
    work = partial(_rewrite_some, snapshot, edit, settings)
    return Swap.concat(run_units(settings, "Rewriting", work, in_pieces(partitions)))


def fixes_lost(swap: Swap) -> int:
    return int(swap.removed["given"].sum() - swap.added["given"].sum())


def in_pieces(partitions: Array) -> list[Array]:
    """Segmented of work: few enough to be worth a connection each."""
    return np.array_split(partitions, min(len(partitions), 32)) if len(partitions) else []


def verified_tracks(db: Database, snapshot: Snapshot, partition: Array) -> Tracks:
    """One partition's tracks, with NOISE and LEAD fixes, if they are what was committed."""
    try:
        tracks = Rosters(db, snapshot).tracks(partition)
        found = partition.copy()
        EncodedTracks.of(tracks).describe(found)
        if found == partition and np.array_equal(person_keys(tracks.names), tracks.keys):
            return tracks
    except UNREADABLE:
        catalog.check_lease(db, snapshot)
    raise DamagedStore(f"The fixes of {day_of(partition['period'][0])} are not those committed")


def day_of(period: int) -> str:
    return iso(int(period) * DAY)[:10]


def _rewrite_some(
    snapshot: Snapshot, edit: Callable[[Tracks], Tracks], settings: Settings, partitions: Array
) -> Swap:
    swaps = []
    with connect(settings) as db:
        for partition in partitions[:, None]:
            period, shard, bits = partition[["period", "shard", "shard_bits"]].item()
            tracks = edit(verified_tracks(db, snapshot, partition))
            tracks = tracks.take(np.flatnonzero(np.diff(tracks.bounds)))
            unit, segmented = (
                Unit(period, period, shard, bits),
                units.segment_unit(tracks, settings),
            )
            swaps.append(
                units.index_unit(
                    db, snapshot, unit, tracks, segmented, settings, even_if_unchanged=True
                )
            )
    return Swap.concat(swaps)
