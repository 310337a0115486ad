"""Join some of the cases' segments with their candidates: the core of both IRQ and IRJQ.

A pair's score for a segment is taken over all of the person's fixes near it, so no fix counts
twice, and the stretches from different leaves simply add up.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from sicd_core.arrays import Array, bounds_of, group_bounds, join, pack, slices, take
from sicd_core.compiled import allocating_kernel, in_threads, inline, thread_count
from sicd_core.geo import Record
from sicd_core.index.boxes import overlapping, segment_boxes, widen
from sicd_core.query.bridge import POSITION, UNKNOWN, estimated_stretches, locate
from sicd_core.query.metric import MATCH, match, matched_stretches
from sicd_core.query.pruning import LEMMA_1, OUTCOMES, SCORED, falls_short, outcome_after_segment
from sicd_core.query.records import ESTIMATED, STRETCH, TICK, Scoring
from sicd_core.store.scans import Candidates

# A case and a person with a segment near one of its own. Its meetings are start:stop.
_PAIR = np.dtype(
    [("case", "i8"), ("start", "i8"), ("stop", "i8"), ("near_weight", "f8"), ("stake", "f8")]
)


class Meetings(NamedTuple):
    """Each of a case's segments with each segment near it, by case, person and own segment."""

    own: Array
    other: Array
    near: Array  # a box around all that is in range of the other
    gapped: Array


class Side(NamedTuple):
    segments: Array
    fixes: Array


def find_meetings(
    queries: Array, windows: Array, candidates: Candidates, scoring: Scoring, most: int
) -> Iterator[tuple[Array, Meetings, Array]]:
    """The meetings of these segments, which are by case and time, and the pairs that they form.

    They come in lots of about `most`, so that a crowd does not fill the memory. A lot comes
    with its own part of the segments, and is a leaf in small.
    """
    boxes, gapped = segment_boxes(candidates.fixes, candidates.segments, scoring.bridge)
    lots = overlapping(windows, boxes, np.array(queries["key"]), candidates.keys, most)
    for span, (own, other) in lots:
        yield queries[span], *_group(queries[span], own, other, candidates, boxes, gapped, scoring)


def _group(
    queries: Array,
    own: Array,
    other: Array,
    candidates: Candidates,
    boxes: Array,
    gapped: Array,
    scoring: Scoring,
) -> tuple[Meetings, Array]:
    keys = candidates.keys[other]
    order = np.lexsort((keys, queries["case"][own]))
    own, other, keys = own[order], other[order], keys[order]
    cases = queries["case"][own]
    bounds = group_bounds(cases, keys)

    pairs = np.empty(len(bounds) - 1, _PAIR)
    pairs["start"], pairs["stop"], pairs["case"] = bounds[:-1], bounds[1:], cases[bounds[:-1]]
    distinct = np.zeros(len(own), bool)
    distinct[group_bounds(own, keys)[:-1]] = True
    whole_case = queries["case_stake"][own[bounds[:-1]]]
    for bound, field, total in (("near_weight", "weight", 1), ("stake", "stake", whole_case)):
        elsewhere = total - np.bincount(queries["case"], queries[field])[pairs["case"]]
        near = np.add.reduceat(queries[field][own] * distinct, bounds[:-1], dtype=float)
        pairs[bound] = np.maximum(elsewhere, 0) + near
    if scoring.top_k:  # the likeliest first, so that the bound rises early
        pairs = take(pairs, np.lexsort((-pairs["near_weight"], pairs["case"])))
    near_boxes = widen(take(boxes, other), scoring.metres, scoring.seconds)
    return Meetings(own, other, near_boxes, gapped[other] | queries["gapped"][own]), pairs


