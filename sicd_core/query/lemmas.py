"""Lemmas 1 to 4: upper bounds on a pair's infected rate, by which it can be dropped early.

Each tells whether its bound falls short of θ. `near_weight` is Σ P(s) over the segments that the
person is near, with all of the case's segments in other leaves counted as near. `weight` is P(s)
and `share` is P(s)·IR(s, T) of the segment that was scored last.

They bound the rate only, so a pair is dropped only when its exposure is bounded too.
"""

from enum import IntEnum

from sicd_core.base.compiled import inline

_ROUNDING = 1e-9  # sums taken in another order must not drop a pair at the threshold


class Fate(IntEnum):
    """What became of a candidate in a leaf: scored in full, or dropped by a lemma."""

    SCORED = 0
    LEMMA_1 = 1
    LEMMA_2 = 2
    LEMMA_3 = 3
    LEMMA_4 = 4


@inline
def lemma_1(theta: float, near_weight: float) -> bool:
    """Only the segments that the person is near can score."""
    return near_weight < theta - _ROUNDING


@inline
def lemma_2(theta: float, weight: float, share: float) -> bool:
    """One segment as it scored, and all others in full."""
    return share + 1 - weight < theta - _ROUNDING


@inline
def lemma_3(theta: float, near_weight: float, weight: float, share: float) -> bool:
    """One segment as it scored, and the other near ones in full."""
    return share + near_weight - weight < theta - _ROUNDING


@inline
def lemma_4(theta: float, rate_so_far: float, weight_to_come: float) -> bool:
    """All segments so far as they scored, and the remaining near ones in full."""
    return rate_so_far + weight_to_come < theta - _ROUNDING
