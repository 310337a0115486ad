"""The cases' own trajectories: segmented afresh, and weighted."""

from dataclasses import dataclass

import numpy as np

from sicd_core.arrays import Array, bounds_of
from sicd_core.compiled import kernel
from sicd_core.index.boxes import segment_boxes
from sicd_core.preprocess.segmentation import segment
from sicd_core.query.records import LONGEST_EXPOSED_GAP, QUERY, TICK
from sicd_core.settings import Settings
from sicd_core.tracks import LEAD, NOISE

COVERAGE = np.dtype([("fixes", "i8"), ("first", "i8"), ("last", "i8"), ("hours", "i8")])


@dataclass(frozen=True)
class Trajectories:
    fixes: Array
    segments: Array  # QUERY
    boxes: Array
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
    fixes = fixes[: bounds[-1]]
    found = segment(fixes, bounds, settings.segment_metres, settings.segment_seconds)
    boxes, gapped = segment_boxes(fixes, found, settings.bridge)

    owner, time = found["track"], fixes["time"]
    first, last = time[found["start"]], time[found["stop"] - 1]
    spans = last - first + 1
    step = np.where(found["start"] > bounds[owner], first - time[found["start"] - 1], 0)
    step[step > LONGEST_EXPOSED_GAP] = 0
    stake = last - first + np.maximum(step, first - boxes["first"]) + TICK * bool(settings.bridge)

    segments = np.zeros(len(found), QUERY)
    segments["case"], segments["key"] = cases["number"][owner], cases["key"][owner]
    for field in ("lead", "start", "stop"):
        segments[field] = found[field]
    segments["weight"] = spans / np.bincount(owner, spans)[owner]
    segments["step"], segments["stake"], segments["gapped"] = step, stake, gapped
    segments["case_stake"] = np.bincount(owner, stake)[owner]
    return Trajectories(fixes, segments, boxes, coverage)


@kernel
def _clip(fixes: Array, bounds: Array, starts: Array, ends: Array, coverage: Array) -> None:
    """Move each case's clean fixes in its window to the front, and measure them."""
    count = 0
    for case in range(len(starts)):
        covered = coverage[case]
        for i in range(bounds[case], bounds[case + 1]):
            time = fixes[i].time
            if starts[case] <= time < ends[case] and not fixes[i]["flags"] & (NOISE | LEAD):
                if not covered.fixes:
                    covered.first = time
                covered.hours += time // 3600 != covered.last // 3600
                covered.fixes, covered.last = covered.fixes + 1, time
                fixes[count] = fixes[i]
                count += 1
