"""Pair cases with the people near them, from the boxes of their legs alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sicd_core.base.arrays import Array, bounds_of, group_bounds, spread, take
from sicd_core.index.boxes import overlapping
from sicd_core.query.pruning import hopeless
from sicd_core.query.records import PAIR, Scoring
from sicd_core.store.scans import boxes_of


class Candidates(NamedTuple):
    """Pairs, and their meetings: each leg of the case with each of the person's that is near it.

    A pair's meetings are in the order of the case's legs.
    """

    pairs: Array
    own: Array
    other: Array
    dropped: int  # further pairs, which Lemma 1 ruled out


def find_candidates(
    legs: Array, windows: Array, others: Array, scoring: Scoring, most: int
) -> Iterator[Candidates]:
    """The candidates of the cases' legs, which are by case and time, among other people's legs.

    They come in lots of about `most` meetings, so that a crowd does not fill the memory. A lot is
    for some of the cases' legs, and is a leaf in small.
    """
    boxes, keys = boxes_of(others, scoring.bridge), np.array(others["key"])
    for span, (own, other) in overlapping(windows, boxes, np.array(legs["key"]), keys, most):
        found = _pair_up(legs[span], own, other, keys[other], scoring)
        yield found._replace(own=found.own + span.start)


def _pair_up(legs: Array, own: Array, other: Array, keys: Array, scoring: Scoring) -> Candidates:
    order = np.lexsort((keys, legs["case"][own]))
    own, other, keys = own[order], other[order], keys[order]
    bounds = group_bounds(legs["case"][own], keys)
    heads = take(legs, own[bounds[:-1]])

    pairs = np.empty(len(heads), PAIR)
    pairs["case"], pairs["key"] = heads["case"], keys[bounds[:-1]]
    distinct = np.zeros(len(own), bool)
    distinct[group_bounds(own, keys)[:-1]] = True
    upper = {}
    for field, total in (("weight", 1), ("exposure_bound", heads["case_exposure_bound"])):
        here = np.bincount(legs["case"], legs[field])[heads["case"]]
        pairs[f"{field}_elsewhere"] = elsewhere = np.maximum(total - here, 0)
        upper[field] = elsewhere + np.add.reduceat(legs[field][own] * distinct, bounds[:-1])

    kept = np.flatnonzero(~hopeless(upper["weight"], upper["exposure_bound"], scoring))
    if scoring.top_k:  # the likeliest first, so that the bound rises early
        kept = kept[np.lexsort((-upper["weight"][kept], pairs["case"][kept]))]
    pairs, starts, stops = take(pairs, kept), bounds[kept], bounds[kept + 1]
    places, meetings = bounds_of(stops - starts), spread(starts, stops)
    pairs["start"], pairs["stop"] = places[:-1], places[1:]
    return Candidates(pairs, own[meetings], other[meetings], len(heads) - len(pairs))
