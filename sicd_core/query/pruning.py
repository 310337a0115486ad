"""Lemmas 1 to 4: upper bounds on a pair's infected rate.

They bound the rate only, so a pair is dropped only when its exposure is bounded too. Whatever
part of the case lies in another leaf is assumed to match in full.
"""

from sicd_core.base.arrays import Array
from sicd_core.base.compiled import inline
from sicd_core.query.records import Scoring

OUTCOMES = ("lemma_1", "lemma_2", "lemma_3", "lemma_4", "scored")
LEMMA_1, LEMMA_2, LEMMA_3, LEMMA_4, SCORED = range(len(OUTCOMES))

_ROUNDING = 1e-9  # sums taken in another order must not drop a pair at the threshold


def hopeless(rate_bounds: Array, seconds_bounds: Array, scoring: Scoring) -> Array:
    """Lemma 1 for many pairs at once, before any of their fixes is decoded."""
    too_short = (seconds_bounds < scoring.seconds_needed) & scoring.prune
    return too_short & (rate_bounds < scoring.rate_needed - _ROUNDING)


@inline
def falls_short(rate_bound: float, rate_needed: float) -> bool:
    return rate_bound < rate_needed - _ROUNDING


@inline
def outcome_after_segment(
    rate_needed: float, near_weight: float, weight: float, share: float, rate_bound: float
) -> int:
    """The first lemma that rules a pair out once a segment of this weight has scored `share`.

    `near_weight` is that of the case's segments which the person may match, and `rate_bound` is
    the same with every segment scored so far at its score.
    """
    if falls_short(1 - weight + share, rate_needed):
        return LEMMA_2
    if falls_short(near_weight - weight + share, rate_needed):
        return LEMMA_3
    return LEMMA_4 if falls_short(rate_bound, rate_needed) else SCORED
