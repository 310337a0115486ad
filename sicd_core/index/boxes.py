"""Boxes in space and time, and which of them overlap."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sicd_core.base.arrays import Array, join, opaque
from sicd_core.base.compiled import inline, kernel
from sicd_core.model.gaps import DENSE_SECONDS, is_bridgeable, reach
from sicd_core.model.geo import (
    MAX_LAT,
    MAX_LON,
    METRES_PER_UNIT,
    RADIANS_PER_UNIT,
    Record,
    boxes_overlap,
)

# Bounds are included. A box that would cross the antimeridian or a pole spans all longitudes.
BOX = np.dtype(
    [
        ("west", "i4"),
        ("south", "i4"),
        ("east", "i4"),
        ("north", "i4"),
        ("first", "i8"),
        ("last", "i8"),
    ]
)

_FAN_OUT = 8
_Z_SHIFT = 15  # cells of about 300 m
_SPREAD = np.array([int(f"{n:b}", 4) for n in range(4096)])  # bits to the even places


class _Tree(NamedTuple):
    boxes: Array  # level by level, from the given boxes up
    levels: Array  # the bounds of each level
    stack: Array  # room for a search


@inline
def _grow(box: Record, metres: float) -> None:
    units = int(metres / METRES_PER_UNIT) + 1
    poleward = max(abs(box.south), abs(box.north))
    wide = 2 * MAX_LON
    if poleward + units < MAX_LAT:
        # asin(x) <= x / sqrt(1 - x²) bounds the longitudes within this angle of a point.
        ratio = units * RADIANS_PER_UNIT / math.cos(poleward * RADIANS_PER_UNIT)
        if ratio < 0.99:
            wide = int(ratio / math.sqrt(1 - ratio * ratio) / RADIANS_PER_UNIT) + 1
    west, east = box.west - wide, box.east + wide
    if west <= -MAX_LON or east >= MAX_LON:
        west, east = -MAX_LON, MAX_LON
    box.west, box.east = west, east
    box.south, box.north = max(box.south - units, -MAX_LAT), min(box.north + units, MAX_LAT)


def segment_boxes(fixes: Array, segments: Array, bridge: int) -> Array:
    """Each segment's box.

    It holds its fixes, and wherever the person may be in its gaps of up to `bridge` seconds.
    """
    boxes = np.empty(len(segments), BOX)
    _box_segments(fixes, segments, bridge, boxes)
    return boxes


@kernel
def _box_segments(fixes: Array, segments: Array, bridge: int, boxes: Array) -> None:
    for n in range(len(segments)):
        box, start, stop = boxes[n], segments[n].start, segments[n].stop
        if segments[n].lead < start and fixes[start].time - fixes[start - 1].time <= bridge:
            start -= 1
        before, margin = fixes[start], 0.0
        west, south, east, north = before.lon, before.lat, before.lon, before.lat
        for fix in fixes[start + 1 : stop]:
            west, east = min(west, fix.lon), max(east, fix.lon)
            south, north = min(south, fix.lat), max(north, fix.lat)
            if fix.time - before.time > DENSE_SECONDS and is_bridgeable(before, fix, bridge):
                margin = max(margin, reach(before, fix))
            before = fix
        box.west, box.south, box.east, box.north = west, south, east, north
        box.first, box.last = fixes[start].time, before.time
        if margin > 0:
            _grow(box, margin)
        if box.east - box.west > MAX_LON:
            box.west, box.east = -MAX_LON, MAX_LON


def widen(boxes: Array, metres: float, seconds: int) -> Array:
    """Boxes that hold everything within this distance and time of the given ones."""
    wider = opaque(boxes).copy().view(BOX)
    _widen(wider, metres, seconds)
    return wider


@kernel
def _widen(boxes: Array, metres: float, seconds: int) -> None:
    for box in boxes:
        _grow(box, metres)
        box.first -= seconds
        box.last += seconds


@inline
def _absorb(box: Record, other: Record) -> None:
    box.west, box.east = min(box.west, other.west), max(box.east, other.east)
    box.south, box.north = min(box.south, other.south), max(box.north, other.north)
    box.first, box.last = min(box.first, other.first), max(box.last, other.last)


def hulls(boxes: Array, bounds: Array) -> Array:
    """The box around each group `boxes[bounds[i]:bounds[i + 1]]`."""
    around = np.empty(len(bounds) - 1, BOX)
    _hulls(boxes, bounds, around)
    return around


@kernel
def _hulls(boxes: Array, bounds: Array, around: Array) -> None:
    for group in range(len(around)):
        around[group] = boxes[bounds[group]]
        for i in range(bounds[group] + 1, bounds[group + 1]):
            _absorb(around[group], boxes[i])


def overlapping(
    windows: Array, boxes: Array, window_keys: Array, box_keys: Array, most: int
) -> Iterator[tuple[slice, Array]]:
    """The positions of each window and box that overlap and differ in key, as two rows.

    They come by window, in chunks of about `most`, each with the span of windows that it
    is for and that its positions count from.
    """
    tree, done = _pack_tree(boxes), 0
    while done < len(windows):
        pairs = np.empty((2, most + len(boxes)), np.int32)  # pages that stay empty cost nothing
        count, found = _search(tree, windows[done:], window_keys[done:], box_keys, False, pairs)
        yield slice(done, done + count), pairs[:, :found]
        done += count


def touching(boxes: Array, windows: Array, keys: tuple[Array, Array] | None = None) -> Array:
    """The positions of the boxes that overlap any window; given the keys of both, another's."""
    pairs = np.empty((2, len(boxes) + len(windows)), np.int32)
    keys = keys or (np.zeros(len(boxes), np.int64), np.ones(len(windows), np.int64))
    _, found = _search(_pack_tree(windows), boxes, *keys, True, pairs)
    return pairs[0, :found]


