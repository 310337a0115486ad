"""XZ2T: an XZ2 curve for each period (a UTC day), and segments packed into blocks along it."""

from dataclasses import dataclass

import numpy as np

from sicd_core.base.arrays import Array, bounds_of, group_bounds, owners, spread, take
from sicd_core.base.compiled import kernel
from sicd_core.index import xz2
from sicd_core.index.boxes import segment_boxes
from sicd_core.model.fixes import DAY, MAX_BRIDGE

_TIME_SLICES = 64  # the most blocks in a subtree that shares one code


@dataclass(frozen=True)
class Blocks:
    """Block i holds `segments[bounds[i]:bounds[i + 1]]`, all under the XZ2 element `codes[i]`."""

    segments: Array
    bounds: Array
    codes: Array
    boxes: Array  # of the segments


def pack_blocks(fixes: Array, segments: Array, resolution: int, block_fixes: int) -> Blocks:
    """Group one period's segments into blocks of about `block_fixes`.

    A thinly filled subtree shares the code of its root, which every scan that would find one of
    its segments also finds. What shares a code is then cut by time.
    """
    boxes = segment_boxes(fixes, segments, MAX_BRIDGE)
    # A scan allows for the gap before a segment itself, by as much as it bridges.
    boxes["first"] = fixes["time"][segments["start"]]
    sizes = segments["stop"] - segments["lead"]
    codes = xz2.encode(boxes, resolution)
    order = np.argsort(codes)
    lifted, stack = codes[order], np.empty((4 * resolution + 1, 4), np.int64)
    _lift(lifted, bounds_of(sizes[order]), resolution, block_fixes * _TIME_SLICES, stack)
    codes[order] = lifted

    order = np.lexsort((boxes["first"], codes))
    codes, before = codes[order], bounds_of(sizes[order])
    same_code = group_bounds(codes)
    within = before[:-1] - before[same_code[:-1]][owners(same_code)]
    bounds = group_bounds(codes, within // block_fixes)
    # By person and time within a block, so that successive segments can form legs.
    order = order[np.argsort(owners(bounds) * len(order) + order)]
    return Blocks(take(segments, order), bounds, codes[bounds[:-1]], take(boxes, order))


@kernel
def _lift(codes: Array, before: Array, resolution: int, most_fixes: int, stack: Array) -> None:
    """Change each sorted code to the root of its largest subtree that holds few enough fixes."""
    stack[0, 0], stack[0, 1], stack[0, 2], stack[0, 3], depth = 0, 0, 0, len(codes), 1
    while depth:
        depth -= 1
        level, code, low, high = stack[depth, 0], stack[depth, 1], stack[depth, 2], stack[depth, 3]
        if low == high or level == resolution:
            continue
        size = xz2.subtree_size(level + 1, resolution)
        branches = codes[low] == code or (
            (codes[low] - code - 1) // size != (codes[high - 1] - code - 1) // size
        )
        if branches and before[high] - before[low] <= most_fixes:
            codes[low:high] = code
            continue
        for quadrant in range(4):
            child, node = code + 1 + quadrant * size, stack[depth + quadrant]
            node[0], node[1] = level + 1, child
            node[2] = low + np.searchsorted(codes[low:high], child)
            node[3] = low + np.searchsorted(codes[low:high], child + size)
        depth += 4


def periods_of(first: Array, last: Array) -> Array:
    """The periods that time ranges touch, in order."""
    spans = np.unique(first // DAY << 32 | last // DAY + 1)
    return np.unique(spread(spans >> 32, spans & 0xFFFFFFFF))


def by_period(first: Array, last: Array) -> tuple[Array, Array, Array]:
    """The periods that time ranges touch, and bounds into the positions of each one's ranges."""
    starts, stops = first // DAY, last // DAY + 1
    periods, positions = spread(starts, stops), np.repeat(np.arange(len(first)), stops - starts)
    order = np.argsort(periods, kind="stable")
    bounds = group_bounds(periods[order])
    return periods[order[bounds[:-1]]], bounds, positions[order]
