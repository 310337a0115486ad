"""Candidates: the people who may match some fixes of a case, and which fixes those are."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sicd_core.base.arrays import Array, bounds_of, group_bounds, take
from sicd_core.base.compiled import inline, kernel
from sicd_core.base.counting import grouped
from sicd_core.index.boxes import BOX, widen
from sicd_core.index.grid import Cells, FixGrid, find_ranges, search
from sicd_core.model.geo import Record
from sicd_core.query.exposure import LONGEST_EXPOSED_GAP
from sicd_core.query.records import Scoring, Trajectories

# Successive fixes start:stop of a case's segment, so close that they are looked up as one.
PROBE = np.dtype(
    [
        ("query", "i4"),  # its case, counted among those that are being joined
        ("segment", "i4"),
        ("start", "i4"),
        ("stop", "i4"),
        ("unbroken_from", "i4"),  # the leaf has all of the case's fixes from this row to here
        ("step", "i2"),  # the seconds before its first fix that can be exposed
        ("seconds", "i2"),  # and those between its fixes
    ]
)

# A probe, and a person's fixes start:stop, among which are all that are in its range.
MEETING = np.dtype([("probe", "i4"), ("start", "i4"), ("stop", "i4")])

# A case and a person, with their meetings start:stop, which are in time order.
CANDIDATE = np.dtype(
    [
        *((field, "i4") for field in ("query", "person", "start", "stop")),
        ("near_weight", "f8"),  # these two are bounds for the lemmas, which `irq` fills in
        ("most_seconds", "i8"),
    ]
)

_MEETINGS_AT_ONCE = 1 << 17  # they stay in the processor's cache
_PROBE_SECONDS, _PROBE_GAP = 240, 60


class Candidates(NamedTuple):
    pairs: Array  # CANDIDATE, by case and person
    meetings: Array
    probes: Array


class _LookUp(NamedTuple):
    probes: Array
    windows: Array  # the BOX of each probe's range
    ranges: Array  # of the grid's entries
    range_bounds: Array  # of each probe
    selves: Array  # each case's own number among the people, or -1
    hits: Array  # room for the entries that one range gives
    latest: Array  # each person's last meeting, if they have one


def cut_probes(
    own: Trajectories, legs: Array, near: Array, scoring: Scoring
) -> tuple[Array, Array]:
    """The PROBE rows of the `near` legs, which are by case and time, and their ranges' boxes."""
    probes, boxes = (np.empty(legs["fixes"][near].sum(), dtype) for dtype in (PROBE, BOX))
    head = own.fixes[own.segments[legs[0]["start"]]["start"]]
    cells = Cells.suiting(scoring.metres, scoring.seconds, int(head["lat"]))
    count = _cut_probes(own, legs, near, cells, probes, boxes)
    return probes[:count], widen(boxes[:count], scoring.metres, scoring.seconds)


def find_candidates(
    probes: Array, windows: Array, grid: FixGrid, selves: Array, people: int, scoring: Scoring
) -> Iterator[Candidates]:
    """The candidates that `cut_probes`' rows meet in the grid, a few cases at a time."""
    hits = np.empty(len(grid.entries) + 1, np.int32)
    look = _LookUp(
        probes, windows, *find_ranges(grid, windows), selves, hits, np.zeros(people, np.int32)
    )
    bounds, done, room = group_bounds(probes["query"]), 0, _MEETINGS_AT_ONCE
    while done < len(bounds) - 1:
        meetings, met = np.empty(room + people, MEETING), np.empty(room + people, np.int32)
        cases, count = _meet(grid, look, bounds[done:], room, meetings, met)
        done, room = done + cases, room if cases else 2 * room
        if count:
            yield _pair_up(probes, *grouped(meetings[:count], met[:count], people), scoring)


def _pair_up(probes: Array, meetings: Array, bounds: Array, scoring: Scoring) -> Candidates:
    """From the meetings by person, with each person's bounds."""
    pairs, queries = np.empty(len(meetings), CANDIDATE), np.empty(len(meetings), np.int32)
    count = _list_pairs(probes, meetings, bounds, pairs, queries)
    pairs, queries = pairs[:count], queries[:count]
    if scoring.top_k:  # the likeliest first, so that the bound rises early
        sizes = bounds_of((probes["stop"] - probes["start"])[meetings["probe"]])
        pairs = take(pairs, np.lexsort((sizes[pairs["start"]] - sizes[pairs["stop"]], queries)))
    else:
        pairs, _ = grouped(pairs, queries, queries.max() + 1)
    return Candidates(pairs, meetings, probes)


