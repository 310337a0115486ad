"""Estimates in a screening: what the plan and each leaf read of the store for them."""

from collections.abc import Iterator

import numpy as np

from sicd_core.base.arrays import (
    Array,
    bounds_of,
    group_bounds,
    is_in,
    join,
    pack,
    slices,
    spread,
    take,
)
from sicd_core.estimate.cases import CASE_STAY, Whereabouts, locate_cases
from sicd_core.estimate.rides import TICK, RideJoin
from sicd_core.estimate.sharing import StayJoin, point_boxes
from sicd_core.estimate.stays.cutting import CONTEXT_DAYS, cut_stays
from sicd_core.index.boxes import BOX, segment_boxes, touching
from sicd_core.index.xz2t import by_period
from sicd_core.model.fixes import DAY
from sicd_core.pipeline.screening.units import find_entries
from sicd_core.settings import Settings
from sicd_core.store.rosters import Rosters
from sicd_core.store.scans import PackedLegs, find_blocks, read_blocks

_FIXES_A_STAY = 10  # its work, in the SFT's terms
_FIXES_A_LEG = 4  # a stored leg takes as much memory as this many fixes


def locate(rosters: Rosters, cases: Array, settings: Settings) -> Whereabouts:
    """Where some cases stayed and moved. The days around a window help to locate its places."""
    around = cases.copy()
    around["start"] = np.maximum(cases["start"] - CONTEXT_DAYS * DAY, 0)
    around["end"] += CONTEXT_DAYS * DAY
    entries, starts, stops = find_entries(rosters, around)
    before, found = bounds_of(entries["fixes"]), []
    for span in slices(pack(before[stops] - before[starts], settings.chunk_fixes)):
        bounds, fixes = rosters.fixes(take(entries, spread(starts[span], stops[span])))
        bounds = bounds[bounds_of(stops[span] - starts[span])]
        found.append(locate_cases(cases[span], fixes, bounds, settings.bridge, settings.stay_gap))
    return joined(found)


def joined(many: list[Whereabouts]) -> Whereabouts:
    stays, ticks = [own.stays for own in many], [own.ticks for own in many]
    return Whereabouts(join(stays, CASE_STAY), join(ticks, TICK))


def for_the_sft(own: Whereabouts) -> tuple[Array, Array, Array]:
    """The case, the box and the work of each stay, and then of each tick."""
    stay, ticks = own.stays["stay"], own.ticks
    boxes = [
        point_boxes(stay["lon"], stay["lat"], stay["start"], stay["end"]),
        point_boxes(ticks["lon"], ticks["lat"], ticks["time"], ticks["time"]),
    ]
    work = np.repeat([_FIXES_A_STAY, 1], [len(stay), len(ticks)])
    return np.append(own.stays["case"], ticks["case"]), join(boxes, BOX), work


def in_leaf(own: Whereabouts, rows: Array) -> Whereabouts:
    """Those at these rising positions in `for_the_sft`."""
    stays = np.searchsorted(rows, len(own.stays))
    return Whereabouts(
        take(own.stays, rows[:stays]), take(own.ticks, rows[stays:] - len(own.stays))
    )


def join_leaf(rosters: Rosters, own: Whereabouts, settings: Settings) -> Iterator[Array]:
    """A leaf's SHARED and RIDE rows, a chunk of one kind at a time, and each by case.

    Rides are found in the legs that the index gives. Those legs also tell who came near a stay,
    and only their whole tracks are read and cut into stays.
    """
    radii = own.stays["radius"]
    at_rest = [
        StayJoin(own.stays[radii == radius], settings.theta_d) for radius in np.unique(radii)
    ]
    moving = RideJoin(own.ticks, settings.theta_d, settings.bridge)
    around = join([stays.windows for stays in at_rest], BOX)
    around = take(around, np.lexsort((around["west"], around["south"] >> 14)))  # for a tight tree
    near = np.empty(0, np.int64)
    for stored in _legs_in(rosters, join([around, moving.windows()], BOX), settings):
        keys, decoded = np.array(stored.legs["key"]), stored.decode()
        rides = moving.rides(decoded.fixes, bounds_of(stored.legs["fixes"]), keys)
        yield take(rides, np.argsort(rides["case"], kind="stable"))
        unknown = ~is_in(keys, near)[decoded.segments["track"]]
        segments = take(decoded.segments, np.flatnonzero(unknown))
        if len(around) and len(segments):
            inside = touching(segment_boxes(decoded.fixes, segments, 0), around)
            near = np.union1d(near, keys[segments["track"][inside]])
    for keys, fixes, bounds in _tracks_of(rosters, near, around, settings.chunk_fixes // 2 + 1):
        theirs = cut_stays(fixes, bounds, settings.stay_gap)
        for stays in at_rest:
            yield stays.shared(theirs, keys)


def _legs_in(rosters: Rosters, windows: Array, settings: Settings) -> Iterator[PackedLegs]:
    if len(windows):
        windows = take(windows, np.argsort(windows["last"], kind="stable"))
        blocks = find_blocks(rosters.db, rosters.snapshot, windows, settings.bridge)
        sizes = blocks["block"]["fixes"] + _FIXES_A_LEG * blocks["block"]["legs"]
        for span in slices(pack(sizes, settings.chunk_fixes / 4)):
            yield read_blocks(rosters.db, rosters.snapshot, blocks[span])


def _tracks_of(
    rosters: Rosters, keys: Array, windows: Array, most_fixes: int
) -> Iterator[tuple[Array, Array, Array]]:
    """Some of these people at a time: their keys, their fixes around the windows, and bounds."""
    if not len(keys):
        return
    margin, stored = CONTEXT_DAYS * DAY, rosters.snapshot.partitions
    days, _, _ = by_period(windows["first"] - margin, windows["last"] + margin)
    entries = rosters.entries(stored[is_in(stored["period"], days)], keys)
    entries = take(entries, np.argsort(entries["key"], kind="stable"))
    people = group_bounds(entries["key"])
    for span in slices(pack(np.diff(bounds_of(entries["fixes"])[people]), most_fixes)):
        own = people[span.start : span.stop + 1]
        bounds, fixes = rosters.fixes(entries[own[0] : own[-1]])
        yield entries["key"][own[:-1]], fixes, bounds[own - own[0]]
