"""When simulated phones report, and how wrong they are."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.random import Generator

from sicd_core.base.arrays import Array, bounds_of, owners
from sicd_core.model.fixes import DAY

_MORNING = 6.3 * 3600
_MAST_METRES = 800
_OUTDOOR_ACCURACY = 8
_LOST_SECONDS = 7200


@dataclass(frozen=True)
class Phones:
    """An *app* reports often on the move and seldom at rest. A *feed* reports in bursts, while
    some app is open. A *timer* reports at a steady rate.
    """

    kind: Literal["app", "feed", "timer"] = "app"
    moving_seconds: float = 70  # between an app's fixes
    resting_seconds: float = 1000  # between an app's fixes, and a timer's at any time
    bursts_a_day: float = 26
    night_share: float = 0.3  # of an app's or a feed's fixes at rest, which come at night too
    outages_a_day: float = 0.2
    indoor_accuracy: float = 22  # the median that is stated, in metres
    scatter: float = 0.65  # the error on each axis, as a share of the stated accuracy
    room_bias_metres: float = 5  # on each axis; the same for all phones in a room
    own_bias_metres: float = 5  # the same for one phone in one room
    misplaced_share: float = 0.0  # of those biases, which are several times as large
    mast_share: float = 0.02  # of fixes, which give the nearest mast
    lost_share: float = 0.0  # of phones, which at times give one fallback point
    states_accuracy: bool = True


def report(
    waypoints: pd.DataFrame, end: int, phones: Phones, rng: Generator
) -> tuple[Array, Array, Array, Array]:
    """The person, second, position and stated accuracy of each fix, by person and time."""
    person, time, position, room = (waypoints[column].to_numpy() for column in waypoints)
    people, era = person[-1] + 1, end + 2 * DAY  # people follow one another on one time line
    if phones.kind == "app":
        until = np.where(np.append(np.diff(person) == 0, False), np.roll(time, -1), end)
        owner, second = _app(person, time, np.maximum(until - time, 0), room >= 0, phones, rng)
    else:
        owner, second = (_feed if phones.kind == "feed" else _timer)(people, end, phones, rng)
    line = np.sort((owner * era + second.astype(np.int64))[second < end])
    line = _without_outages(line[np.diff(line, prepend=-1) > 0], people * era, phones, rng)
    owner, second = np.divmod(line, era)

    passed = person * era + time
    last = np.searchsorted(passed, line, "right") - 1
    room, indoors = room[last], room[last] >= 0
    true = np.where(indoors, position[last], np.interp(line, passed, position))
    spots, spot = np.unique(room * people + owner, return_inverse=True)
    bias = phones.room_bias_metres * _normal(room.max(initial=0) + 1, rng)[room]
    misplaced = np.where(rng.random(len(spots)) < phones.misplaced_share, 5, 1)
    bias += phones.own_bias_metres * (misplaced * _normal(len(spots), rng))[spot]
    accuracy = np.where(indoors, phones.indoor_accuracy, _OUTDOOR_ACCURACY)
    accuracy = accuracy * rng.lognormal(0, 0.7, len(line))
    scatter = accuracy * phones.scatter * rng.lognormal(0, 0.35, len(line))
    given = true + bias * indoors + scatter * _normal(len(line), rng)

    by_mast = rng.random(len(line)) < phones.mast_share
    given[by_mast] = np.round(true[by_mast] / _MAST_METRES) * _MAST_METRES
    accuracy[by_mast] = rng.lognormal(np.log(900), 1.1, by_mast.sum())
    lost = rng.random(people * era // _LOST_SECONDS + 1)[line // _LOST_SECONDS] < 0.15
    given[lost & (rng.random(people) < phones.lost_share)[owner]] = 1100 - 1300j
    return owner, second, given, accuracy


def _app(
    person: Array, time: Array, lasts: Array, indoors: Array, phones: Phones, rng: Generator
) -> tuple[Array, Array]:
    moves = np.repeat(np.arange(len(time)), rng.poisson(lasts / phones.moving_seconds * ~indoors))
    rests = np.flatnonzero(indoors)
    usual = phones.resting_seconds * rng.lognormal(0, 0.4, person[-1] + 1)[person[rests]]
    bounds = bounds_of((lasts[rests] / usual * 1.5).astype(int) + 4)
    rest = owners(bounds)
    gaps = usual[rest] * rng.lognormal(0, 0.95, len(rest))
    gaps[bounds[:-1]] = rng.uniform(0, phones.moving_seconds, len(rests))  # one on arriving
    since = np.cumsum(gaps)
    since -= (since - gaps)[bounds[:-1]][rest]
    rest = rests[rest]
    kept = (since < lasts[rest]) & _awake(time[rest] + since, phones, rng)
    on_the_move = time[moves] + rng.random(len(moves)) * lasts[moves]
    return person[np.append(moves, rest[kept])], np.append(on_the_move, (time[rest] + since)[kept])


def _feed(people: int, end: int, phones: Phones, rng: Generator) -> tuple[Array, Array]:
    usual = phones.bursts_a_day * end / DAY * rng.lognormal(0, 0.65, people)
    owner = np.repeat(np.arange(people), rng.poisson(usual))
    opens = rng.uniform(0, end, len(owner))
    sizes = np.ceil(rng.exponential(4.5, len(owner))).astype(int) * _awake(opens, phones, rng)
    burst = owners(bounds_of(sizes))
    return owner[burst], opens[burst] + rng.uniform(0, 55, len(burst)) * sizes[burst]


def _timer(people: int, end: int, phones: Phones, rng: Generator) -> tuple[Array, Array]:
    step = phones.resting_seconds
    times = np.arange(0, end, step) + rng.uniform(0, step, (people, 1))
    times += rng.uniform(0, step / 20, times.shape)
    return np.repeat(np.arange(people), times.shape[1]), times.ravel()


def _awake(times: Array, phones: Phones, rng: Generator) -> Array:
    return (times % DAY > _MORNING) | (rng.random(len(times)) < phones.night_share)


def _without_outages(line: Array, length: int, phones: Phones, rng: Generator) -> Array:
    starts = np.sort(rng.uniform(0, length, rng.poisson(length / DAY * phones.outages_a_day)))
    ends = np.maximum.accumulate(np.append(0, starts + rng.exponential(4.5 * 3600, len(starts))))
    return line[line >= ends[np.searchsorted(starts, line)]]


def _normal(count: int, rng: Generator) -> Array:
    return rng.standard_normal(count) + 1j * rng.standard_normal(count)
