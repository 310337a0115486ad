"""Tracks and legs as bytes, about five a fix.

Either is a row of unsigned LEB128 numbers. Each of its segments (a track has one) is the number of
its fixes, and for each fix (seconds << 3 | flags), longitude and latitude. Each value is the
difference from the fix before, and coordinates are zigzag-coded.

A track that states any accuracy begins with a zero, and ends with the accuracy of each fix. No
track of format 1 begins so, and all of them are read as they are.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sicd_core.base.arrays import Array, bounds_of, pack, slices
from sicd_core.base.compiled import in_threads, inline, kernel
from sicd_core.base.errors import StoreError
from sicd_core.model.tracks import FIX, LEAD, NOISE, STATED
from sicd_core.preprocess.segmentation import SEGMENT

Bytes = bytes | memoryview

_FIXES_A_THREAD = 100_000
_BYTES_A_SLICE = 600  # cutting one span out takes as long as copying this many bytes
_FLAG_BITS = 3
_STORED_FLAGS = STATED | NOISE | LEAD
_MOST_BYTES = 9  # of one number
_PADDING = bytes(4 * _MOST_BYTES)  # so that a damaged fix cannot read past the end


class DamagedStore(StoreError):
    def __init__(self, what: str = "A document cannot be decoded") -> None:
        super().__init__(f"{what}: the store is damaged. Run `sicd doctor`.")


class Segmented(NamedTuple):
    """Track or leg i is `segments[bounds[i]:bounds[i + 1]]`, which lie end to end in `fixes`."""

    bounds: Array
    segments: Array
    fixes: Array


@inline
def _put(data: Array, at: Any, value: Any) -> Any:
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


def encode(given: Segmented, *, with_accuracy: bool = False) -> tuple[Array, Array]:
    """The tracks or legs as bytes, and the bounds of each in them. Each keeps its first lead."""
    segments = given.segments
    numbers = 2 * len(segments) + 4 * (segments["stop"] - segments["lead"]).sum()
    data, bounds = np.empty(_MOST_BYTES * numbers + 1, np.uint8), np.zeros_like(given.bounds)
    _encode(given, with_accuracy, data, bounds)
    return data[: bounds[-1]], bounds


def encode_tracks(bounds: Array, fixes: Array) -> tuple[Array, Array]:
    """`encode` for the whole tracks `fixes[bounds[i]:bounds[i + 1]]`, of which none is empty."""
    whole = np.empty(len(bounds) - 1, SEGMENT)
    whole["lead"], whole["start"], whole["stop"] = bounds[:-1], bounds[:-1], bounds[1:]
    return encode(Segmented(np.arange(len(bounds)), whole, fixes), with_accuracy=True)


@inline
def _states_accuracy(fixes: Array) -> bool:
    stated = 0
    for fix in fixes:
        stated |= fix.accuracy
    return stated != 0


@kernel
def _encode(given: Segmented, with_accuracy: bool, data: Array, bounds: Array) -> None:
    at = 0
    for n in range(len(bounds) - 1):
        segments = given.segments[given.bounds[n] : given.bounds[n + 1]]
        start = segments[0].lead
        lead = LEAD if start < segments[0].start else 0
        fixes = given.fixes[start : segments[-1].stop]
        accurate = with_accuracy and _states_accuracy(fixes)
        if accurate:
            at = _put(data, at, 0)
        time = lon = lat = 0
        for segment in segments:
            at = _put(data, at, segment.stop - start)
            for fix in given.fixes[start : segment.stop]:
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
        bounds[n + 1] = at


def joined(sources: Iterable[Bytes]) -> Array:
    """The bytes end to end, in a buffer that `decode_at` need not copy."""
    return np.frombuffer(b"".join([*sources, _PADDING]), np.uint8)


def decode(encoded: Sequence[Bytes], segments: Array, fixes: Array) -> Segmented:
    """Tracks or legs that must hold exactly these many segments and fixes, leads included."""
    ends = bounds_of(np.fromiter(map(len, encoded), np.int64, len(encoded)))
    return decode_at(joined(encoded), ends[:-1], ends[1:], segments, fixes)


def decode_spans(
    documents: list[bytes], holders: Array, spans: Array, segments: Array
) -> Segmented:
    """`decode` where each span is `start:stop` of `documents[holders[i]]`, and has `fixes`."""
    bounds = bounds_of(np.fromiter(map(len, documents), np.int64, len(documents)))
    if len(spans) * _BYTES_A_SLICE < bounds[-1]:
        rows = zip(holders.tolist(), spans["start"].tolist(), spans["stop"].tolist(), strict=True)
        encoded = [documents[holder][start:stop] for holder, start, stop in rows]
        return decode(encoded, segments, spans["fixes"])
    starts, stops = (bounds[holders] + spans[edge] for edge in ("start", "stop"))
    if (stops > bounds[holders + 1]).any():
        raise DamagedStore
    return decode_at(joined(documents), starts, stops, segments, spans["fixes"])


def decode_at(data: Array, starts: Array, stops: Array, segments: Array, fixes: Array) -> Segmented:
    """`decode` for the tracks or legs `data[starts[i]:stops[i]]`, which may lie in any order."""
    starts, stops = (np.array(edges, np.int64) for edges in (starts, stops))
    last = stops.max(initial=0)
    impossible = (segments < 1) | (fixes < segments) | (stops - starts < fixes) | (starts < 0)
    if last > len(data) or impossible.any():
        raise DamagedStore
    data = data.view() if last + len(_PADDING) <= len(data) else joined([data.tobytes()])
    data.flags.writeable = False  # so that the kernel is compiled once
    bounds, fix_bounds = bounds_of(segments), bounds_of(fixes)
    found = Segmented(bounds, np.empty(bounds[-1], SEGMENT), np.empty(fix_bounds[-1], FIX))

    def decode_some(some: slice) -> bool:
        return _decode(data, starts[some], stops[some], some.start, fix_bounds, found)

    if not all(in_threads(decode_some, slices(pack(fixes, _FIXES_A_THREAD)))):
        raise DamagedStore
    return found


@kernel
def _decode(
    data: Array, starts: Array, stops: Array, first: int, fix_bounds: Array, found: Segmented
) -> bool:
    """Fill in `found` from its track or leg `first` on. False if the bytes do not fit it."""
    for n in range(first, first + len(starts)):
        at, end, done, room = starts[n - first], stops[n - first], fix_bounds[n], fix_bounds[n + 1]
        accurate = data[at] == 0
        at += accurate
        time = lon = lat = 0
        for segment in found.segments[found.bounds[n] : found.bounds[n + 1]]:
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
            segment.track, segment.stop = n, done + count
            segment.lead = max(done - 1, fix_bounds[n])
            segment.start = done + ((found.fixes[done]["flags"] & LEAD) != 0)
            if segment.start == segment.stop:
                return False
            done += count
        if accurate:
            for fix in found.fixes[fix_bounds[n] : done]:
                if at >= end:
                    return False
                fix.accuracy, at = _get(data, at)
        if at != end or done != room:
            return False
    return True
