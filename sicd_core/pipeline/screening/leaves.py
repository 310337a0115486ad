"""One SFT leaf: read the people near its legs from the store, and join the two."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sicd_core.base.arrays import Array, group_bounds, join, pack, slices, take
from sicd_core.base.compiled import in_threads, thread_count
from sicd_core.index.boxes import touching
from sicd_core.index.grid import FixGrid, build_grid
from sicd_core.model.geo import METRES_PER_UNIT
from sicd_core.query.exposure import INTERVAL
from sicd_core.query.irq import CASE_ROWS, Matches, irq
from sicd_core.query.lemmas import Fate
from sicd_core.query.people import People, gather_people
from sicd_core.query.records import Scoring, Trajectories
from sicd_core.query.visits import LONGEST_BREAK, VISIT
from sicd_core.store.catalog import Snapshot
from sicd_core.store.connection import Database
from sicd_core.store.scans import PackedLegs, blocks_near, boxes_of, find_blocks, read_blocks

_CHUNKS_AT_ONCE = 4
_FIXES_A_LEG = 5  # a stored leg takes as much memory as this many fixes
_BLOCK_METRES = 2000  # about how far the blocks around a window reach
_MOST_READ_TWICE = 0.7  # halves that share more of their blocks save too little memory
_FEW_FIXES = 8  # a leg of fewer is decoded as quickly as it is ruled out
_TREE_SECONDS = 300  # windows in this order make a tight tree
_LEGS_A_WINDOW = 50  # with fewer, few legs can be ruled out


@dataclass
class LeafCounts:
    blocks_read: int = 0
    fixes_read: int = 0
    fates: Counter[Fate] = field(default_factory=Counter)


class UnitOfLegs(NamedTuple):
    """What some legs are legs of, and how they are scored."""

    trajectories: Trajectories
    scoring: Scoring


@dataclass(frozen=True)
class Leaf:
    legs: Array  # CASE_LEG, by case and time
    windows: Array
    units: Array  # of each leg
    open_unit: Callable[[int], UnitOfLegs]
    counts: LeafCounts = field(default_factory=LeafCounts)

    def join(
        self, db: Database, snapshot: Snapshot, chunk_fixes: int
    ) -> Iterator[tuple[Array, Matches]]:
        """The matches of each chunk, and the keys of its people, whom their visits number."""
        if not len(self.legs):
            return
        blocks = find_blocks(db, snapshot, self.windows, 0)
        for members, its_blocks in self._chunks(np.arange(len(self.legs)), blocks, chunk_fixes):
            self.counts.blocks_read += len(its_blocks)
            self.counts.fixes_read += int(its_blocks["block"]["fixes"].sum())
            stored, near = self._narrow(members, read_blocks(db, snapshot, its_blocks))
            if len(legs := stored.legs):
                people = gather_people(
                    legs["key"], legs["first"], legs["fixes"], stored.decode().fixes
                )
                del stored, legs
                yield people.keys, self._match(members, near, people)

    def _chunks(self, members: Array, blocks: Array, limit: int) -> Iterator[tuple[Array, Array]]:
        """Halve some legs until the blocks near them fit in memory."""
        size = _size(blocks)
        if size > _CHUNKS_AT_ONCE * limit and len(members) > 1:
            halves = [members[half] for half in _halves(take(self.windows, members))]
            near = [blocks_near(blocks, take(self.windows, half), 0) for half in halves]
            if sum(map(_size, near)) <= (1 + _MOST_READ_TWICE) * size:
                for half, its_blocks in zip(halves, near, strict=True):
                    yield from self._chunks(half, its_blocks, limit)
                return
        yield members, blocks

    def _narrow(self, members: Array, stored: PackedLegs) -> tuple[PackedLegs, Array]:
        """The stored legs that may be near these legs of cases, and which of those may be too."""
        count, near = len(stored.legs), np.zeros(len(members), bool)
        sparse = stored.legs["fixes"].sum() <= _FEW_FIXES * count
        if sparse and count <= _LEGS_A_WINDOW * len(members):
            return stored, ~near
        by_time = np.argsort(self.windows["last"][members] // _TREE_SECONDS, kind="stable")
        windows, own_keys = take(self.windows, members[by_time]), self.legs["key"][members[by_time]]
        boxes, keys = boxes_of(stored.legs, 0), np.array(stored.legs["key"])
        rows = touching(boxes, windows, (keys, own_keys))
        near[by_time[touching(windows, take(boxes, rows), (own_keys, keys[rows]))]] = True
        return stored.take(rows), near

    def _match(self, members: Array, near: Array, people: People) -> Matches:
        legs, numbers = take(self.legs, members), self.units[members]
        units = {number: self.open_unit(number) for number in np.unique(numbers).tolist()}
        widest = max((unit.scoring for unit in units.values()), key=lambda scoring: scoring.metres)
        grid = build_grid(people.fixes, people.bounds, widest.metres, widest.seconds)
        cases = group_bounds(legs["case"])
        for_threads = cases[pack(np.diff(cases), len(legs) / thread_count())]
        work = [
            (units[numbers[span.start]], legs[span], near[span])
            for span in slices(np.union1d(for_threads, group_bounds(numbers)))
        ]
        found: list[Matches] = []
        for matches, fates in in_threads(lambda item: _query(*item, people, grid), work):
            found += matches
            self.counts.fates.update(fates)
        return join_matches(found)


def join_matches(found: list[Matches]) -> Matches:
    return Matches(
        join([matches.cases for matches in found], CASE_ROWS),
        join([matches.visits for matches in found], VISIT),
        join([matches.intervals for matches in found], INTERVAL),
    )


def _query(
    unit: UnitOfLegs, legs: Array, near: Array, people: People, grid: FixGrid
) -> tuple[list[Matches], Counter[Fate]]:
    fates = Counter[Fate]()
    return list(irq(unit.trajectories, legs, near, people, grid, unit.scoring, fates)), fates


def _size(blocks: Array) -> int:
    return int(blocks["block"]["fixes"].sum() + _FIXES_A_LEG * blocks["block"]["legs"].sum())


def _halves(windows: Array) -> list[Array]:
    """The positions of each half, cut across the axis on which the two will share the least."""
    axes = (
        windows["last"] / LONGEST_BREAK,
        windows["west"] * (METRES_PER_UNIT / _BLOCK_METRES),
        windows["south"] * (METRES_PER_UNIT / _BLOCK_METRES),
    )
    longest = max(axes, key=lambda axis: float(np.diff(np.percentile(axis, [25, 75]))[0]))
    order = np.argpartition(longest, len(windows) // 2)
    return [np.sort(half) for half in np.split(order, [len(windows) // 2])]
