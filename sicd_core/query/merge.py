"""From the stretches of all leaves to the listed pairs and their episodes."""

from dataclasses import dataclass

import numpy as np

from sicd_core.base.arrays import Array, group_bounds, join, owners, pack, slices, spread, take
from sicd_core.base.compiled import in_threads
from sicd_core.model.fixes import DAY, UNITS_PER_DEGREE
from sicd_core.query.records import ESTIMATED, LONGEST_EXPOSED_GAP, STRETCH, TICK, Scoring

Columns = dict[str, Array]

# Each pair gets its own era of one long time line, so that one search serves all pairs.
_ERA_BITS = 33
_RATE_DECIMALS = 12  # so that a sum such as 0.1 + 0.4 is not above 0.5


@dataclass(frozen=True)
class _Timeline:
    """Disjoint intervals in order, each with the seconds of exposure spread evenly over it."""

    starts: Array
    ends: Array
    seconds: Array

    def before(self, times: Array) -> Array:
        """The exposure up to each time."""
        if not len(self.starts):
            return np.zeros(len(times))
        i = np.maximum(np.searchsorted(self.starts, times, "right") - 1, 0)
        lengths = self.ends[i] - self.starts[i]
        inside = (
            np.clip(times - self.starts[i], 0, lengths) * self.seconds[i] / np.maximum(lengths, 1)
        )
        return (np.cumsum(self.seconds) - self.seconds)[i] + inside


def _peak_day(timelines: list[_Timeline], pair_count: int) -> Array:
    """Each pair's most exposure in 24 hours. The best day begins or ends with an interval."""
    edges = np.concatenate([edge for line in timelines for edge in (line.starts, line.ends - DAY)])
    seconds = sum(line.before(edges + DAY) - line.before(edges) for line in timelines)
    peaks = np.zeros(pair_count)
    np.maximum.at(peaks, edges >> _ERA_BITS, seconds)
    return peaks


def merge_leaves(
    found: list[Array], case_count: int, scoring: Scoring, most_stretches: int
) -> list[tuple[Columns, Columns]]:
    """The pairs to list and their episodes, from each leaf's stretches by case.

    They come a few cases at a time, so that a crowd's stretches need not fit in memory at once.
    """
    cases = [np.array(stretches["case"]) for stretches in found]
    sizes = sum((np.bincount(c, minlength=case_count) for c in cases), np.zeros(case_count, int))

    def merge(span: slice) -> tuple[Columns, Columns]:
        parts = [
            stretches[slice(*np.searchsorted(case, [span.start, span.stop]))]
            for stretches, case in zip(found, cases, strict=True)
        ]
        return _merge(join(parts, STRETCH), scoring)

    return in_threads(merge, slices(pack(sizes, most_stretches)) or [slice(0, 0)])


