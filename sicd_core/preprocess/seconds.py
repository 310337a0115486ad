"""One fix a second for each person."""

import numpy as np

from sicd_core.arrays import Array
from sicd_core.compiled import inline, kernel
from sicd_core.geo import Record
from sicd_core.tracks import FIX, FRESH, STATED, Tracks


def one_a_second(tracks: Tracks) -> tuple[Tracks, Tracks]:
    """Put each track in time order and keep, of each second, the smallest (latitude, longitude).

    Reuses the fixes' memory. Returns the tracks, and the fresh fixes that lost to another
    position. Those that merely repeat the winner are dropped.
    """
    bounds, lost_bounds, lost = _thin(tracks.fixes, tracks.bounds)
    return (
        Tracks(tracks.names, tracks.keys, tracks.days, bounds, tracks.fixes[: bounds[-1]]),
        Tracks(tracks.names, tracks.keys, tracks.days, lost_bounds, lost),
    )


@inline
def _precedes(a: Record, b: Record) -> bool:
    if a.lat != b.lat:
        return a.lat < b.lat
    if a.lon != b.lon:
        return a.lon < b.lon
    if (a["flags"] ^ b["flags"]) & STATED:
        return (b["flags"] & STATED) != 0
    return (a["flags"] & FRESH) < (b["flags"] & FRESH)


@inline
def _sort_by_time(track: Array) -> None:
    for i in range(1, len(track)):
        if track[i].time < track[i - 1].time:
            order, unsorted = np.argsort(track["time"], kind="mergesort"), track.copy()
            for j in range(len(track)):
                track[j] = unsorted[order[j]]
            return


@kernel
def _thin(fixes: Array, bounds: Array) -> tuple[Array, Array, Array]:
    kept_bounds, lost_bounds = np.zeros(len(bounds), np.int64), np.zeros(len(bounds), np.int64)
    lost = np.empty(len(fixes), FIX)
    kept_count = lost_count = 0
    for track in range(len(bounds) - 1):
        first, stop = bounds[track], bounds[track + 1]
        _sort_by_time(fixes[first:stop])
        while first < stop:
            best, after = first, first + 1
            while after < stop and fixes[after].time == fixes[first].time:
                if _precedes(fixes[after], fixes[best]):
                    best = after
                after += 1
            for i in range(first, after):
                differs = fixes[i].lat != fixes[best].lat or fixes[i].lon != fixes[best].lon
                if differs and fixes[i]["flags"] & FRESH:
                    lost[lost_count] = fixes[i]
                    lost_count += 1
            fixes[kept_count] = fixes[best]
            kept_count += 1
            first = after
        kept_bounds[track + 1], lost_bounds[track + 1] = kept_count, lost_count
    return kept_bounds, lost_bounds, lost[:lost_count]
