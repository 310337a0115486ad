"""Fixes as bytes, about five a fix.

A *piece* is a track or a leg, as unsigned LEB128 numbers. Each of its segments (a track has one)
is the number of its fixes, and for each fix (seconds << 3 | flags), longitude and latitude. Each
value is the difference from the fix before in the piece, and coordinates are zigzag-coded.

A track that states any accuracy begins with a zero, and ends with the accuracy of each fix. No
track of format 1 begins so, and all of them are read as they are.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sicd_core.base.arrays import Array, bounds_of, pack, slices
from sicd_core.base.compiled import in_threads, inline, kernel
from sicd_core.base.errors import StoreError
from sicd_core.model.tracks import FIX, LEAD, NOISE, STATED
from sicd_core.preprocess.segmentation import SEGMENT

Bytes = bytes | memoryview

_FIXES_A_PART = 100_000  # its bytes stay in the processor's cache
_FLAG_BITS = 3
_STORED_FLAGS = STATED | NOISE | LEAD
_MOST_BYTES = 9  # of one number


class DamagedStore(StoreError):
    def __init__(self, what: str = "A document cannot be decoded") -> None:
        super().__init__(f"{what}: the store is damaged. Run `sicd doctor`.")


class Segmented(NamedTuple):
    """Piece i is `segments[bounds[i]:bounds[i + 1]]`, which follow one another in `fixes`."""

    bounds: Array
    segments: Array
    fixes: Array


@inline
def _put(data: Array, at: Any, value: int) -> Any:
    while value >= 1 << 14:
        data[np.uint64(at)] = value & 127 | 128
        value, at = value >> 7, at + 1
    more = np.int64(value >= 128)  # as in _get
    data[np.uint64(at)], data[np.uint64(at + 1)] = value & 127 | more << 7, value >> 7
    return at + 1 + more


@inline
def _get(data: Array, at: Any) -> tuple[Any, Any]:
    # Most numbers take one byte or two, in no order that a processor could predict.
    low, high = np.int64(data[np.uint64(at)]), np.int64(data[np.uint64(at + 1)])
    if low & high < 128:
        more = low >> 7
        return low & 127 | (high << 7) * more, at + 1 + more
    value = np.int64(0)
    for shift in range(0, 7 * _MOST_BYTES, 7):
        byte = np.int64(data[np.uint64(at)])
        at += 1
        value |= (byte & 127) << shift
        if byte < 128:
            break
    return value, at


def encode(pieces: Segmented, *, with_accuracy: bool = False) -> tuple[Array, Array]:
    """The pieces as bytes, and the bounds of each in them. A piece keeps its first lead."""
    segments = pieces.segments
    numbers = 2 * len(segments) + 4 * (segments["stop"] - segments["lead"]).sum()
    data, bounds = np.empty(_MOST_BYTES * numbers + 1, np.uint8), np.zeros_like(pieces.bounds)
    _encode(pieces, with_accuracy, data, bounds)
    return data[: bounds[-1]], bounds


@inline
def _states_accuracy(fixes: Array) -> bool:
    stated = 0
    for fix in fixes:
        stated |= fix.accuracy
    return stated != 0


@kernel
def _encode(pieces: Segmented, with_accuracy: bool, data: Array, bounds: Array) -> None:
    at = 0
    for piece in range(len(bounds) - 1):
        segments = pieces.segments[pieces.bounds[piece] : pieces.bounds[piece + 1]]
        start = segments[0].lead
        lead = LEAD if start < segments[0].start else 0
        fixes = pieces.fixes[start : segments[-1].stop]
        accurate = with_accuracy and _states_accuracy(fixes)
        if accurate:
            at = _put(data, at, 0)
        time = lon = lat = 0
        for segment in segments:
            at = _put(data, at, segment.stop - start)
            for fix in pieces.fixes[start : segment.stop]:
                flags, lead = fix["flags"] & _STORED_FLAGS | lead, 0
                east, north = fix.lon - lon, fix.lat - lat
                at = _put(data, at, (fix.time - time) << _FLAG_BITS | flags)
                at = _put(data, at, east << 1 ^ east >> 63)
                at = _put(data, at, north << 1 ^ north >> 63)
                time, lon, lat = fix.time, fix.lon, fix.lat
            start = segment.stop
        if accurate:
            for fix in fixes:
                at = _put(data, at, np.int64(fix.accuracy))
        bounds[piece + 1] = at


def decode(encoded: Sequence[Bytes], segments: Array, fixes: Array) -> Segmented:
    """Segmented that must hold exactly these many segments and fixes, leads included."""
    sizes = np.fromiter(map(len, encoded), np.int64, len(encoded))
    if ((segments < 1) | (fixes < segments) | (sizes < fixes)).any():
        raise DamagedStore
    bounds, fix_bounds = bounds_of(segments), bounds_of(fixes)
    found = Segmented(bounds, np.empty(bounds[-1], SEGMENT), np.empty(fix_bounds[-1], FIX))
    padding = bytes(4 * _MOST_BYTES)  # so that a damaged fix cannot read past the end

    def decode_part(part: slice) -> bool:
        data = np.frombuffer(b"".join([*encoded[part], padding]), np.uint8)
        return _decode(data, sizes[part], part.start, fix_bounds, found)

    if not all(in_threads(decode_part, slices(pack(fixes, _FIXES_A_PART)))):
        raise DamagedStore
    return found


@kernel
def _decode(data: Array, sizes: Array, first: int, fix_bounds: Array, found: Segmented) -> bool:
    at = 0
    for piece in range(first, first + len(sizes)):
        end, done, room = at + sizes[piece - first], fix_bounds[piece], fix_bounds[piece + 1]
        accurate = data[at] == 0
        at += accurate
        time = lon = lat = 0
        for segment in found.segments[found.bounds[piece] : found.bounds[piece + 1]]:
            count, at = _get(data, at)
            if not 0 < count <= room - done:
                return False
            for fix in found.fixes[done : done + count]:
                if at >= end:
                    return False
                head, at = _get(data, at)
                east, at = _get(data, at)
                north, at = _get(data, at)
                time += head >> _FLAG_BITS
                lon += east >> 1 ^ -(east & 1)
                lat += north >> 1 ^ -(north & 1)
                fix.time, fix.lon, fix.lat = time, lon, lat
                fix["flags"], fix.accuracy = head & _STORED_FLAGS, 0
            segment.track, segment.stop = piece, done + count
            segment.lead = max(done - 1, fix_bounds[piece])
            segment.start = done + ((found.fixes[done]["flags"] & LEAD) != 0)
            if segment.start == segment.stop:
                return False
            done += count
        if accurate:
            for fix in found.fixes[fix_bounds[piece] : done]:
                if at >= end:
                    return False
                fix.accuracy, at = _get(data, at)
        if at != end or done != room:
            return False
    return True
