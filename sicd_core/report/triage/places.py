"""Crowds to notify, the places where cases were, and the hours at which people were exposed."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from sicd_core.base.arrays import Array, spread
from sicd_core.model.places import LEAST_VISIT
from sicd_core.report.clock import HOUR, NEVER, local_dates, seconds, timestamps
from sicd_core.report.texts import as_arrow, joined, labelled, positions
from sicd_core.report.triage.encounters import best_rows, greatest, least
from sicd_core.report.triage.grid import AXES, place_numbers
from sicd_core.report.triage.pairs import RankedPairs
from sicd_core.report.triage.priority import Priority
from sicd_core.report.triage.tables import EARLIER, PERIODS, LinkedTables

SETTINGS = ("home", "work", "visit", "venue", "vehicle", "other")
HOME, WORK, VEHICLE, OTHER = map(SETTINGS.index, ("home", "work", "vehicle", "other"))
WEEK_HOURS = 7 * 24
_EPOCH_HOUR = 3 * 24  # 1970 began on a Thursday
_NEEDED = ["start", "end", "period", "place", *AXES]


def crowds(
    tables: LinkedTables, pairs: RankedPairs, follow_up_days: int, zone: tzinfo
) -> tuple[pd.DataFrame, Array]:
    """The crowds, the most pressing first, and each pair's row among them or -1.

    A pair that needs only a notice joins the crowd of its longest encounter. A home or a workplace
    is one crowd over all days. Elsewhere, and in a vehicle, a crowd is a stretch of time.
    """
    episodes = tables.episodes
    # An encounter with an infectious case wins over any earlier one.
    merit = (
        episodes.minutes.to_numpy(float) - 1e7 * (episodes.period.cat.codes == EARLIER).to_numpy()
    )
    longest = best_rows(tables.pair, merit, len(tables.contacts))
    notified = (pairs.priority == Priority.NOTIFY) & (tables.figure("generation") == 1)
    members = np.flatnonzero(notified & (longest >= 0))
    met = _encounters(tables, longest[members])

    setting = met.setting.cat.codes.to_numpy()
    daily = (setting == HOME) | (setting == WORK)
    site = np.where(setting == VEHICLE, -1 - met.case, place_numbers(met) * 2 + daily)
    crowd = _overlapping(site, *(np.where(daily, 0, seconds(met[end])) for end in ("start", "end")))
    table = _describe(met, crowd, tables.cases.case_id)
    count = len(table)
    last = greatest(crowd, pairs.last[members], np.full(count, NEVER))
    periods = met.period.cat.codes.to_numpy()
    period = least(crowd[periods >= 0], periods[periods >= 0], np.full(count, 2, np.int8))
    unknown = np.bincount(crowd[periods < 0], minlength=count) > 0
    period = np.where((period == 2) | (unknown & (period == EARLIER)), -1, period)
    table["period"] = labelled(period, PERIODS)
    table["follow_up_ends"] = local_dates(last, zone, follow_up_days)

    ended = table.follow_up_ends.to_numpy() < np.datetime64(pairs.day)
    order = np.lexsort((-table.people.to_numpy(), period == EARLIER, ended))
    of_pair = np.full(len(tables.contacts), -1)
    of_pair[members] = np.argsort(order)[crowd]
    return _numbered(table, order, "crowd"), of_pair


def case_places(tables: LinkedTables, pairs: RankedPairs) -> tuple[pd.DataFrame, Array]:
    """The places that cases shared or met people at, and each episode's row among them or -1.

    Those with the most cases come first, and homes after the others.
    """
    real = (tables.figure("generation") == 1) & ~pairs.same_device
    on_the_way = np.isin(_settings(tables.episodes), (VEHICLE, OTHER))
    rows = np.flatnonzero(real[tables.pair] & ~on_the_way)
    met = pd.concat([_encounters(tables, rows), _visits(tables)], ignore_index=True)
    place = place_numbers(met)
    table = _describe(met, place, tables.cases.case_id)

    # One person may be several cases, and is counted once.
    cases = tables.cases
    patient = cases.person_id.mask(cases.person_id == "", cases.case_id).factorize()[0][met.case]
    earlier = (met.period.cat.codes == EARLIER).to_numpy()
    to_call = np.flatnonzero(pairs.priority[tables.pair[rows]] <= Priority.LOW)
    table["case_count"] = _count(place, patient, len(table))
    table["cases_before_infectious"] = _count(place[earlier], patient[earlier], len(table))
    table["people_to_call"] = _count(place[to_call], met.person.to_numpy()[to_call], len(table))

    shared = (table.case_count > 1).to_numpy()
    keys = (
        table.people,
        table.people_to_call,
        table.case_count,
        shared & (table.setting != "home"),
    )
    order = np.lexsort([-np.asarray(key, np.int64) for key in keys])
    of_episode = np.full(len(tables.episodes), -1, np.int32)
    of_episode[rows] = np.argsort(order)[place[: len(rows)]]
    # The last are where one case was alone, which is no business of the report's.
    known = np.count_nonzero(shared | (table.people > 0))
    return _numbered(table, order[:known], "shared_place"), of_episode


def people_by_hour(person: Array, start: Array, end: Array, hours: int) -> list[int]:
    """The people there in each hour of the day, or of the week from Monday. Times are local."""
    first = start // HOUR + _EPOCH_HOUR
    spans = ((end - 1) // HOUR + _EPOCH_HOUR - first + 1).clip(1, hours)
    codes, people = pd.factorize(person)
    seen = np.zeros((len(people), hours), bool)
    seen[codes.repeat(spans), spread(first, first + spans) % hours] = True
    return seen.sum(axis=0).tolist()


def _settings(episodes: pd.DataFrame) -> Array:
    if "setting" not in episodes:
        return np.full(len(episodes), -1)
    return positions(episodes.setting, as_arrow(SETTINGS))


def _encounters(tables: LinkedTables, rows: Array) -> pd.DataFrame:
    pair = tables.pair[rows]
    setting = labelled(_settings(tables.episodes)[rows], SETTINGS)
    met = tables.episodes[_NEEDED].take(rows)
    return met.assign(setting=setting, case=tables.case[pair], person=tables.person[pair])


def _visits(tables: LinkedTables) -> pd.DataFrame:
    """The cases' own stays, in the form of encounters with nobody."""
    visits = tables.visits
    visits = visits[seconds(visits.end) - seconds(visits.start) >= LEAST_VISIT]
    case = positions(visits.case_id, as_arrow(tables.cases.case_id))
    setting = labelled(_settings(visits), SETTINGS)
    return visits[_NEEDED].assign(setting=setting, case=case, person=-1)


