"""Merge a unit's fresh fixes with those that are stored."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sicd_core.base.arrays import Array, group_bounds, is_in, slices
from sicd_core.model.tracks import LEAD, Tracks
from sicd_core.pipeline.ingest.units import Unit
from sicd_core.preprocess.claims import Claims, claims_on
from sicd_core.preprocess.contradictions import Contradictions, contradictions
from sicd_core.preprocess.noise import filter_noise
from sicd_core.preprocess.seconds import one_a_second
from sicd_core.store.catalog import Snapshot
from sicd_core.store.claims import PackedClaims, read_claims
from sicd_core.store.rosters import Rosters
from sicd_core.store.server.connection import Database


@dataclass(frozen=True)
class Merged:
    tracks: Tracks  # as they are to be stored
    claims: dict[int, PackedClaims]  # by day
    lost: Tracks  # the fresh fixes that lost their second to another position
    contradictions: dict[int, Contradictions]  # by delivery


def merge_unit(
    db: Database,
    snapshot: Snapshot,
    unit: Unit,
    spills: Mapping[int, Sequence[Tracks]],
    originals: Mapping[int, int],
    max_speed: float,
) -> Merged:
    """`spills` and `originals` are by delivery. The days on each side are read too, as context."""
    rosters, partitions = Rosters(db, snapshot), unit.stored(snapshot)
    stored = read_claims(db, snapshot, partitions, rosters.tracks(partitions).without(LEAD))
    own = stored.tracks.take(np.flatnonzero(unit.holds(stored.tracks)))
    people, given = _near(unit, spills, own.keys)
    sides = (unit.first_day - 1, unit.last_day + 1)
    context = [rosters.tracks(snapshot.between(day, day), people).without(LEAD) for day in sides]

    # A delivery claims only its own best fix of each second.
    thinned = {delivery: best_of_each_second(tracks) for delivery, tracks in given.items()}
    fresh = {delivery: best for delivery, (best, _) in thinned.items()}
    lost = [losers for _, losers in thinned.values()]
    if len(fresh) == 1 and not any(map(len, (own, *context))):
        (best,) = fresh.values()
    else:
        best, losers = best_of_each_second([own, *context, *fresh.values()])
        lost.append(losers)
    tracks = filter_noise(best, unit.first_day, unit.last_day, max_speed)

    offers = [(originals[delivery], offer) for delivery, offer in fresh.items()]
    if len(offers) == 1 and not len(own):
        claims = dict.fromkeys(np.unique(tracks.days).tolist(), PackedClaims(offers[0][0]))
    else:
        claims = claims_by_day(tracks, stored, offers)
    lost = [losers.not_empty() for losers in lost]
    return Merged(
        tracks,
        claims,
        Tracks.concat([losers.take(np.flatnonzero(unit.holds(losers))) for losers in lost]),
        {delivery: contradictions(offer, stored) for delivery, offer in fresh.items() if len(own)},
    )


def best_of_each_second(several: Iterable[Tracks]) -> tuple[Tracks, Tracks]:
    """`one_a_second` of a copy of all these tracks, by key and then day."""
    tracks = Tracks.concat(list(several))
    return one_a_second(tracks.merged(np.lexsort((tracks.days, tracks.keys))))


def claims_by_day(
    tracks: Tracks, earlier: Claims, fresh: Sequence[tuple[int, Tracks]] = ()
) -> dict[int, PackedClaims]:
    """`claims_on` the tracks of one shard, as the partition of each day holds them."""
    if not len(tracks):
        return {}
    claims = claims_on(tracks.without(LEAD), earlier, fresh)
    days = slices(group_bounds(tracks.days))
    return {int(tracks.days[day.start]): PackedClaims.of(claims.view(day)) for day in days}


def _near(
    unit: Unit, spills: Mapping[int, Sequence[Tracks]], stored_keys: Array
) -> tuple[Array, dict[int, list[Tracks]]]:
    """The keys of the unit's people, and by delivery their fresh tracks on and beside its days."""
    near = [
        (delivery, spill, rows)
        for delivery, several in spills.items()
        for spill in several
        if len(rows := unit.around(spill))
    ]
    own = (spill.keys[rows[unit.covers(spill.days[rows])]] for _, spill, rows in near)
    people = np.sort(np.concatenate([stored_keys, *own]))
    given: dict[int, list[Tracks]] = {}
    for delivery, spill, rows in near:
        if len(theirs := rows[is_in(spill.keys[rows], people)]):
            given.setdefault(delivery, []).append(spill.take(theirs))
    return people, given