def _merge(stretches: Array, scoring: Scoring) -> tuple[Columns, Columns]:
    """The pairs to list, and their episodes. Ties for a case's K-th place are all kept."""
    order = np.lexsort((stretches["first"], stretches["key"], stretches["case"]))
    stretches = take(stretches, order)
    bounds = group_bounds(stretches["case"], stretches["key"])
    heads, pair = bounds[:-1], owners(bounds)
    starts, ends = (pair << _ERA_BITS | stretches[edge] for edge in ("first", "last"))
    matched = np.flatnonzero(stretches["source"] != ESTIMATED)
    guessed = np.flatnonzero(stretches["source"] == ESTIMATED)

    # The gap before a stretch is exposed if the stretch before ends on the case's previous fix.
    step = stretches["step"][matched[1:]]
    starts[matched[1:]] -= np.where(starts[matched[1:]] - step == ends[matched[:-1]], step, 0)
    seconds = (ends - starts).astype(float)
    recorded = _Timeline(starts[matched], ends[matched], seconds[matched])
    overlap = recorded.before(ends[guessed]) - recorded.before(starts[guessed])
    # In whole seconds, so that sums are exact in any order.
    seconds[guessed] = np.round(stretches["score"][guessed] * (1 - overlap / seconds[guessed]))
    estimated = _Timeline(starts[guessed], ends[guessed], seconds[guessed])

    def total(values: Array) -> Array:
        return np.bincount(pair[matched], values[matched], len(heads))

    rate = np.round(total(stretches["score"]), _RATE_DECIMALS)
    fixes = total(stretches["count"]).astype(np.int64)
    peak = bridged = _peak_day([recorded], len(heads))
    if len(guessed):
        bridged = np.maximum(np.round(_peak_day([recorded, estimated], len(heads))), peak)
    if scoring.top_k:
        on_record = listed = _highest(stretches["case"][heads], rate, scoring.top_k) & (fixes > 0)
    else:
        on_record = (rate > scoring.rate_needed) | (peak >= scoring.seconds_needed) & (fixes > 0)
        listed = on_record | (bridged >= scoring.seconds_needed) & (bridged > 0)

    evidence = (stretches["source"] != ESTIMATED) | (fixes[pair] == 0)
    first, last = np.full(len(heads), np.iinfo(np.int64).max), np.zeros(len(heads), np.int64)
    np.minimum.at(first, pair[evidence], stretches["first"][evidence])
    np.maximum.at(last, pair[evidence], stretches["last"][evidence])
    pairs = {
        "case": stretches["case"][heads],
        "key": stretches["key"][heads],
        "infected_rate": rate,
        "exposure_minutes": total(seconds) / 60,
        "peak_24h_minutes": peak / 60,
        "first_contact": first,
        "last_contact": last,
        "estimated_minutes": bridged / 60,
        "on_record": on_record,
        "matched_fixes": fixes,
        "identical_fixes": total(stretches["identical"]).astype(np.int64),
    }
    shown = spread(heads[listed], bounds[1:][listed])
    # Estimates overhang each recorded encounter by a tick or two, which is no encounter of its own.
    sliver = np.where(overlap > 0, 2 * TICK, 0)
    shown = shown[~np.isin(shown, guessed[seconds[guessed] <= sliver])]
    shown = shown[np.lexsort((stretches["source"][shown], pair[shown]))]
    episodes = _episodes(take(stretches, shown), starts[shown], ends[shown], seconds[shown])
    return {name: column[listed] for name, column in pairs.items()}, episodes


def _highest(cases: Array, rates: Array, count: int) -> Array:
    """Which rates are at least their case's count-th highest."""
    bounds = group_bounds(cases)
    falling = rates[np.lexsort((-rates, cases))]
    return rates >= falling[np.minimum(bounds[:-1] + count, bounds[1:]) - 1][owners(bounds)]


def _episodes(stretches: Array, starts: Array, ends: Array, seconds: Array) -> Columns:
    """Join stretches of one pair and source across short breaks."""
    breaks = np.zeros(len(starts), np.int64)
    breaks[1:] = np.cumsum(starts[1:] - ends[:-1] > LONGEST_EXPOSED_GAP)
    bounds = group_bounds(breaks, stretches["source"], starts >> _ERA_BITS)
    heads, tails = bounds[:-1], bounds[1:] - 1
    nearest = np.lexsort((stretches["closest"], owners(bounds)))[heads]
    episodes = {
        "case": stretches["case"][heads],
        "key": stretches["key"][heads],
        "start": starts[heads] & (1 << _ERA_BITS) - 1,
        "end": stretches["last"][tails],
        "minutes": np.add.reduceat(seconds, heads) / 60,
        "source": stretches["source"][heads],
        "closest_m": stretches["closest"][nearest].astype(float),
        "mean_m": np.add.reduceat(stretches["metres"], heads)
        / np.add.reduceat(stretches["count"], heads),
    }
    for prefix, place, rows in (
        ("", "near", nearest),
        ("start_", "start", heads),
        ("end_", "end", tails),
    ):
        episodes[f"{prefix}longitude"] = stretches[f"{place}_lon"][rows] / UNITS_PER_DEGREE
        episodes[f"{prefix}latitude"] = stretches[f"{place}_lat"][rows] / UNITS_PER_DEGREE
    return episodes