def _overlapping(site: Array, start: Array, end: Array) -> Array:
    """A number from 0 for each run of a site's stays that overlap or touch."""
    # Each site gets a stretch of one time line, so that a running maximum serves them all.
    shift = pd.factorize(site)[0] << 34
    order = np.argsort(start + shift)
    start, reach = (start + shift)[order], np.maximum.accumulate((end + shift)[order])
    runs = np.zeros(len(site), np.int64)
    runs[order[1:]] = np.cumsum(start[1:] > reach[:-1])
    return runs


def _describe(met: pd.DataFrame, group: Array, case_ids: pd.Series) -> pd.DataFrame:
    """Where and when each group of encounters was, and who was there."""
    count = group.max(initial=-1) + 1
    kinds = len(SETTINGS) + 1
    person = met.person.to_numpy()
    # What a place is to the cases themselves counts before what it is to their neighbours.
    ballots = group * kinds + met.setting.cat.codes.to_numpy() + 1
    votes = np.bincount(ballots, np.where(person < 0, 1e6, 1), count * kinds)
    size = np.bincount(group, minlength=count)
    mean = [np.bincount(group, met[axis].to_numpy(float), count) / size for axis in AXES]
    # An encounter's own position, since a mean could lie off the route, or across the world.
    off = sum(
        np.abs(met[axis].to_numpy(float) - at[group]) for axis, at in zip(AXES, mean, strict=True)
    )
    central = met.take(best_rows(group, -np.asarray(off), count))
    its_group, case = _distinct(group, met.case.to_numpy())
    return pd.DataFrame(
        {
            "setting": labelled(votes.reshape(count, kinds).argmax(axis=1) - 1, SETTINGS),
            "place": central.place.array,
            **{axis: central[axis].to_numpy(float) for axis in AXES},
            "start": timestamps(least(group, seconds(met.start), seconds(central.start))),
            "end": timestamps(greatest(group, seconds(met.end), seconds(central.end))),
            "people": _count(group[person >= 0], person[person >= 0], count),
            "cases": joined(case_ids.take(case), its_group, count),
        }
    )


def _distinct(group: Array, member: Array) -> tuple[Array, Array]:
    keys = np.sort(pd.unique(group.astype(np.int64) << 32 | member))
    return keys >> 32, keys & 0xFFFFFFFF


def _count(group: Array, member: Array, count: int) -> Array:
    return np.bincount(_distinct(group, member)[0], minlength=count)


def _numbered(table: pd.DataFrame, order: Array, name: str) -> pd.DataFrame:
    table = table.take(order).reset_index(drop=True)
    table.insert(0, name, np.arange(1, len(table) + 1))
    return table
