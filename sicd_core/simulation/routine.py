"""What simulated people do all day."""

from dataclasses import dataclass

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.model.fixes import DAY
from sicd_core.simulation.layout import VENUE, WORK
from sicd_core.simulation.travel import Travel

HOUR = 3600
_FRIENDS = 4


@dataclass(frozen=True)
class Habits:
    """Each is a chance on one day."""

    lunch_out: float = 0.25  # with those colleagues who also go
    meeting_elsewhere: float = 0.05  # in another office
    errand: float = 0.45
    family_outing: float = 0.15
    seeing_friends: float = 0.1


def live(travel: Travel, days: int, first_weekday: int, habits: Habits) -> None:
    rng, people = travel.rng, len(travel.room)
    rising = rng.normal(7.9, 0.7, people) * HOUR
    friends = rng.permutation(people) // _FRIENDS
    for day in range(days):
        today = _Day(travel, day * DAY, habits)
        weekend = (first_weekday + day) % 7 > 4
        works = (travel.layout.office >= 0) & (rng.random(people) < (0.12 if weekend else 0.86))
        today.work(np.flatnonzero(works), rising[works])
        today.errands(np.flatnonzero(~works))
        today.family_outings()
        today.gatherings(friends)


class _Day:
    def __init__(self, travel: Travel, midnight: int, habits: Habits) -> None:
        self.travel, self.midnight, self.habits = travel, midnight, habits
        self.layout, self.rng = travel.layout, travel.rng

    def work(self, staff: Array, rising: Array) -> None:
        layout, rng = self.layout, self.rng
        leaves = self.midnight + rising + rng.normal(0, 660, len(staff))
        self.travel.move(staff, layout.office[staff], leaves)
        called = self._some(staff, self.habits.meeting_elsewhere)
        self._out_and_back(called, called, self._any(WORK, len(called)), (9.5, 11), 50)
        diners = self._some(staff, self.habits.lunch_out)
        offices = layout.office[diners]
        self._out_and_back(diners, offices, layout.venues_near(offices, rng), (12.2, 13.8), 42)
        hours = rng.normal(8.7, 0.6, len(staff))
        self.travel.move(staff, layout.home[staff], leaves + hours * HOUR)

    def errands(self, free: Array) -> None:
        people = self._some(free, self.habits.errand)
        shops = self.layout.venues_near(self.layout.home[people], self.rng)
        self._out_and_back(people, people, shops, (9.5, 16.5), 9)

    def family_outings(self) -> None:
        layout, rng = self.layout, self.rng
        goes = rng.random(len(layout.rooms)) < self.habits.family_outing
        people = np.flatnonzero(goes[layout.home] & (rng.random(len(layout.home)) < 0.92))
        homes = layout.home[people]
        near, anywhere = layout.venues_near(homes, rng), self._any(VENUE, len(people))
        goals = np.where(rng.random(len(people)) < 0.6, near, anywhere)
        self._out_and_back(people, homes, goals, (17.3, 20), 70)

    def gatherings(self, friends: Array) -> None:
        """Friends come one by one to a venue or to one of their homes, and part at one time."""
        layout, rng, circles = self.layout, self.rng, friends.max() + 1
        people = np.flatnonzero((rng.random(circles) < self.habits.seeing_friends)[friends])
        circle, hosts = friends[people], np.empty(circles, int)
        hosts[friends] = layout.home
        goals = np.where(rng.random(circles) < 0.5, hosts, self._any(VENUE, circles))[circle]
        begins = self.midnight + rng.uniform(18.8, 20.5, circles) * HOUR
        self.travel.move(people, goals, begins[circle] + rng.normal(0, 540, len(people)))
        np.maximum.at(begins, circle, self.travel.arrived[people])
        ends = begins + rng.uniform(0.8, 2.2, circles) * HOUR
        self.travel.move(
            people, layout.home[people], ends[circle] + rng.uniform(0, 360, len(people))
        )

    def _out_and_back(
        self, people: Array, party: Array, goals: Array, hours: tuple[float, float], minutes: float
    ) -> None:
        """Each party goes to its first member's goal between these hours, and stays a while."""
        travel, rng = self.travel, self.rng
        _, leaders, member = np.unique(party, return_index=True, return_inverse=True)
        leaves = self.midnight + rng.uniform(*hours, len(leaders)) * HOUR
        stays = minutes * 60 * rng.lognormal(0, 0.35, len(leaders))
        origins = travel.room[people]
        travel.move(people, goals[leaders][member], leaves[member], party)
        travel.move(people, origins, travel.arrived[people] + stays[member], party)

    def _some(self, people: Array, chance: float) -> Array:
        return people[self.rng.random(len(people)) < chance]

    def _any(self, use: int, count: int) -> Array:
        return self.rng.choice(np.flatnonzero(self.layout.use == use), count)