def score_pairs(
    pairs: Array, meetings: Meetings, cases: Side, candidates: Candidates, scoring: Scoring
) -> tuple[Array, Array]:
    """The stretches of the pairs that were not pruned, and the count of each of the OUTCOMES."""
    sizes = pairs["stop"] - pairs["start"]
    # A rising bound is learnt from the case's earlier pairs, so they stay in one piece.
    whole = group_bounds(pairs["case"]) if scoring.top_k else np.arange(len(pairs) + 1)
    share = max(sizes.sum() / (4 * thread_count() - 3), 1)
    pieces = slices(whole[pack(np.diff(bounds_of(sizes)[whole]), share)])
    others = Side(candidates.segments, candidates.fixes)
    score = partial(_score, meetings, cases, others, candidates.keys, scoring)
    results = in_threads(score, [pairs[piece] for piece in pieces])
    counts = sum((counts for _, counts in results), np.zeros(len(OUTCOMES), np.int64))
    return join([stretches for stretches, _ in results], STRETCH), counts


@allocating_kernel
def _with_room(array: Array, size: int) -> Array:
    if size <= len(array):
        return array
    larger = np.empty(2 * size, array.dtype)
    for i in range(len(array)):
        larger[i] = array[i]
    return larger


@inline
def _ticks(query: Record, fixes: Array) -> tuple[int, int]:
    """The first tick after a segment's lead, and how many there are up to its last fix."""
    first = fixes[query.lead].time // TICK + 1
    return first, fixes[query.stop - 1].time // TICK + 1 - first


@allocating_kernel
def _estimate(
    query: Record, fixes: Array, near: Array, others: Side, scoring: Scoring, out: Array
) -> int:
    first_tick, count = _ticks(query, fixes)
    positions = np.empty((2, count), POSITION)
    for tick in range(count):
        positions[0, tick].reach = positions[1, tick].reach = UNKNOWN
    locate(fixes[query.lead : query.stop], scoring.bridge, first_tick, positions[0])
    for n in near:
        segment = others.segments[n]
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


@allocating_kernel
def _score(
    meetings: Meetings, cases: Side, others: Side, keys: Array, scoring: Scoring, pairs: Array
) -> tuple[Array, Array]:
    out, count = np.empty(1024, STRETCH), 0
    matches = np.empty(1024, MATCH)
    outcomes = np.zeros(SCORED + 1, np.int64)
    best_rates, case = np.zeros(min(scoring.top_k, len(pairs))), -1
    for pair in pairs:
        if pair.case != case:
            best_rates[:], case = 0.0, pair.case
        rate_needed = best_rates[0] if scoring.top_k else scoring.rate_needed
        rate, rate_bound, seconds_bound = 0.0, pair.near_weight, pair.stake
        outcome, kept, at = SCORED, count, pair.start
        if scoring.prune and seconds_bound < scoring.seconds_needed:
            outcome = LEMMA_1 if falls_short(rate_bound, rate_needed) else SCORED

        while outcome == SCORED and at < pair.stop:
            first = at
            while at < pair.stop and meetings.own[at] == meetings.own[first]:
                at += 1
            query, near = cases.segments[meetings.own[first]], meetings.other[first:at]
            own = cases.fixes[query.start : query.stop]
            matches = _with_room(matches, len(own))
            out = _with_room(out, count + len(own) + _ticks(query, cases.fixes)[1])
            for i in range(len(own)):
                matches[i].score, matches[i].identical = -1.0, False
            for n in range(first, at):
                segment = others.segments[meetings.other[n]]
                other = others.fixes[segment.start : segment.stop]
                match(own, other, meetings.near[n], scoring, matches)
            begun = count
            count += matched_stretches(own, query, matches, out[count:])
            if meetings.gapped[first:at].any():
                count += _estimate(query, cases.fixes, near, others, scoring, out[count:])

            share = seconds = 0.0
            for stretch in out[begun:count]:
                stretch.case, stretch.key = case, keys[near[0]]
                share += stretch.score if stretch.source != ESTIMATED else 0.0
                seconds += stretch.last - stretch.first + stretch.step
            rate += share
            rate_bound += share - query.weight
            seconds_bound += min(seconds - query.stake, 0.0)
            if scoring.prune and seconds_bound < scoring.seconds_needed:
                outcome = outcome_after_segment(
                    rate_needed, pair.near_weight, query.weight, share, rate_bound
                )

        outcomes[outcome] += 1
        if outcome == SCORED:
            _raise_bound(best_rates, rate)
        else:
            count = kept
    return out[:count], outcomes
