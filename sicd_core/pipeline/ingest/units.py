"""An ingest's work in units that fit in memory, and what is done to each.

A unit is one shard of some days. Its partitions are built anew from the stored fixes and the
fresh ones, so the store never depends on the order in which data arrived.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from sicd_core.base.arrays import Array, group_bounds, is_in, join, slices, spread
from sicd_core.index.xz2t import pack_blocks
from sicd_core.model.tracks import LEAD, NOISE, Tracks
from sicd_core.preprocess.noise import filter_noise
from sicd_core.preprocess.seconds import one_a_second
from sicd_core.preprocess.segmentation import segment
from sicd_core.settings import Settings
from sicd_core.store.catalog import Snapshot
from sicd_core.store.connection import Database
from sicd_core.store.rosters import Rosters
from sicd_core.store.schema import PARTITION, keys_of, shard_of
from sicd_core.store.writes import Documents, EncodedTracks, index_documents

_PEOPLE_A_SHARD = 40_000  # a roster of twice as many long ids still fits in a document


@dataclass(frozen=True)
class Unit:
    first_day: int
    last_day: int
    shard: int
    shard_bits: int

    def covers(self, days: Array) -> Array:
        return (days >= self.first_day) & (days <= self.last_day)

    def holds(self, tracks: Tracks) -> Array:
        return self.covers(tracks.days) & (shard_of(tracks.keys, self.shard_bits) == self.shard)

    def around(self, spill: Tracks) -> Array:
        """The positions of this shard's tracks, from the day before to the day after.

        Every unit visits every spill, so it searches them: they are by day and then key.
        """
        days = np.searchsorted(spill.days, np.arange(self.first_day - 1, self.last_day + 3))
        if not self.shard_bits:
            return np.arange(days[0], days[-1])
        lowest, highest = keys_of(self.shard, self.shard_bits)
        starts = [day.start + spill.keys[day].searchsorted(lowest) for day in slices(days)]
        stops = [day.start + spill.keys[day].searchsorted(highest, "right") for day in slices(days)]
        return spread(np.array(starts), np.array(stops))

    def stored(self, snapshot: Snapshot) -> Array:
        """The partitions that it replaces. They may be of fewer, larger shards."""
        days = snapshot.between(self.first_day, self.last_day)
        return days[days["shard"] == self.shard >> self.shard_bits - days["shard_bits"]]


@dataclass(frozen=True)
class Swap:
    """Partitions to take out of the catalog, and to put in."""

    removed: Array
    added: Array

    @classmethod
    def concat(cls, swaps: Sequence[Swap]) -> Swap:
        return cls(
            join([swap.removed for swap in swaps], PARTITION),
            join([swap.added for swap in swaps], PARTITION),
        )


def plan_units(snapshot: Snapshot, spills: Sequence[Path], chunk_fixes: int) -> list[Unit]:
    """Cover the days with fresh fixes, and the stored days beside them, whose edges may change."""
    fresh_fixes: Counter[int] = Counter()
    fresh_people: Counter[int] = Counter()
    for spill in map(Tracks.load, spills):
        for day in slices(group_bounds(spill.days)):
            number = int(spill.days[day.start])
            fresh_fixes[number] += int(spill.bounds[day.stop] - spill.bounds[day.start])
            fresh_people[number] += day.stop - day.start

    spans: list[Unit] = []
    room = 0.0
    for number in sorted({*fresh_fixes, *snapshot.partitions["period"].tolist()}):
        if not any(number + step in fresh_fixes for step in (-1, 0, 1)):
            room = -1
            continue
        stored = snapshot.between(number, number)
        # The larger count and not the sum, so that ingesting a file again splits nothing.
        fixes = max(fresh_fixes[number], int(stored["given"].sum()))
        people = max(fresh_people[number], int(stored["people"].sum()))
        shards = min(max(-(-fixes // chunk_fixes), -(-people // _PEOPLE_A_SHARD)), people)
        bits = max((shards - 1).bit_length(), int(stored["shard_bits"].max(initial=0)))
        load = fixes / 2**bits
        if spans and spans[-1].shard_bits == bits and load <= room:
            spans[-1], room = replace(spans[-1], last_day=number), room - load
        else:
            spans.append(Unit(number, number, 0, bits))
            room = chunk_fixes - load
    return [replace(span, shard=shard) for span in spans for shard in range(2**span.shard_bits)]


def load_unit(db: Database, snapshot: Snapshot, unit: Unit, spills: Sequence[Tracks]) -> Tracks:
    """The unit's fixes, stored and fresh, with the same people's on the day before and after."""
    rosters = Rosters(db, snapshot)
    stored = rosters.tracks(unit.stored(snapshot)).without(LEAD)
    stored = stored.take(np.flatnonzero(unit.holds(stored)))
    near = [unit.around(spill) for spill in spills]
    own = (
        spill.keys[rows[unit.covers(spill.days[rows])]]
        for spill, rows in zip(spills, near, strict=True)
    )
    people = np.sort(np.concatenate([stored.keys, *own]))
    fresh = [
        spill.take(rows[is_in(spill.keys[rows], people)])
        for spill, rows in zip(spills, near, strict=True)
        if len(rows)
    ]
    sides = (unit.first_day - 1, unit.last_day + 1)
    context = [rosters.tracks(snapshot.between(day, day), people).without(LEAD) for day in sides]
    return Tracks.concat([stored, *context, *fresh])


def clean_unit(unit: Unit, tracks: Tracks, max_speed: float) -> tuple[Tracks, Tracks]:
    """The unit's tracks as they are to be stored, and the fresh fixes that lost their second."""
    tracks, lost = one_a_second(tracks.merged(np.lexsort((tracks.days, tracks.keys))))
    own = np.flatnonzero(unit.holds(lost) & (np.diff(lost.bounds) > 0))
    return filter_noise(tracks, unit.first_day, unit.last_day, max_speed), lost.take(own)