@kernel
def _cut_probes(
    own: Trajectories, legs: Array, near: Array, cells: Cells, probes: Array, boxes: Array
) -> int:
    """Write the PROBE rows of the near legs and the BOX of each, and return how many there are."""
    width, height = 1 << cells.lon_bits, 1 << cells.lat_bits
    count, query, unbroken_from = 0, -1, 0
    for n in range(len(legs)):
        leg = legs[n]
        another_case = n == 0 or leg.case != legs[n - 1].case
        query += another_case
        if another_case or leg.start != legs[n - 1].stop:
            unbroken_from = own.segments[leg.start].start
        if not near[n]:
            continue
        for segment in range(leg.start, leg.stop):
            start, stop = own.segments[segment].start, own.segments[segment].stop
            step = own.segments[segment].step
            while start < stop:
                probe, box = probes[count], boxes[count]
                probe.query, probe.segment, probe.unbroken_from = query, segment, unbroken_from
                probe.start, probe.step = start, step if step <= LONGEST_EXPOSED_GAP else 0
                start += _fill_box(own.fixes[start:stop], width, height, box)
                probe.stop, probe.seconds, count = start, box.last - box.first, count + 1
                step = own.fixes[min(start, stop - 1)].time - box.last
    return count


@inline
def _fill_box(fixes: Array, width: int, height: int, box: Record) -> int:
    """Put as many of the first fixes in the box as make one probe, and return how many."""
    head, count = fixes[0], 1
    west, south, east, north, last = head.lon, head.lat, head.lon, head.lat, head.time
    for fix in fixes[1:]:
        late = (fix.time - last > _PROBE_GAP) | (fix.time - head.time > _PROBE_SECONDS)
        if late | (abs(fix.lon - head.lon) > width) | (abs(fix.lat - head.lat) > height):
            break
        west, east = min(west, fix.lon), max(east, fix.lon)
        south, north = min(south, fix.lat), max(north, fix.lat)
        last, count = fix.time, count + 1
    box.west, box.south, box.east, box.north = west, south, east, north
    box.first, box.last = head.time, last
    return count


@kernel
def _meet(
    grid: FixGrid, look: _LookUp, bounds: Array, room: int, meetings: Array, met: Array
) -> tuple[int, int]:
    """Write the meetings of the cases whose probes have these bounds, and whom each is with.

    Stops before a case that overfills the room. Returns the numbers of cases and of meetings.
    """
    count = 0
    for case in range(len(bounds) - 1):
        before = count
        for probe in range(bounds[case], bounds[case + 1]):
            count = _look_up(grid, look, probe, meetings, met, count)
            if count > room:
                return case, before
        if 2 * count > room:
            return case + 1, count
    return len(bounds) - 1, count


@inline
def _look_up(
    grid: FixGrid, look: _LookUp, probe: int, meetings: Array, met: Array, count: int
) -> int:
    """Add a probe's meetings, one for each person in its window. Returns the new count."""
    window, oneself, first = look.windows[probe], look.selves[look.probes[probe].query], count
    for number in range(look.range_bounds[probe], look.range_bounds[probe + 1]):
        for hit in look.hits[: search(grid, window, look.ranges, number, look.hits)]:
            entry = grid.entries[np.uint64(hit)]
            latest = look.latest[np.uint64(entry.person)]
            if first <= latest < count and met[np.uint64(latest)] == entry.person:
                meeting = meetings[np.uint64(latest)]
                meeting.start = min(meeting.start, entry.start)
                meeting.stop = max(meeting.stop, entry.stop)
            elif entry.person != oneself:
                meeting, met[np.uint64(count)] = meetings[np.uint64(count)], entry.person
                meeting.probe, meeting.start, meeting.stop = probe, entry.start, entry.stop
                look.latest[np.uint64(entry.person)] = count
                count += 1
    return count


@kernel
def _list_pairs(probes: Array, meetings: Array, bounds: Array, pairs: Array, queries: Array) -> int:
    """Write each person's CANDIDATE rows, and apart from them their cases. Returns how many."""
    count = 0
    for person in range(len(bounds) - 1):
        previous = -1
        for n in range(bounds[person], bounds[person + 1]):
            query = probes[np.uint64(meetings[np.uint64(n)].probe)].query
            if query != previous:
                pair, queries[count] = pairs[count], query
                pair.query, pair.person, pair.start = query, person, n
                count, previous = count + 1, query
            pairs[np.uint64(count - 1)].stop = n + 1
    return count
