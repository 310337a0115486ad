"""Where a simulated city's rooms are, and who belongs to which.

A position is a complex number: metres east + 1j * metres north.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from sicd_core.base.arrays import Array

HOME, WORK, VENUE = range(3)
_HOUSEHOLD_SHARES = (0.29, 0.32, 0.17, 0.14, 0.06, 0.02)  # of one person, of two, and so on


@dataclass(frozen=True)
class Architecture:
    """Quarters lie along one road, each around a bus stop."""

    quarters: int = 7
    quarter_metres: float = 1400  # from stop to stop
    bend: float = 0.3  # the road's typical turn at a stop, in radians
    site_metres: float = 36  # from one building to the next
    flats_share: float = 0.7  # of households; the others have a house to themselves
    most_flats: int = 45  # in one block
    most_offices: int = 10  # in one building
    most_venues: int = 1  # in one building; more make a shopping centre
    office_people: float = 7
    people_a_venue: float = 65
    employed: float = 0.7
    footprint_metres: float = 24  # the side of a building that has several rooms
    corners: bool = True  # people walk along a grid of streets, and not in a straight line


@dataclass(frozen=True)
class Layout:
    stops: Array  # by quarter
    rooms: Array  # the position of each
    use: Array  # by room: HOME, WORK or VENUE
    quarter: Array  # by room
    home: Array  # by person: a room
    office: Array  # by person: a room, or -1
    corners: bool

    def venues_near(self, rooms: Array, rng: Generator) -> Array:
        """A venue in each room's quarter, or anywhere if that has none."""
        venues = np.flatnonzero(self.use == VENUE)
        venues = venues[np.argsort(self.quarter[venues], kind="stable")]
        low, high = (
            np.searchsorted(self.quarter[venues], self.quarter[rooms], side)
            for side in ("left", "right")
        )
        none = low == high
        return venues[rng.integers(np.where(none, 0, low), np.where(none, len(venues), high))]


def lay_out(people: int, plan: Architecture, rng: Generator) -> Layout:
    sizes = rng.choice(len(_HOUSEHOLD_SHARES), people, p=_HOUSEHOLD_SHARES) + 1
    household = np.repeat(np.arange(people), sizes)[:people]
    homes = int(household[-1]) + 1
    flats = round(homes * plan.flats_share)
    offices = max(round(people * plan.employed / plan.office_people), 1)
    venues = max(round(people / plan.people_a_venue), 1)
    rooms_in = [
        np.ones(homes - flats, int),
        _shared_out(flats, max(plan.most_flats // 6, 1), plan.most_flats, rng),
        _shared_out(offices, 1, plan.most_offices, rng),
        _shared_out(venues, 1, plan.most_venues, rng),
    ]
    counts = np.concatenate(rooms_in)
    headings = np.cumsum(rng.normal(0, plan.bend, plan.quarters))
    stops = np.cumsum(plan.quarter_metres * np.exp(1j * headings))
    stops -= stops.mean()

    # Each quarter fills the sites nearest its stop, in no order of use.
    quarter, sites = rng.integers(plan.quarters, size=len(counts)), np.empty(len(counts), complex)
    for number, stop in enumerate(stops):
        buildings = rng.permutation(np.flatnonzero(quarter == number))
        sites[buildings] = stop + _sites(len(buildings)) * plan.site_metres
    building = np.repeat(np.arange(len(counts)), counts)
    inside = (rng.random((len(building), 2)) - 0.5) @ [1, 1j] * plan.footprint_metres
    office = homes + rng.integers(offices, size=people)
    return Layout(
        stops=stops,
        rooms=sites[building] + inside * (counts[building] > 1),
        use=np.repeat([HOME, WORK, VENUE], [homes, offices, venues]),
        quarter=quarter[building],
        home=rng.permutation(homes)[household],
        office=np.where(rng.random(people) < plan.employed, office, -1),
        corners=plan.corners,
    )


def _shared_out(total: int, least: int, most: int, rng: Generator) -> Array:
    """Sizes from `least` to `most`, but for the last, that add up to `total`."""
    reached = np.cumsum(rng.integers(least, most + 1, total))
    return np.diff(np.unique(np.minimum(np.append(0, reached), total)))


def _sites(count: int) -> Array:
    """The points of a unit grid that are nearest its middle, which is left free."""
    line = np.arange(-np.ceil(count**0.5), np.ceil(count**0.5)) + 0.5
    grid = (line[:, None] + 1j * line).ravel()
    return grid[np.argsort(abs(grid), kind="stable")[:count]]
