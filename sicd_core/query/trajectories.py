"""The cases' own trajectories: segmented afresh, weighted, and packed as legs."""

from dataclasses import dataclass

import numpy as np

from sicd_core.base.arrays import Array, bounds_of
from sicd_core.base.compiled import kernel
from sicd_core.index.boxes import segment_boxes
from sicd_core.model.tracks import LEAD, NOISE
from sicd_core.preprocess.legs import as_segments, leg_bounds
from sicd_core.preprocess.segmentation import segment
from sicd_core.query.records import CASE_LEG, LONGEST_EXPOSED_GAP, QUERY, TICK
from sicd_core.settings import Settings
from sicd_core.store import codec

COVERAGE = np.dtype([("fixes", "i8"), ("first", "i8"), ("last", "i8"), ("hours", "i8")])


@dataclass(frozen=True)
class Trajectories:
    legs: Array  # CASE_LEG
    boxes: Array  # of the legs
    encoded: Array
    coverage: Array  # for each case


def build_trajectories(
    fixes: Array, bounds: Array, cases: Array, settings: Settings
) -> Trajectories:
    """`fixes[bounds[i]:bounds[i + 1]]`, as stored, take in the window of `cases[i]`.

    A case has the fields number, key, start and end. The fixes' memory is reused.
    """
    coverage = np.zeros(len(cases), COVERAGE)
    _clip(fixes, bounds, np.array(cases["start"]), np.array(cases["end"]), coverage)
    bounds = bounds_of(coverage["fixes"])
    fixes, time = fixes[: bounds[-1]], fixes["time"]
    segments = segment(fixes, bounds, settings.segment_metres, settings.segment_seconds)
    members = leg_bounds(fixes, segments)
    encoded, places = codec.encode(codec.Segmented(members, segments, fixes))
    whole = as_segments(segments, members)
    boxes, _ = segment_boxes(fixes, whole, settings.bridge)

    owner, legs = np.array(whole["track"]), np.zeros(len(whole), CASE_LEG)
    legs["case"], legs["key"] = cases["number"][owner], cases["key"][owner]
    legs["start"], legs["stop"] = places[:-1], places[1:]
    legs["segments"], legs["fixes"] = np.diff(members), whole["stop"] - whole["lead"]
    seconds = np.diff(bounds_of(_spans(time, segments))[members])
    legs["case_seconds"] = np.bincount(owner, seconds)[owner]
    legs["weight"] = seconds / legs["case_seconds"]
    legs["step"] = np.where(whole["start"] > bounds[owner], _steps(time, whole), 0)
    legs["exposure_bound"] = _exposure_bounds(
        time, whole, boxes, legs["step"], settings.bridge, legs["segments"]
    )
    legs["case_exposure_bound"] = np.bincount(owner, legs["exposure_bound"])[owner]
    return Trajectories(legs, boxes, encoded, coverage)


def weigh_segments(
    legs: Array, bounds: Array, segments: Array, fixes: Array, boxes: Array, bridge: int
) -> Array:
    """The QUERY of each segment of some decoded legs."""
    time, queries = fixes["time"], np.empty(len(segments), QUERY)
    queries["weight"] = _spans(time, segments) / legs["case_seconds"][segments["track"]]
    queries["step"] = _steps(time, segments)
    queries["step"][bounds[:-1]] = legs["step"]
    queries["exposure_bound"] = _exposure_bounds(time, segments, boxes, queries["step"], bridge, 1)
    return queries


def _spans(time: Array, segments: Array) -> Array:
    return time[segments["stop"] - 1] - time[segments["start"]] + 1


def _steps(time: Array, segments: Array) -> Array:
    steps = time[segments["start"]] - time[segments["start"] - 1]
    return np.where(steps > LONGEST_EXPOSED_GAP, 0, steps)


def _exposure_bounds(
    time: Array, segments: Array, boxes: Array, steps: Array, bridge: int, parts: Array | int
) -> Array:
    """From the earliest exposure that each can join, and a tick more for each part's estimate."""
    earliest = np.minimum(time[segments["start"]] - steps, boxes["first"])
    return boxes["last"] - earliest + parts * TICK * bool(bridge)


@kernel
def _clip(fixes: Array, bounds: Array, starts: Array, ends: Array, coverage: Array) -> None:
    """Move each case's clean fixes in its window to the front, and measure them."""
    count = 0
    for case in range(len(starts)):
        start, end, begun, hours, next_hour = starts[case], ends[case], count, 0, 0
        for i in range(bounds[case], bounds[case + 1]):
            fix = fixes[np.uint64(i)]
            if start <= fix.time < end and not fix["flags"] & (NOISE | LEAD):
                if fix.time >= next_hour:
                    hours, next_hour = hours + 1, (fix.time // 3600 + 1) * 3600
                if count < i:
                    fixes[count] = fix
                count += 1
        if count > begun:
            covered = coverage[case]
            covered.fixes, covered.hours = count - begun, hours
            covered.first, covered.last = fixes[begun].time, fixes[count - 1].time
