"""A small box as one number, so that one subtraction tells whether it may overlap a window.

Each of the six edges is a lane of ten bits. Nine hold the edge in 32nds of a cell, and wrap around
every 16 cells; the tenth keeps a borrow from reaching the next lane. The upper edges are negated,
so a box overlaps a window when no lane of their difference is negative.

The test never misses an overlap. It also passes boxes that are a 32nd of a cell away, or by chance
a multiple of 16 cells.
"""

from sicd_core.base.compiled import inline
from sicd_core.model.geo import Record

_Edges = tuple[int, int]

_STEP_BITS, _LANE_BITS, _VALUES = 5, 10, 512
_AXIS_BITS = 2 * _LANE_BITS
_SIGNS = (_VALUES // 2) * (1 + (1 << _LANE_BITS))  # of one axis
_GUARDS = sum(_VALUES << lane * _LANE_BITS for lane in range(6))
_WIDEST = 6  # cells; with a box of one cell, a wider window could wrap around


@inline
def pack_box(cells: Record, lons: _Edges, lats: _Edges, times: _Edges) -> int:
    """From the lower and upper edge on each axis, which must lie in one cell."""
    packed = _lanes(times[0], times[1], cells.time_bits)
    packed = packed << _AXIS_BITS | _lanes(lats[0], lats[1], cells.lat_bits)
    return packed << _AXIS_BITS | _lanes(lons[0], lons[1], cells.lon_bits)


@inline
def pack_window(cells: Record, box: Record) -> tuple[int, int]:
    """A BOX of any size, for `may_overlap`: its edges, and the signs of the axes that count."""
    edges = pack_box(cells, (box.east, box.west), (box.north, box.south), (box.last, box.first))
    signs = _signs(box.first, box.last, cells.time_bits)
    signs = signs << _AXIS_BITS | _signs(box.south, box.north, cells.lat_bits)
    return edges | _GUARDS, signs << _AXIS_BITS | _signs(box.west, box.east, cells.lon_bits)


@inline
def may_overlap(window: tuple[int, int], box: int) -> bool:
    return (window[0] - box) & window[1] == 0


@inline
def _lanes(plain: int, negated: int, cell_bits: int) -> int:
    shift = cell_bits - _STEP_BITS
    return (-(negated >> shift) & _VALUES - 1) << _LANE_BITS | plain >> shift & _VALUES - 1


@inline
def _signs(low: int, high: int, cell_bits: int) -> int:
    return _SIGNS if high - low <= _WIDEST << cell_bits else 0
