"""Join a leaf with the legs in the blocks that the index gives."""

from collections.abc import Iterator

import numpy as np

from sicd_core.base.arrays import Array, bounds_of, is_in, join, pack, slices, take
from sicd_core.base.compiled import thread_count
from sicd_core.index.boxes import BOX, segment_boxes, touching, tree_order
from sicd_core.model.geo import METRES_PER_UNIT
from sicd_core.pipeline.screening.leaf.work import Leaf
from sicd_core.query.people import gather_people
from sicd_core.query.visits import LONGEST_BREAK
from sicd_core.store.rosters import Rosters
from sicd_core.store.scans import PackedLegs, blocks_near, boxes_of, find_blocks, read_blocks

_CHUNKS_AT_ONCE = 4
_FIXES_A_LEG = 5  # a stored leg takes as much memory as this many fixes
_BLOCK_METRES = 2000  # about how far the blocks around a window reach
_MOST_READ_TWICE = 0.7  # halves that share more of their blocks save too little memory
_FEW_FIXES = 8  # a leg of fewer is decoded as quickly as it is ruled out
_LEGS_A_WINDOW = 50  # with fewer, few legs can be ruled out


def cost(blocks: Array) -> Array:
    """Of reading each, in fixes."""
    return blocks["block"]["fixes"] + _FIXES_A_LEG * blocks["block"]["legs"].astype(np.int64)


def match(leaf: Leaf, rosters: Rosters, blocks: Array) -> None:
    """Find the recorded matches in the blocks near the leaf's legs."""
    for members, its_blocks in _chunks(leaf, np.arange(len(leaf.legs)), blocks):
        stored, near = _narrow(leaf, members, _read(leaf, rosters, its_blocks))
        if len(legs := stored.legs):
            people = gather_people(legs["key"], legs["first"], legs["fixes"], stored.decode().fixes)
            del stored, legs
            leaf.match(leaf.queries(members, near, thread_count()), people, leaf.unknown_estimates)
            del people


def join_rides(leaf: Leaf, rosters: Rosters) -> Array:
    """Find the rides. Returns the keys of those who came near a stay, which the same legs tell."""
    around = leaf.around_stays
    around = take(around, np.lexsort((around["west"], around["south"] >> 14)))  # for a tight tree
    near = np.empty(0, np.int64)
    for stored in _legs_in(leaf, rosters, join([around, leaf.moving.windows()], BOX)):
        keys, decoded = np.array(stored.legs["key"]), stored.decode()
        leaf.share_rides(keys, bounds_of(stored.legs["fixes"]), decoded.fixes)
        unknown = ~is_in(keys, near)[decoded.segments["track"]]
        segments = take(decoded.segments, np.flatnonzero(unknown))
        if len(around) and len(segments):
            inside = touching(segment_boxes(decoded.fixes, segments, 0), around)
            near = np.union1d(near, keys[segments["track"][inside]])
    return near


def _legs_in(leaf: Leaf, rosters: Rosters, windows: Array) -> Iterator[PackedLegs]:
    if len(windows):
        windows = take(windows, np.argsort(windows["last"], kind="stable"))
        blocks = find_blocks(rosters.db, rosters.snapshot, windows, leaf.settings.bridge)
        for span in slices(pack(cost(blocks), leaf.settings.chunk_fixes / 4)):
            yield _read(leaf, rosters, blocks[span])


def _read(leaf: Leaf, rosters: Rosters, blocks: Array) -> PackedLegs:
    leaf.output.count(blocks=len(blocks), fixes=int(blocks["block"]["fixes"].sum()))
    return read_blocks(rosters.db, rosters.snapshot, blocks)


def _chunks(leaf: Leaf, members: Array, blocks: Array) -> Iterator[tuple[Array, Array]]:
    """Halve some legs until the blocks near them fit in memory."""
    size = cost(blocks).sum()
    if size > _CHUNKS_AT_ONCE * leaf.settings.chunk_fixes and len(members) > 1:
        halves = [members[half] for half in _halves(take(leaf.windows, members))]
        near = [blocks_near(blocks, take(leaf.windows, half), 0) for half in halves]
        if sum(cost(each).sum() for each in near) <= (1 + _MOST_READ_TWICE) * size:
            for half, its_blocks in zip(halves, near, strict=True):
                yield from _chunks(leaf, half, its_blocks)
            return
    yield members, blocks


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


def _narrow(leaf: Leaf, members: Array, stored: PackedLegs) -> tuple[PackedLegs, Array]:
    """The stored legs that may be near these legs of cases, and which of those may be too."""
    count, near = len(stored.legs), np.zeros(len(members), bool)
    sparse = stored.legs["fixes"].sum() <= _FEW_FIXES * count
    if sparse and count <= _LEGS_A_WINDOW * len(members):
        return stored, ~near
    order = tree_order(take(leaf.windows, members))
    windows, own_keys = take(leaf.windows, members[order]), leaf.legs["key"][members[order]]
    boxes, keys = boxes_of(stored.legs, 0), np.array(stored.legs["key"])
    rows = touching(boxes, windows, (keys, own_keys))
    near[order[touching(windows, take(boxes, rows), (own_keys, keys[rows]))]] = True
    return stored.take(rows), near
