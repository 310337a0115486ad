"""Runs of fixes as bytes, about five a fix.

A run is a series of unsigned LEB128 numbers: the person's key, the number of fixes, and for each
fix (seconds << 3 | flags), longitude and latitude. Each value is the difference from the fix
before in the run, and coordinates are zigzag-coded.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sicd_core.arrays import Array, bounds_of, pack, slices
from sicd_core.compiled import in_threads, inline, kernel
from sicd_core.errors import StoreError
from sicd_core.tracks import FIX, LEAD, NOISE, STATED

_FIXES_A_PART = 100_000  # its bytes stay in the processor's cache
_FLAG_BITS = 3
_STORED_FLAGS = STATED | NOISE | LEAD
_MOST_BYTES = 10  # of one number


class DamagedStore(StoreError):
    def __init__(self, what: str = "A document cannot be decoded") -> None:
        super().__init__(f"{what}: the store is damaged. Run `sicd doctor`.")


@inline
def _put(data: Array, at: int, value: int) -> int:
    while value >= 128:
        data[at] = value & 127 | 128
        value >>= 7
        at += 1
    data[at] = value
    return at + 1


@inline
def _get(data: Array, at: Any) -> tuple[Any, Any]:
    # Most numbers take one byte or two, in no order that a processor could predict.
    low, high = np.int64(data[np.uint64(at)]), np.int64(data[np.uint64(at + 1)])
    if low & high < 128:
        more = low >> 7
        return low & 127 | (high << 7) * more, at + 1 + more
    value = np.int64(0)
    for shift in range(0, 7 * (_MOST_BYTES - 1), 7):
        byte = np.int64(data[np.uint64(at)])
        at += 1
        value |= (byte & 127) << shift
        if byte < 128:
            break
    return value, at


def encode(
    fixes: Array, keys: Array, starts: Array, stops: Array, led: Array
) -> tuple[Array, Array]:
    """The runs `fixes[starts[i]:stops[i]]` as bytes, and the bounds of each in them.

    Where `led[i]`, the run's first fix is marked LEAD.
    """
    data = np.empty(_MOST_BYTES * (2 * len(keys) + 2 * (stops - starts).sum()), np.uint8)
    bounds = np.zeros(len(keys) + 1, np.int64)
    _encode(fixes, keys, starts, stops, led, data, bounds)
    return data[: bounds[-1]], bounds


@kernel
def _encode(
    fixes: Array, keys: Array, starts: Array, stops: Array, led: Array, data: Array, bounds: Array
) -> None:
    at = 0
    for run in range(len(keys)):
        at = _put(data, _put(data, at, keys[run]), stops[run] - starts[run])
        time = lon = lat = 0
        lead = LEAD if led[run] else 0
        for fix in fixes[starts[run] : stops[run]]:
            flags, lead = fix["flags"] & _STORED_FLAGS | lead, 0
            east, north = fix.lon - lon, fix.lat - lat
            at = _put(data, at, (fix.time - time) << _FLAG_BITS | flags)
            at = _put(data, at, east << 1 ^ east >> 63)
            at = _put(data, at, north << 1 ^ north >> 63)
            time, lon, lat = fix.time, fix.lon, fix.lat
        bounds[run + 1] = at


def decode(pieces: Sequence[bytes], runs: Array, fixes: Array) -> tuple[Array, Array, Array]:
    """The keys, bounds and fixes in pieces that must hold exactly these many runs and fixes."""
    run_bounds, fix_bounds = bounds_of(runs), bounds_of(fixes)
    keys, sizes = np.empty(run_bounds[-1], np.int64), np.empty(run_bounds[-1], np.int64)
    decoded = np.empty(fix_bounds[-1], FIX)
    padding = bytes(3 * _MOST_BYTES)  # so that a damaged fix cannot read past the end

    def decode_part(part: slice) -> bool:
        data = np.frombuffer(b"".join([*pieces[part], padding]), np.uint8)
        own = slice(run_bounds[part.start], run_bounds[part.stop])
        out = decoded[fix_bounds[part.start] : fix_bounds[part.stop]]
        return _decode(data, len(data) - len(padding), keys[own], sizes[own], out)

    if not all(in_threads(decode_part, slices(pack(fixes, _FIXES_A_PART)))):
        raise DamagedStore
    return keys, bounds_of(sizes), decoded


@kernel
def _decode(data: Array, end: int, keys: Array, sizes: Array, fixes: Array) -> bool:
    at = done = 0
    for run in range(len(keys)):
        if at >= end:
            return False
        keys[run], at = _get(data, at)
        sizes[run], at = _get(data, at)
        if not 0 < sizes[run] <= len(fixes) - done:
            return False
        time = lon = lat = 0
        for fix in fixes[done : done + sizes[run]]:
            if at >= end:
                return False
            head, at = _get(data, at)
            east, at = _get(data, at)
            north, at = _get(data, at)
            time += head >> _FLAG_BITS
            lon += east >> 1 ^ -(east & 1)
            lat += north >> 1 ^ -(north & 1)
            fix.time, fix.lon, fix.lat = time, lon, lat
            fix["flags"] = head & _STORED_FLAGS
        done += sizes[run]
    return at == end and done == len(fixes)
