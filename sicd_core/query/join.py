"""Score the candidates of some of the cases' legs: the core of both IRQ and IRJQ.

A pair's score for a segment is taken over all of the person's fixes near it, so no fix counts
twice, and the stretches from different leaves simply add up.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from sicd_core.base.arrays import Array, bounds_of, group_bounds, join, pack, slices
from sicd_core.base.compiled import allocating_kernel, in_threads, inline, kernel, thread_count
from sicd_core.index.boxes import segment_boxes, widen
from sicd_core.model.geo import Record, boxes_overlap
from sicd_core.query.bridge import POSITION, UNKNOWN, estimated_stretches, locate
from sicd_core.query.candidates import Candidates
from sicd_core.query.metric import MATCH, match, matched_stretches
from sicd_core.query.pruning import LEMMA_1, OUTCOMES, SCORED, falls_short, outcome_after_segment
from sicd_core.query.records import ESTIMATED, STRETCH, TICK, Scoring
from sicd_core.query.trajectories import weigh_segments
from sicd_core.store.scans import PackedLegs

_MEETING = np.dtype([("own", "i4"), ("other", "i4")])  # of two segments


class _Side(NamedTuple):
    """The decoded legs of the cases, or of the people near them."""

    met: Array  # the leg of each meeting
    bounds: Array  # of each leg's segments
    segments: Array
    fixes: Array
    boxes: Array
    gapped: Array


def score_pairs(
    candidates: Candidates, cases: PackedLegs, people: PackedLegs, scoring: Scoring
) -> tuple[Array, Array]:
    """The stretches of the pairs that were not pruned, and the count of each of the OUTCOMES."""
    own, legs = _decode(cases, candidates.own, scoring.bridge)
    queries = weigh_segments(legs, own.bounds, own.segments, own.fixes, own.boxes, scoring.bridge)
    other, _ = _decode(people, candidates.other, scoring.bridge)
    other = other._replace(boxes=widen(other.boxes, scoring.metres, scoring.seconds))

    pairs = candidates.pairs
    sizes = pairs["stop"] - pairs["start"]
    # A rising bound is learnt from the case's earlier pairs, so they stay in one piece.
    whole = group_bounds(pairs["case"]) if scoring.top_k else np.arange(len(pairs) + 1)
    share = max(sizes.sum() / (4 * thread_count() - 3), 1)
    pieces = slices(whole[pack(np.diff(bounds_of(sizes)[whole]), share)])
    results = in_threads(partial(_score, own, queries, other, scoring), [pairs[p] for p in pieces])
    counts = sum((counts for _, counts in results), np.zeros(len(OUTCOMES), np.int64))
    counts[LEMMA_1] += candidates.dropped
    return join([stretches for stretches, _ in results], STRETCH), counts


def _decode(packed: PackedLegs, met: Array, bridge: int) -> tuple[_Side, Array]:
    """Decode the legs that met, once each. Also returns their rows."""
    needed = np.zeros(len(packed.legs), bool)
    needed[met] = True
    packed = packed.take(np.flatnonzero(needed))
    bounds, segments, fixes = packed.decode()
    boxes, gapped = segment_boxes(fixes, segments, bridge)
    side = _Side(np.cumsum(needed)[met] - 1, bounds, segments, fixes, boxes, gapped)
    return side, packed.legs


@allocating_kernel
def _with_room(array: Array, size: int) -> Array:
    if size <= len(array):
        return array
    larger = np.empty(2 * size, array.dtype)
    for i in range(len(array)):
        larger[i] = array[i]
    return larger


@inline
def _ticks(segment: Record, fixes: Array) -> tuple[int, int]:
    """The first tick after a segment's lead, and how many there are up to its last fix."""
    first = fixes[segment.lead].time // TICK + 1
    return first, fixes[segment.stop - 1].time // TICK + 1 - first


@allocating_kernel
def _estimate(
    own: Record, fixes: Array, near: Array, others: _Side, scoring: Scoring, out: Array
) -> int:
    first_tick, count = _ticks(own, fixes)
    positions = np.empty((2, count), POSITION)
    for tick in range(count):
        positions[0, tick].reach = positions[1, tick].reach = UNKNOWN
    locate(fixes[own.lead : own.stop], scoring.bridge, first_tick, positions[0])
    for meeting in near:
        segment = others.segments[meeting.other]
        locate(others.fixes[segment.lead : segment.stop], scoring.bridge, first_tick, positions[1])
    return estimated_stretches(positions[0], positions[1], scoring.metres, out)


