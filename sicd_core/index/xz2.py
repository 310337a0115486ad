"""The XZ2 curve of Böhm, Klump and Kriegel (1999), numbered as in GeoMesa.

A cell's *element* is the cell doubled to the north and east. A box takes the code of the
smallest cell that holds its south-west corner and whose element holds all of it. Codes follow
the quadtree depth first, so a subtree is one range. All arithmetic is on integers: positions are
cells of the finest level, `resolution`.
"""

import numpy as np

from sicd_core.arrays import Array
from sicd_core.compiled import allocating_kernel, inline, kernel
from sicd_core.geo import MAX_LAT, MAX_LON, Record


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
    ranges = _descend(windows, resolution)
    if len(ranges) <= most:
        return ranges
    gaps = ranges[1:, 0] - ranges[:-1, 1]
    cuts = np.sort(np.argsort(-gaps, kind="stable")[: most - 1])
    return np.column_stack([ranges[np.append(0, cuts + 1), 0], ranges[np.append(cuts, -1), 1]])


@allocating_kernel
def _descend(windows: Array, resolution: int) -> Array:
    """The paper's range generation, for all windows in one walk of the quadtree."""
    # The windows that touch the cell being visited, for each level of the path to it.
    touching = np.empty((resolution + 2, len(windows), 4), np.int32)
    counts = np.zeros(resolution + 2, np.int64)
    for window in windows:
        cells, slot = _cells(window, resolution), touching[0, counts[0]]
        slot[0], slot[1], slot[2], slot[3] = cells
        before = touching[0, counts[0] - 1]
        # Successive windows of a track often fall in the same cells.
        counts[0] += counts[0] == 0 or cells != (before[0], before[1], before[2], before[3])

    limits = [0][:0]
    stack = [(0, 0, 0, 0)]
    while stack:
        level, x, y, code = stack.pop()
        side = 1 << resolution - level
        far_x, far_y = x + 2 * side - 1, y + 2 * side - 1
        count, covered = 0, False
        for i in range(counts[level]):
            west, south = touching[level, i, 0], touching[level, i, 1]
            east, north = touching[level, i, 2], touching[level, i, 3]
            if west <= far_x and x <= east and south <= far_y and y <= north:
                for edge in range(4):
                    touching[level + 1, count, edge] = touching[level, i, edge]
                count += 1
                covered |= west <= x and far_x <= east and south <= y and far_y <= north
        if not count:
            continue
        counts[level + 1] = count
        # A window that circles the globe would otherwise visit every cell on its way.
        whole = covered or level == resolution or len(limits) > 100_000
        last = code + subtree_size(level, resolution) - 1 if whole else code
        if limits and limits[-1] == code - 1:
            limits[-1] = last
        else:
            limits.append(code)
            limits.append(last)
        if not whole:
            for quadrant in range(3, -1, -1):
                child = code + 1 + quadrant * subtree_size(level + 1, resolution)
                half = side // 2
                stack.append(
                    (level + 1, x + half * (quadrant & 1), y + half * (quadrant >> 1), child)
                )
    return np.array(limits).reshape(-1, 2)
