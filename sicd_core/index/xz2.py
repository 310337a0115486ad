"""The XZ2 curve of Böhm, Klump and Kriegel (1999), numbered as in GeoMesa.

A cell's *element* is the cell doubled to the north and east. A box takes the code of the
smallest cell that holds its south-west corner and whose element holds all of it. Codes follow
the quadtree depth first, so a subtree is one range. All arithmetic is on integers: positions are
cells of the finest level, `resolution`.
"""

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.base.compiled import inline, kernel
from sicd_core.model.geo import MAX_LAT, MAX_LON, Record

_FINEST_RANGES = 20_000  # a window that circles the globe would visit every cell on its way


@inline
def subtree_size(level: int, resolution: int) -> int:
    return ((1 << 2 * (resolution - level + 1)) - 1) // 3


@inline
def _cells(box: Record, resolution: int) -> tuple[int, int, int, int]:
    """The west, south, east and north cells of a box."""
    last = (1 << resolution) - 1
    return (
        min(((box.west + MAX_LON) << resolution) // (2 * MAX_LON), last),
        min(((box.south + MAX_LAT) << resolution) // (2 * MAX_LAT), last),
        min(((box.east + MAX_LON) << resolution) // (2 * MAX_LON), last),
        min(((box.north + MAX_LAT) << resolution) // (2 * MAX_LAT), last),
    )


def encode(boxes: Array, resolution: int) -> Array:
    codes = np.zeros(len(boxes), np.int64)
    _encode(boxes, resolution, codes)
    return codes


@kernel
def _encode(boxes: Array, resolution: int, codes: Array) -> None:
    for n in range(len(boxes)):
        west, south, east, north = _cells(boxes[n], resolution)
        code = 0
        for level in range(1, resolution + 1):
            shift = resolution - level
            x, y = west >> shift, south >> shift
            if (east >> shift) > x + 1 or (north >> shift) > y + 1:
                break
            code += 1 + ((x & 1) + 2 * (y & 1)) * subtree_size(level, resolution)
        codes[n] = code


def scan_ranges(windows: Array, resolution: int, most: int) -> Array:
    """Sorted ranges (first code, last code) that hold every box that overlaps a window.

    Where there would be more than `most`, the nearest are joined.
    """
    touching = np.empty((resolution + 2, len(windows), 4), np.int32)
    stack = np.empty((3 * resolution + 1, 5), np.int64)
    ranges = np.empty((_FINEST_RANGES + len(stack) + 1, 2), np.int64)
    ranges = ranges[: _descend(windows, resolution, touching, stack, ranges)]
    if len(ranges) <= most:
        return ranges
    gaps = ranges[1:, 0] - ranges[:-1, 1]
    cuts = np.sort(np.argsort(-gaps, kind="stable")[: most - 1])
    return np.column_stack([ranges[np.append(0, cuts + 1), 0], ranges[np.append(cuts, -1), 1]])


@kernel
def _descend(windows: Array, resolution: int, touching: Array, stack: Array, ranges: Array) -> int:
    """The paper's range generation, for all windows in one walk of the quadtree.

    `touching` has room for the windows that touch each cell on the path to the one being visited.
    Returns the number of ranges.
    """
    count = 0
    for window in windows:
        cells, slot, before = _cells(window, resolution), touching[0, count], touching[0, count - 1]
        slot[0], slot[1], slot[2], slot[3] = cells
        # Successive windows of a track often fall in the same cells.
        count += count == 0 or cells != (before[0], before[1], before[2], before[3])

    found, depth = 0, _push(stack, 0, (0, 0, 0, 0, count))
    while depth:
        depth -= 1
        top = stack[depth]
        level, x, y, code, inherited = top[0], top[1], top[2], top[3], top[4]
        side = 1 << resolution - level
        far_x, far_y = x + 2 * side - 1, y + 2 * side - 1
        count, covered = 0, False
        for i in range(inherited):
            west, south = touching[level, i, 0], touching[level, i, 1]
            east, north = touching[level, i, 2], touching[level, i, 3]
            if west <= far_x and x <= east and south <= far_y and y <= north:
                for edge in range(4):
                    touching[level + 1, count, edge] = touching[level, i, edge]
                count += 1
                covered |= west <= x and far_x <= east and south <= y and far_y <= north
        if not count:
            continue
        whole = covered or level == resolution or found >= _FINEST_RANGES
        if not found or ranges[found - 1, 1] < code - 1:
            ranges[found, 0] = code
            found += 1
        ranges[found - 1, 1] = code + subtree_size(level, resolution) - 1 if whole else code
        for quadrant in range(-1 if whole else 3, -1, -1):
            child = code + 1 + quadrant * subtree_size(level + 1, resolution)
            east, north = x + side // 2 * (quadrant & 1), y + side // 2 * (quadrant >> 1)
            depth = _push(stack, depth, (level + 1, east, north, child, count))
    return found


@inline
def _push(stack: Array, depth: int, cell: tuple[int, ...]) -> int:
    for i in range(len(cell)):
        stack[depth, i] = cell[i]
    return depth + 1
