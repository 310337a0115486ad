"""Exposure: the time between successive matched fixes of a case. The paper does not have it."""

from typing import Any

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.base.compiled import inline
from sicd_core.model.fixes import DAY

LONGEST_EXPOSED_GAP = 900

INTERVAL = np.dtype([("start", "i8"), ("end", "i8")])

# Tables of `estimated_bounds` in which all pairs have one slot.
NOTHING_ESTIMATED, ANYTHING_ESTIMATED = np.zeros(1, np.int32), np.full(1, DAY, np.int32)


def estimated_bounds(cases: Array, keys: Array, seconds: Array) -> Array:
    """A table with at least each pair's sum of seconds, up to a day, in its `estimated_slot`.

    Pairs that hash alike share a slot. That only raises their bound, and spares a sort.
    """
    size = 1 << max(len(keys).bit_length(), 10)
    sums = np.bincount(estimated_slot(cases, keys, size), seconds, size)
    return np.minimum(sums, DAY).astype(np.int32)


@inline
def estimated_slot(case: Any, key: Any, size: int) -> Any:
    return (key ^ case * 40_503) & size - 1  # keys are hashes already


@inline
def add_interval(intervals: Array, first: int, count: int, start: int, end: int) -> int:
    """Add one after `intervals[first:count]`, or extend the last of them. Returns the new count."""
    if count == first or intervals[count - 1].end != start:
        intervals[count].start = start
        count += 1
    intervals[count - 1].end = end
    return count


@inline
def peak_day(intervals: Array) -> int:
    """The most seconds that disjoint intervals, in order, cover in any 24 hours.

    Some best day begins with an interval, so only those days are tried.
    """
    peak = covered = stop = 0
    for opening in intervals:
        close = opening.start + DAY
        while stop < len(intervals) and intervals[stop].start < close:
            covered += intervals[stop].end - intervals[stop].start
            stop += 1
        peak = max(peak, covered - max(intervals[stop - 1].end - close, 0))
        covered -= opening.end - opening.start
    return peak
