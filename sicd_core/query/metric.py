"""The paper's st_cor (equations 1 and 2): how closely a person matches each fix of a case."""

import math

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.base.compiled import inline, kernel
from sicd_core.model.geo import RADIANS_PER_UNIT, Record, arc_metres, flat_scales, haversine
from sicd_core.model.tracks import STATED
from sicd_core.query.records import LONGEST_EXPOSED_GAP, RECORDED, STATED_STAY, Scoring

# The best match so far of one fix of the case. A score below zero means none.
MATCH = np.dtype(
    [("score", "f8"), ("metres", "f8"), ("stated", "?"), ("identical", "?")], align=True
)


@kernel
def match(own: Array, other: Array, near: Record, scoring: Scoring, matches: Array) -> None:
    """Improve the matches of the case's fixes `own` with one segment of a person.

    `near` is a box that holds everything in range of that segment.
    """
    seconds, time_terms, space_weight = scoring.seconds, scoring.time_terms, scoring.space_weight
    east_scale, north_scale = flat_scales(near)
    decay, later = -1 / scoring.metres, 0
    for i in range(len(own)):
        fix, best = own[i], matches[i]
        time, lon, lat, highest = fix.time, fix.lon, fix.lat, best.score
        if time > near.last:
            return
        if time < near.first or not (
            near.west <= lon <= near.east and near.south <= lat <= near.north
        ):
            continue
        while later < len(other) and other[later].time < time:
            later += 1
        cos_lat = sin_lat = math.nan
        # Outward in time on each side: only a fix nearer than all before it can score higher.
        for first, stop, step in ((later, len(other), 1), (later - 1, -1, -1)):
            nearest = scoring.haversine
            for j in range(first, stop, step):
                theirs = other[np.uint64(j)]
                delay = np.uint64(abs(theirs.time - time))
                if delay > seconds or space_weight + time_terms[delay] < highest:
                    break
                east, north = float(theirs.lon - lon), float(theirs.lat - lat)
                if east_scale * east * east + north_scale * north * north >= nearest:
                    continue
                if math.isnan(cos_lat):
                    cos_lat, sin_lat = (
                        math.cos(lat * RADIANS_PER_UNIT),
                        math.sin(lat * RADIANS_PER_UNIT),
                    )
                angle = haversine(fix, cos_lat, sin_lat, theirs)
                if angle < nearest:
                    nearest, metres = angle, arc_metres(angle)
                    score = space_weight * math.exp(metres * decay) + time_terms[delay]
                    stated = ((fix["flags"] | theirs["flags"]) & STATED) != 0
                    best.identical |= angle == 0 and delay == 0 and not stated
                    if score > highest or (score == highest and metres < best.metres):
                        best.score, best.metres, best.stated = score, metres, stated
                        highest = score


@inline
def open_stretch(stretch: Record, source: int, first: int, step: int, place: Record) -> None:
    stretch.source, stretch.first, stretch.step = source, first, step
    stretch.count = stretch.identical = 0
    stretch.closest, stretch.metres, stretch.score = np.inf, 0.0, 0.0
    stretch.start_lon, stretch.start_lat = place.lon, place.lat


@inline
def extend_stretch(stretch: Record, place: Record, metres: float, score: float) -> None:
    stretch.last, stretch.end_lon, stretch.end_lat = place.time, place.lon, place.lat
    stretch.count += 1
    stretch.metres += metres
    stretch.score += score
    if metres < stretch.closest:
        stretch.closest, stretch.near_lon, stretch.near_lat = metres, place.lon, place.lat


@kernel
def matched_stretches(own: Array, query: Record, matches: Array, out: Array) -> int:
    """Write a segment's stretches of matched fixes to `out`, and return how many there are."""
    count, share = 0, query.weight / len(own)
    for i in range(len(own)):
        if matches[i].score < 0:
            continue
        source = STATED_STAY if matches[i].stated else RECORDED
        step = own[i].time - own[i - 1].time if i else query.step
        if step > LONGEST_EXPOSED_GAP:
            step = 0
        if not (i and step and matches[i - 1].score >= 0 and out[count - 1].source == source):
            open_stretch(out[count], source, own[i].time, step, own[i])
            count += 1
        extend_stretch(out[count - 1], own[i], matches[i].metres, share * matches[i].score)
        out[count - 1].identical += matches[i].identical
    return count