def segment_unit(tracks: Tracks, settings: Settings) -> tuple[Tracks, Array]:
    """The clean fixes, and their segments."""
    clean = tracks.without(NOISE)
    return clean, segment(
        clean.fixes, clean.bounds, settings.segment_metres, settings.segment_seconds
    )


def index_unit(
    db: Database,
    snapshot: Snapshot,
    unit: Unit,
    tracks: Tracks,
    segmented: tuple[Tracks, Array],
    settings: Settings,
    *,
    even_if_unchanged: bool = False,
) -> Swap:
    """Write the unit's partitions under the snapshot's batch. Nobody sees them until a commit."""
    clean, segments = segmented
    stored = unit.stored(snapshot)
    replaced = np.ones(len(stored), bool)
    documents, added = Documents(), []
    segment_tracks = np.array(segments["track"])
    for day in slices(group_bounds(tracks.days)):
        partition = np.zeros(1, PARTITION)
        partition["period"], partition["batch"] = tracks.days[day.start], snapshot.batch
        partition["shard"], partition["shard_bits"] = unit.shard, unit.shard_bits
        encoded = EncodedTracks.of(tracks.view(day))
        encoded.describe(partition)
        same = np.logical_and.reduce(
            [stored[field] == partition[field] for field in ("period", "shard_bits", "digest")]
        )
        if same.any() and not even_if_unchanged:
            replaced &= ~same
            continue
        start, stop = np.searchsorted(segment_tracks, [day.start, day.stop])
        blocks = pack_blocks(
            clean.fixes, segments[start:stop], settings.index_resolution, settings.block_fixes
        )
        block_documents, elements = index_documents(partition, clean, blocks)
        partition["blocks"], partition["elements"] = len(block_documents), len(elements)
        roster, track_documents = encoded.documents(partition, settings.block_fixes)
        documents.rosters.append(roster)
        documents.tracks += track_documents
        documents.segments += block_documents
        documents.elements += elements
        added.append(partition)
    documents.insert(db)
    return Swap(stored[replaced], join(added, PARTITION))
