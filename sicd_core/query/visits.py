"""Visits: a pair's matches, joined for as long as the two are not seen to part.

Two successive matches belong to one visit if they are at most LONGEST_EXPOSED_GAP apart. They
also do after a break of up to LONGEST_BREAK, if neither phone reported from elsewhere in it. That
depends on the two tracks alone, so the visits that leaves cut up join to the same whole ones.
"""

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.base.compiled import inline, kernel
from sicd_core.model.fixes import MAX_BRIDGE
from sicd_core.model.gaps import is_bridgeable
from sicd_core.model.geo import Record, arc_metres, haversine
from sicd_core.model.tracks import LEAD
from sicd_core.query.people import UNLED
from sicd_core.query.records import Scoring

LONGEST_BREAK = 3 * 3600
_FLICKER_SECONDS = 6  # a jump this soon after a fix at the same place is noise
MILLIMETRES = 1000  # distances are added as whole numbers, which any order sums alike

# A visit, or as much of it as lies in one leaf. Fixes are given as rows of the case's.
VISIT = np.dtype(
    [
        ("person", "i4"),
        ("first", "i4"),  # the first matched fix
        ("last", "i4"),
        ("nearest", "i4"),
        ("since", "u4"),  # an earlier match from this time on belongs to the same visit
        ("matched", "i4"),
        ("identical", "i4"),  # matched in the same second at the same coordinates
        ("exposure", "i4"),  # seconds
        ("intervals", "i4"),  # how many INTERVAL rows hold that exposure
        ("closest", "i4"),  # millimetres
        ("distances", "i8"),  # millimetres, summed over the matched fixes
        ("shares", "i8"),  # of the infected rate
        ("stated", "?"),  # a stated stay on either side gave a match
    ]
)


@kernel
def settle(fixes: Array, segments: Array, cases: Array, metres: float) -> None:
    """Fill in since when the case of each segment has stayed within `metres` of its middle fix."""
    for n in range(len(segments)):
        segment, earliest = segments[n], n
        here = fixes[(segment.start + segment.stop) // 2]
        oldest = fixes[segment.start].time - LONGEST_BREAK
        while earliest and cases[earliest - 1] == cases[n]:
            before = segments[earliest - 1]
            if fixes[before.stop - 1].time < oldest:
                break
            there = fixes[(before.start + before.stop) // 2]
            if arc_metres(haversine(here, segment.cos_lat, segment.sin_lat, there)) > metres:
                break
            earliest -= 1
        segment.settled = max(fixes[segments[earliest].start].time, oldest)


@inline
def stayed_since(
    fix: Record, cos_lat: float, sin_lat: float, theirs: Array, earliest: int, scoring: Scoring
) -> int:
    """Since when, from `earliest` on, the person has been near `fix` up to the last of `theirs`.

    `theirs` has all of the person's fixes that are near, each after the fix before it or a LEAD
    copy of that, unless it is UNLED.
    """
    row = len(theirs) - 1
    while theirs[np.uint64(row)].time > earliest:
        other = theirs[np.uint64(row)]
        if _is_away(fix, cos_lat, sin_lat, other, scoring):
            return other.time
        row -= 1
        if other["flags"] & UNLED or not is_bridgeable(theirs[np.uint64(row)], other, MAX_BRIDGE):
            oldest = max(other.time - _FLICKER_SECONDS, earliest)
            while row >= 0 and _is_away(fix, cos_lat, sin_lat, theirs[row], scoring):
                row = row - 1 if theirs[row].time > oldest else -1
            if row < 0 or theirs[row].time <= oldest:
                # They turned up with this fix, which can match earlier ones.
                return max(other.time - scoring.seconds, earliest)
    return earliest


@inline
def _is_away(fix: Record, cos_lat: float, sin_lat: float, other: Record, scoring: Scoring) -> bool:
    """The fix that a LEAD stands for was left out for being elsewhere."""
    return bool(other["flags"] & LEAD) or haversine(fix, cos_lat, sin_lat, other) > scoring.parting


@inline
def open_visit(visit: Record, person: int, row: int, since: int) -> None:
    visit.person, visit.first, visit.since = person, row, since
    visit.matched = visit.identical = visit.exposure = visit.intervals = 0
    visit.closest, visit.distances, visit.shares, visit.stated = 2**31 - 1, 0, 0, False


@inline
def add_match(visit: Record, row: int, share: int, metres: float) -> None:
    distance = int(metres * MILLIMETRES + 0.5)
    visit.nearest = row if distance < visit.closest else visit.nearest
    visit.last, visit.closest = row, min(visit.closest, distance)
    visit.matched += 1
    visit.distances += distance
    visit.shares += share


@inline
def extend_visit(visit: Record, later: Record) -> None:
    visit.nearest = later.nearest if later.closest < visit.closest else visit.nearest
    visit.last, visit.closest = later.last, min(visit.closest, later.closest)
    visit.matched += later.matched
    visit.exposure += later.exposure
    visit.distances += later.distances
    visit.stated |= later.stated
