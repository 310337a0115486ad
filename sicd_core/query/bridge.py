"""Exposure inside gaps, estimated from where each person probably was.

A position is interpolated between two fixes. Its uncertainty is nothing at the fixes and greatest
halfway, and grows with the gap and with the distance moved. Each tick then counts for the chance
that the two were together. docs/investigator/estimates.md tells how the constants were chosen.
"""

import math

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.base.compiled import inline, kernel
from sicd_core.model.gaps import DENSE_SECONDS, is_bridgeable, reach
from sicd_core.model.geo import METRES_PER_UNIT, RADIANS_PER_UNIT, Record, distance, eastward
from sicd_core.query.metric import extend_stretch, open_stretch
from sicd_core.query.records import ESTIMATED, TICK

# Where someone is thought to be at a tick.
POSITION = np.dtype(
    [
        ("time", "i8"),
        ("lon", "f8"),
        ("lat", "f8"),
        ("reach", "f8"),  # see gaps.reach; UNKNOWN outside any gap that can be bridged
        ("spread", "f8"),  # the uncertainty in metres
        ("east_speed", "f8"),  # m/s over the whole gap
        ("north_speed", "f8"),
    ]
)
UNKNOWN = -1.0

_SPREAD_A_METRE = 0.18
_SPREAD_A_ROOT_SECOND = 0.1
_RESTING_SPEED = 0.5  # m/s; slower than this, a direction means little
_LEAST_CHANCE = 0.05


@kernel
def locate(fixes: Array, bridge: int, first_tick: int, positions: Array) -> None:
    """Fill in the positions at the ticks after the first of these fixes, up to the last."""
    high = max(fixes[0].time // TICK + 1 - first_tick, 0)
    stop, i = min(fixes[-1].time // TICK + 1 - first_tick, len(positions)), 1
    while high < stop:
        while fixes[np.uint64(i)].time < (first_tick + high) * TICK:
            i += 1
        a, b = fixes[i - 1], fixes[i]
        low, high = high, min(b.time // TICK + 1 - first_tick, stop)
        if not is_bridgeable(a, b, bridge):
            continue
        gap, east, north = b.time - a.time, eastward(a.lon, b.lon), float(b.lat) - float(a.lat)
        farthest = widest = east_speed = north_speed = 0.0
        if gap > DENSE_SECONDS:
            farthest = reach(a, b)
            widest = _SPREAD_A_METRE * distance(a, b) + _SPREAD_A_ROOT_SECOND * math.sqrt(gap)
            east_speed = east * METRES_PER_UNIT * math.cos(a.lat * RADIANS_PER_UNIT) / gap
            north_speed = north * METRES_PER_UNIT / gap
        for tick in range(low, high):
            here = positions[tick]
            here.time = (first_tick + tick) * TICK
            along = (here.time - a.time) / gap
            here.lon, here.lat = eastward(0.0, a.lon + along * east), a.lat + along * north
            here.reach, here.spread = farthest, widest * 2 * math.sqrt(along * (1 - along))
            here.east_speed, here.north_speed = east_speed, north_speed


@inline
def _chance_together(a: Record, b: Record, metres_too_far: float) -> float:
    if metres_too_far > a.reach + b.reach:
        return 0.0
    surprise = 0.0
    if metres_too_far > 0:
        surprise = metres_too_far**2 / (2 * (a.spread**2 + b.spread**2))
    if a.reach and b.reach:  # companions also go the same way at the same speed
        apart = math.hypot(a.east_speed - b.east_speed, a.north_speed - b.north_speed)
        speeds = math.hypot(a.east_speed, a.north_speed) + math.hypot(b.east_speed, b.north_speed)
        surprise += (apart / (speeds + _RESTING_SPEED)) ** 2
    return math.exp(-surprise)


@kernel
def estimated_stretches(own: Array, other: Array, metres: float, out: Array) -> int:
    """Write the stretches of ticks at which the two may have been together to `out`."""
    count = 0
    for tick in range(len(own)):
        a, b = own[tick], other[tick]
        # Where neither has a gap, the recorded values already tell what happened.
        if a.reach == UNKNOWN or b.reach == UNKNOWN or a.reach + b.reach == 0:
            continue
        apart = distance(a, b)
        chance = _chance_together(a, b, apart - metres)
        if chance > _LEAST_CHANCE:
            if not count or out[count - 1].last != a.time - TICK:
                open_stretch(out[count], ESTIMATED, a.time - TICK, 0, a)
                count += 1
            extend_stretch(out[count - 1], a, apart, chance * TICK)
    return count
