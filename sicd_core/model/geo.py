"""Distance on the sphere, for use inside kernels. Coordinates are in 1e-7 degrees."""

import math
from typing import Any

from sicd_core.base.compiled import inline
from sicd_core.model.fixes import UNITS_PER_DEGREE

Record = Any  # one row of a structured array

EARTH_RADIUS = 6_371_008.8
MAX_LON = 180 * UNITS_PER_DEGREE
MAX_LAT = 90 * UNITS_PER_DEGREE
RADIANS_PER_UNIT = math.pi / MAX_LON
METRES_PER_UNIT = EARTH_RADIUS * RADIANS_PER_UNIT
ROUNDING_METRES = 1e-8  # keeps a distance that equals its bound inside it

_SMALL_ANGLE = 2e-4  # radians; below it the short series are exact to double precision


@inline
def eastward(from_lon: float, to_lon: float) -> float:
    """The signed difference in longitude, the short way round."""
    step = float(to_lon) - float(from_lon)
    if abs(step) > MAX_LON:
        step -= math.copysign(2.0 * MAX_LON, step)
    return step


@inline
def haversine(a: Record, cos_lat: float, sin_lat: float, b: Record) -> float:
    """sin² of half the angle from a to b, given the cosine and sine of a's latitude."""
    north = (float(b.lat) - float(a.lat)) * RADIANS_PER_UNIT
    east = eastward(a.lon, b.lon) * RADIANS_PER_UNIT
    if abs(north) < _SMALL_ANGLE and abs(east) < _SMALL_ANGLE:
        north2, east2 = north * north, east * east
        cos_b = cos_lat * (1 - north2 * 0.5) - sin_lat * north * (1 - north2 * (1 / 6))
        across = cos_lat * cos_b * east2 * (1 - east2 * (1 / 12))
        return max(0.25 * (north2 * (1 - north2 * (1 / 12)) + across), 0.0)
    cos_b = math.cos(b.lat * RADIANS_PER_UNIT)
    return math.sin(north / 2) ** 2 + cos_lat * cos_b * math.sin(east / 2) ** 2


@inline
def arc_metres(haversine_value: float) -> float:
    if haversine_value < _SMALL_ANGLE**2:
        return 2 * EARTH_RADIUS * math.sqrt(haversine_value) * (1 + haversine_value * (1 / 6))
    return 2 * EARTH_RADIUS * math.asin(math.sqrt(min(haversine_value, 1.0)))


@inline
def distance(a: Record, b: Record) -> float:
    """The great circle in metres."""
    lat = a.lat * RADIANS_PER_UNIT
    return arc_metres(haversine(a, math.cos(lat), math.sin(lat), b))


@inline
def boxes_overlap(a: Record, b: Record) -> bool:
    in_time = (a.first <= b.last) & (b.first <= a.last)
    in_lon = (a.west <= b.east) & (b.west <= a.east)
    return in_time & in_lon & (a.south <= b.north) & (b.south <= a.north)


@inline
def farther_than(a: Record, b: Record, metres: float) -> bool:
    """Whether distance(a, b) > metres, with no trigonometry when it plainly is not."""
    units = abs(float(b.lat) - float(a.lat)) + abs(float(b.lon) - float(a.lon))
    return units * METRES_PER_UNIT > metres and distance(a, b) > metres