def tree_order(boxes: Array) -> Array:
    """An order that makes a tight tree of short boxes: by hour, and then along a Z curve."""
    axes = (("west", "east"), ("south", "north"))
    x, y = (_SPREAD[boxes[low] // 2 + boxes[high] // 2 >> _Z_SHIFT & 0xFFF] for low, high in axes)
    return np.argsort(boxes["last"] // 3600 << 24 | y << 1 | x)


def _pack_tree(boxes: Array) -> _Tree:
    """An R-tree of the boxes as they come, so neighbours should lie close together."""
    levels = [boxes]
    while len(levels[-1]) > _FAN_OUT:
        count = len(levels[-1])
        levels.append(hulls(levels[-1], np.append(np.arange(0, count, _FAN_OUT), count)))
    stack = np.empty((len(levels) * _FAN_OUT, 2), np.int64)
    return _Tree(join(levels, BOX), np.cumsum([0, *map(len, levels)]), stack)


@kernel
def _search(
    tree: _Tree,
    windows: Array,
    window_keys: Array,
    box_keys: Array,
    one_each: bool,
    pairs: Array,
) -> tuple[int, int]:
    """Fill `pairs` while the next window's are sure to fit. Returns windows done, and pairs."""
    found, (boxes, levels, stack) = 0, tree
    for w in range(len(windows)):
        if found + len(box_keys) > pairs.shape[1]:
            return w, found
        stack[0, 0], stack[0, 1], depth = len(levels) - 2, 0, 1
        while depth:
            depth -= 1
            level, first = stack[depth, 0], stack[depth, 1]
            for i in range(first, min(first + _FAN_OUT, levels[level + 1] - levels[level])):
                if not boxes_overlap(windows[w], boxes[levels[level] + i]):
                    continue
                if level:
                    stack[depth, 0], stack[depth, 1] = level - 1, i * _FAN_OUT
                    depth += 1
                elif window_keys[w] != box_keys[i]:
                    pairs[0, found], pairs[1, found] = w, i
                    found += 1
                    if one_each:
                        depth = 0
                        break
    return len(windows), found