@inline
def _raise_bound(best: Array, rate: float) -> None:
    """Enter a rate among the highest, which are in rising order."""
    i = 0
    while i < len(best) and best[i] < rate:
        if i:
            best[i - 1] = best[i]
        i += 1
    if i:
        best[i - 1] = rate


@kernel
def _meet(pair: Record, own: _Side, other: _Side, meetings: Array) -> int:
    """Write which of a pair's segments meet, by the case's. Returns how many, even if too many."""
    count, at = 0, pair.start
    while at < pair.stop:
        first, leg = at, own.met[at]
        while at < pair.stop and own.met[at] == leg:
            at += 1
        for mine in range(own.bounds[leg], own.bounds[leg + 1]):
            for near in other.met[first:at]:
                for theirs in range(other.bounds[near], other.bounds[near + 1]):
                    if boxes_overlap(own.boxes[mine], other.boxes[theirs]):
                        if count < len(meetings):
                            meetings[count].own, meetings[count].other = mine, theirs
                        count += 1
    return count


@kernel
def _match_segment(
    fixes: Array, near: Array, other: _Side, scoring: Scoring, matches: Array
) -> bool:
    """Match a segment's fixes with the person's segments near it. Tells if one has a gap."""
    gapped = False
    for i in range(len(fixes)):
        matches[i].score, matches[i].identical = -1.0, False
    for meeting in near:
        segment, box = other.segments[meeting.other], other.boxes[meeting.other]
        match(fixes, other.fixes[segment.start : segment.stop], box, scoring, matches)
        gapped |= other.gapped[meeting.other]
    return gapped


@allocating_kernel
def _score(
    own: _Side, queries: Array, other: _Side, scoring: Scoring, pairs: Array
) -> tuple[Array, Array]:
    out, count = np.empty(1024, STRETCH), 0
    matches, meetings = np.empty(1024, MATCH), np.empty(1024, _MEETING)
    outcomes = np.zeros(SCORED + 1, np.int64)
    best_rates, case = np.zeros(min(scoring.top_k, len(pairs))), -1
    for pair in pairs:
        if pair.case != case:
            best_rates[:], case = 0.0, pair.case
        rate_needed = best_rates[0] if scoring.top_k else scoring.rate_needed
        met = _meet(pair, own, other, meetings)
        if met > len(meetings):
            meetings = _with_room(meetings, met)
            _meet(pair, own, other, meetings)
        near_weight, seconds_bound = pair.weight_elsewhere, pair.exposure_bound_elsewhere
        for n in range(met):
            if not n or meetings[n].own != meetings[n - 1].own:
                near_weight += queries[meetings[n].own].weight
                seconds_bound += queries[meetings[n].own].exposure_bound
        rate, rate_bound, outcome, kept, at = 0.0, near_weight, SCORED, count, 0
        if scoring.prune and seconds_bound < scoring.seconds_needed:
            outcome = LEMMA_1 if falls_short(rate_bound, rate_needed) else SCORED

        while outcome == SCORED and at < met:
            first, mine = at, meetings[at].own
            while at < met and meetings[at].own == mine:
                at += 1
            segment, query, near = own.segments[mine], queries[mine], meetings[first:at]
            fixes = own.fixes[segment.start : segment.stop]
            matches = _with_room(matches, len(fixes))
            out = _with_room(out, count + len(fixes) + _ticks(segment, own.fixes)[1])
            gapped = _match_segment(fixes, near, other, scoring, matches)
            begun = count
            count += matched_stretches(fixes, query, matches, out[count:])
            if gapped or own.gapped[mine]:
                count += _estimate(segment, own.fixes, near, other, scoring, out[count:])

            share = seconds = 0.0
            for stretch in out[begun:count]:
                stretch.case, stretch.key = case, pair.key
                share += stretch.score if stretch.source != ESTIMATED else 0.0
                seconds += stretch.last - stretch.first + stretch.step
            rate += share
            rate_bound += share - query.weight
            seconds_bound += min(seconds - query.exposure_bound, 0.0)
            if scoring.prune and seconds_bound < scoring.seconds_needed:
                outcome = outcome_after_segment(
                    rate_needed, near_weight, query.weight, share, rate_bound
                )

        outcomes[outcome] += 1
        if outcome == SCORED:
            _raise_bound(best_rates, rate)
        else:
            count = kept
    return out[:count], outcomes
