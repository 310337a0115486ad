"""A counting sort, for rows that fall into numbered groups."""

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.base.compiled import kernel
from sicd_core.base.prefetch import prefetch

_AHEAD = 16  # the place of a row is fetched this many rows early


def grouped(rows: Array, groups: Array, count: int) -> tuple[Array, Array]:
    """The rows by group and otherwise in their order, and the bounds of the `count` groups."""
    ordered, bounds = np.empty_like(rows), np.zeros(count + 2, np.int32)
    _group(rows, groups, ordered, bounds)
    return ordered, bounds[:-1]


@kernel
def _group(rows: Array, groups: Array, ordered: Array, bounds: Array) -> None:
    for group in groups:
        bounds[np.uint64(group + 2)] += 1
    for group in range(2, len(bounds)):
        bounds[group] += bounds[group - 1]
    for row in range(len(rows)):
        if row + 2 * _AHEAD < len(rows):
            prefetch(bounds, groups[row + 2 * _AHEAD] + 1)
            prefetch(ordered, bounds[np.uint64(groups[row + _AHEAD] + 1)])
        after = np.uint64(groups[row] + 1)
        ordered[np.uint64(bounds[after])] = rows[row]
        bounds[after] += 1
