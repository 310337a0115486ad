"""The people near a leaf's cases: their clean fixes by person and time, from legs or tracks."""

from typing import NamedTuple

import numpy as np

from sicd_core.base.arrays import Array, bounds_of, group_bounds, owners
from sicd_core.base.compiled import kernel
from sicd_core.base.prefetch import prefetch
from sicd_core.model.tracks import LEAD, NOISE

UNLED = 128  # flags the first fix of a leg or track that has no lead

_AHEAD = 16  # a leg's fixes are fetched this many legs early


class People(NamedTuple):
    """Person i has the key `keys[i]` and `fixes[bounds[i]:bounds[i + 1]]`. Keys and times rise.

    Where some of a person's fixes are left out, the last of those is there as a LEAD copy.
    """

    keys: Array
    bounds: Array
    fixes: Array


def gather_people(keys: Array, times: Array, sizes: Array, fixes: Array) -> People:
    """From decoded legs: each one's key, first time and number of fixes, and all their fixes."""
    distinct, people = _number(keys)
    order = np.argsort(people << 32 | times)
    found = People(distinct, np.zeros(len(distinct) + 1, np.int64), np.empty_like(fixes))
    bounds = bounds_of(sizes)
    _gather(people[order], bounds[order], bounds[order + 1], fixes, found)
    return found._replace(fixes=found.fixes[: found.bounds[-1]])


def people_of_tracks(keys: Array, starts: Array, stops: Array, fixes: Array) -> People:
    """From stored tracks `fixes[starts[i]:stops[i]]`, by key and day. Their memory is reused."""
    bounds = group_bounds(keys)
    found = People(keys[bounds[:-1]], np.zeros(len(bounds), np.int64), fixes)
    _gather(owners(bounds), starts, stops, fixes, found)
    return found._replace(fixes=fixes[: found.bounds[-1]])


def _number(keys: Array) -> tuple[Array, Array]:
    """`np.unique` with its inverse, but sorting only the distinct keys, which are far fewer."""
    slots = np.zeros(2 << len(keys).bit_length(), np.int32)
    distinct, numbers = np.empty((2, len(keys)), np.int64)
    distinct = distinct[: _first_seen(np.array(keys), slots, distinct, numbers)]
    order = np.argsort(distinct)
    return distinct[order], np.argsort(order)[numbers]


@kernel
def _first_seen(keys: Array, slots: Array, distinct: Array, numbers: Array) -> int:
    """Number the keys as they first appear. They are hashes, so their low bits pick a slot."""
    count, mask = 0, len(slots) - 1
    for n in range(len(keys)):
        slot = keys[n] & mask
        while slots[slot] and distinct[slots[slot] - 1] != keys[n]:
            slot = slot + 1 & mask
        if not slots[slot]:
            distinct[count], slots[slot] = keys[n], count + 1
            count += 1
        numbers[n] = slots[slot] - 1
    return count


@kernel
def _gather(people: Array, starts: Array, stops: Array, fixes: Array, found: People) -> None:
    count = 0
    for leg in range(len(people)):
        ahead = min(leg + _AHEAD, len(people) - 1)
        prefetch(fixes, starts[ahead])
        prefetch(fixes, stops[ahead] - 1)
        start, begun, person = starts[leg], count, people[leg]
        led = fixes[start]["flags"] & LEAD
        if led and count > found.bounds[person]:
            start += found.fixes[count - 1].time >= fixes[start].time
        for row in range(start, stops[leg]):
            if not fixes[np.uint64(row)]["flags"] & NOISE:
                found.fixes[np.uint64(count)] = fixes[np.uint64(row)]
                count += 1
        if count > begun and not led:
            found.fixes[begun]["flags"] |= UNLED
        found.bounds[person + 1] = count
