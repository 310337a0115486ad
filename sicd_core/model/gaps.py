"""Which gaps between two fixes may be bridged, and how far a person may stray inside one.

The index is built to these limits, so raising one changes the store's format.
"""

from sicd_core.base.compiled import inline
from sicd_core.model.geo import Record, distance, farther_than

DENSE_SECONDS = 60  # fixes this close in time leave nothing to estimate

_MAX_SPEED = 90.0  # m/s: over the fastest trains, under any flight
_MAX_METRES = 50_000.0  # a slow average over a longer way may hide a flight


@inline
def is_bridgeable(a: Record, b: Record, longest: int) -> bool:
    seconds = b.time - a.time
    return seconds <= longest and not farther_than(a, b, min(_MAX_SPEED * seconds, _MAX_METRES))


@inline
def reach(a: Record, b: Record) -> float:
    """Metres from the straight line between a and b beyond which no contact is estimated."""
    if b.time - a.time <= DENSE_SECONDS:
        return 0.0
    return 100.0 + min(distance(a, b) / 2, 2000.0)
