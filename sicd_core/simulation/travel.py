"""Move simulated people from room to room, and note where they were."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.random import Generator

from sicd_core.base.arrays import Array
from sicd_core.simulation.layout import Layout

OUTDOORS = -1
_LOCAL_DRIVE = 5.5  # m/s between a door and the main road


@dataclass(frozen=True)
class Transport:
    """Speeds are in m/s."""

    walk: float = 1.3
    bus: float = 6.5
    car: float = 9.5
    headway_seconds: float = 420
    halt_seconds: float = 15  # of a bus at each stop
    drivers: float = 0.45


class Travel:
    """Everyone's waypoints, and their spells in a room or a vehicle. Vehicles follow the rooms."""

    def __init__(self, layout: Layout, transport: Transport, rng: Generator) -> None:
        self.layout, self.transport, self.rng = layout, transport, rng
        everyone = np.arange(len(layout.home))
        self.room, self.arrived = layout.home.copy(), np.zeros(len(everyone))
        self._drives = rng.random(len(everyone)) < transport.drivers
        self._road = np.append(0, np.cumsum(abs(np.diff(layout.stops))))
        self._waypoints: list[tuple[Array, ...]] = []
        self._spells: list[tuple[Array, ...]] = []
        self._cars = 0
        self._pass(everyone, self.arrived.copy(), layout.rooms[self.room], self.room.copy())

    def move(self, people: Array, goals: Array, times: Array, party: Array | None = None) -> None:
        """Each sets off at their time, or once they are free. A party shares a room and a way."""
        going = self.room[people] != goals
        party = (people if party is None else party)[going]
        people, goals, times = people[going], goals[going], times[going]
        _, leaders, member = np.unique(party, return_index=True, return_inverse=True)
        clock = times[leaders].astype(float)
        np.maximum.at(clock, member, self.arrived[people] + 60)
        clock, layout, origins = clock[member], self.layout, self.room[people]
        self._spells.append((people, origins, self.arrived[people], clock.copy()))
        here = layout.rooms[origins]
        self._pass(people, clock.copy(), here.copy())

        far = layout.quarter[origins] != layout.quarter[goals]
        drives = far & self._drives[people[leaders]][member]
        pace = self.rng.uniform(0.8, 1.2, len(leaders))[member]
        speed = np.where(drives, _LOCAL_DRIVE, self.transport.walk) * pace**0.5
        on, off = layout.quarter[origins[far]], layout.quarter[goals[far]]
        clock[far] = self._stroll(people[far], clock[far], here[far], layout.stops[on], speed[far])
        cars = np.where(drives, self._cars + member, -1)[far]
        clock[far] = self._ride(people[far], clock[far], on, off, cars, pace[far])
        self._cars += len(leaders)
        here[far] = layout.stops[off]
        clock = self._stroll(people, clock, here, layout.rooms[goals], speed, goals)
        self.room[people], self.arrived[people] = goals, clock

    def waypoints(self) -> pd.DataFrame:
        """By person and time. `room` holds from each waypoint to the next."""
        table = _table(self._waypoints, "person", "time", "position", "room")
        return table.sort_values("person", kind="stable", ignore_index=True)

    def spells(self, end: float) -> pd.DataFrame:
        everyone = np.arange(len(self.room))
        last = (everyone, self.room, self.arrived, np.full(len(everyone), end))
        return _table([*self._spells, last], "person", "space", "start", "end")

    def _pass(self, people: Array, times: Array, points: Array, rooms: Array | None = None) -> None:
        rooms = np.full(len(people), OUTDOORS) if rooms is None else rooms
        self._waypoints.append((people, times, points, rooms))

    def _stroll(
        self,
        people: Array,
        clock: Array,
        here: Array,
        there: Array,
        speed: Array,
        rooms: Array | None = None,
    ) -> Array:
        if self.layout.corners:
            corner = there.real + 1j * here.imag
            clock, here = clock + abs(corner - here) / speed + 1, corner
            self._pass(people, clock, here)
        clock = clock + abs(there - here) / speed + 1
        self._pass(people, clock.copy(), there, rooms)
        return clock

    def _ride(
        self, people: Array, clock: Array, on: Array, off: Array, cars: Array, pace: Array
    ) -> Array:
        """From stop to stop, by bus where `cars` is negative. Returns when each gets off."""
        transport, road, by_bus, way = self.transport, self._road, cars < 0, np.sign(off - on)
        speed = np.where(by_bus, transport.bus, transport.car * pace)
        halt = transport.halt_seconds * by_bus

        def timetable(stop: Array) -> Array:
            return way * (road[stop] / speed + stop * halt)

        service = np.ceil((clock + 1 - timetable(on)) / transport.headway_seconds)
        origin = np.where(by_bus, service * transport.headway_seconds, clock + 1 - timetable(on))
        for hop in range(len(road)):
            aboard = hop <= abs(off - on)
            stop = np.where(aboard, on + hop * way, on)
            leaves, point = origin + timetable(stop), self.layout.stops[stop]
            arriving, staying = aboard & (hop > 0), aboard & (stop != off)
            self._pass(people[arriving], (leaves - halt)[arriving], point[arriving])
            self._pass(people[staying], leaves[staying], point[staying])
        boards, alights = origin + timetable(on), origin + timetable(off) - halt
        buses = 2 * (service.astype(int) + 2**20) + (way > 0)
        vehicles = len(self.layout.rooms) + np.where(by_bus, 2 * buses, 2 * cars + 1)
        self._spells.append((people, vehicles, boards, alights))
        return alights


def _table(rows: list[tuple[Array, ...]], *names: str) -> pd.DataFrame:
    columns = map(np.concatenate, zip(*rows, strict=True))
    return pd.DataFrame(dict(zip(names, columns, strict=True)))
