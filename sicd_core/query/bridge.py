"""Exposure inside gaps, estimated from where each person probably was.

A position is interpolated between two fixes. Its uncertainty is nothing at the fixes and greatest
halfway, and grows with the gap and with the distance moved. Each tick then counts for the chance
that the two were together.
"""

import math

import numpy as np

from sicd_core.arrays import Array
from sicd_core.compiled import inline, kernel
from sicd_core.gaps import DENSE_SECONDS, is_bridgeable, reach
from sicd_core.geo import Record, distance, eastward
from sicd_core.query.metric import extend_stretch, open_stretch
from sicd_core.query.records import ESTIMATED, TICK, Scoring

# Where someone is thought to be at a tick. A negative `spread` means unknown.
POSITION = np.dtype(
    [
        ("time", "i8"),
        ("lon", "f8"),
        ("lat", "f8"),
        ("spread", "f8"),
        ("reach", "f8"),
        ("moved", "f8"),
        ("gap", "f8"),
        ("u", "f8"),
    ]
)


@kernel
def locate(fixes: Array, bridge: int, first_tick: int, positions: Array) -> None:
    """Fill in the positions at the ticks after the first of these fixes, up to the last."""
    for i in range(1, len(fixes)):
        a, b = fixes[i - 1], fixes[i]
        low = max(a.time // TICK + 1 - first_tick, 0)
        high = min(b.time // TICK + 1 - first_tick, len(positions))
        if low >= high or not is_bridgeable(a, b, bridge):
            continue
        gap, east, north = b.time - a.time, eastward(a.lon, b.lon), float(b.lat) - float(a.lat)
        widest, farthest = 0.0, reach(a, b)
        if gap > DENSE_SECONDS:
            widest = 0.2 * distance(a, b) + math.sqrt(gap)
        for tick in range(low, high):
            here = positions[tick]
            here.time = (first_tick + tick) * TICK
            along = (here.time - a.time) / gap
            here.lon, here.lat = eastward(0.0, a.lon + along * east), a.lat + along * north
            here.spread, here.reach = widest * 2 * math.sqrt(along * (1 - along)), farthest


@inline
def _chance_together(a: Record, b: Record, apart: float, metres: float) -> float:
    if apart > metres + a.reach + b.reach:
        return 0.0
    return 1.0 if apart <= metres + math.hypot(a.spread, b.spread) else 0.0


@kernel
def estimated_stretches(own: Array, other: Array, scoring: Scoring, out: Array) -> int:
    """Write the stretches of ticks at which the two may have been together to `out`."""
    count = 0
    for tick in range(len(own)):
        a, b = own[tick], other[tick]
        # Where neither has a gap, the recorded values already tell what happened.
        if a.spread < 0 or b.spread < 0 or a.reach + b.reach == 0:
            continue
        apart = distance(a, b)
        chance = _chance_together(a, b, apart, scoring.metres)
        if chance > 0:
            if not count or out[count - 1].last != a.time - TICK:
                open_stretch(out[count], ESTIMATED, a.time - TICK, 0, a)
                count += 1
            extend_stretch(out[count - 1], a, apart, chance * TICK)
    return count
