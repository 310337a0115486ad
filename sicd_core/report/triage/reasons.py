"""Why a person is listed, in plain words."""

from collections import namedtuple
from typing import Any

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.report.triage.encounters import best_rows
from sicd_core.report.triage.pairs import VERDICTS, RankedPairs
from sicd_core.report.triage.priority import Priority
from sicd_core.report.triage.tables import EARLIER, LinkedTables
from sicd_core.settings import Settings

_MEETINGS = {
    "home": "shares a home with {}",
    "work": "works with {}",
    "visit": "met {} at someone's home",
    "venue": "met {} at a venue",
    "vehicle": "rode with {}",
    "other": "met {}",
}
_OUTCOMES = {
    "contact": "Reached, and a contact of {}.",
    "not_a_contact": "Reached, and not a contact of {}.",
    "became_a_case": "Became a case after meeting {}.",
}
_FIGURES = (
    "case_id",
    "generation",
    "peak_24h_minutes",
    "exposure_minutes",
    "total_minutes",
    "contact_score",
    "setting",
    "apart_m",
    "nights",
    "places",
    "trips_together",
)
_RANKS = ("priority", "encounters", "period", "ended", "companion", "same_device", "verdict")


def reasons(tables: LinkedTables, pairs: RankedPairs, rows: Array, settings: Settings) -> list[str]:
    """A sentence or two for each of these pairs."""
    contacts = tables.contacts
    columns = {name: contacts[name].take(rows).tolist() for name in _FIGURES if name in contacts}
    columns |= {name: getattr(pairs, name)[rows].tolist() for name in _RANKS}
    columns["of_a_place"] = (tables.cases.person_id.to_numpy() == "")[tables.case[rows]].tolist()
    columns["place"] = _place_names(tables, rows)
    facts: Any = namedtuple("facts", columns)  # type: ignore[misc]
    scored = tables.scored
    return [_reason(pair, scored, settings) for pair in map(facts, *columns.values())]


def duration(minutes: float) -> str:
    """Such as "45 min" or "2 h 5 min", rounded down so that it never seems to pass a threshold."""
    hours, rest = divmod(int(minutes), 60)
    if not hours:
        return f"{rest} min" if rest or not minutes else "under 1 min"
    return f"{hours} h {rest} min" if rest else f"{hours} h"


def _reason(pair: Any, scored: bool, settings: Settings) -> str:
    other = pair.case_id if pair.of_a_place else f"case {pair.case_id}"
    if pair.generation > 1:
        other = f"{pair.case_id} (a contact, not a confirmed case)"
    if pair.priority == Priority.DONE:
        return _OUTCOMES[VERDICTS[pair.verdict]].format(other)
    if pair.same_device:
        return f"Has the very same positions as {other}: probably one device."

    if not scored:
        reason = _recorded(pair, other)
    elif pair.of_a_place:
        reason = (
            f"{'Near' if pair.priority == Priority.NOTIFY else 'At'} {other} for {_time(pair)}."
        )
    elif pair.priority == Priority.NOTIFY:
        reason = _nearby(pair, other)
    else:
        reason = _together(pair, other, pair.contact_score >= settings.high_score)
    if pair.period == EARLIER:
        reason += " Only before the case was infectious, so a possible source."
    if pair.ended:
        reason += " Follow-up has ended."
    if pair.verdict >= 0:
        spoken_to = VERDICTS[pair.verdict] in _OUTCOMES
        reason += " Met again since the last call." if spoken_to else " No answer so far."
    return reason


def _recorded(pair: Any, other: str) -> str:
    peak = pair.peak_24h_minutes
    time = f"for {duration(peak)} within 24 hours" if peak else "at single moments only"
    if pair.of_a_place:
        return f"At {other} {time}."
    where = f", at {pair.place}" if pair.place else ""
    return f"Near {other} {time}{where}." + (" A constant companion." if pair.companion else "")


def _nearby(pair: Any, other: str) -> str:
    if pair.setting == "home":
        return f"Probably only a neighbour of {other}: {_listing([_time(pair), *_apart(pair)])}."
    where = f" at {pair.place}" if pair.place else ""
    space = "vehicle" if pair.setting == "vehicle" else "room"
    return f"Near {other}{where} for {_time(pair)}, but probably not in the same {space}."


def _together(pair: Any, other: str, likely: bool) -> str:
    meeting = _MEETINGS.get(pair.setting, _MEETINGS["other"]).format(other)
    if pair.place and pair.setting not in ("home", "vehicle"):
        meeting = f"{'works with' if pair.setting == 'work' else 'met'} {other} at {pair.place}"
    if pair.setting == "home" and pair.nights:
        details = [f"{pair.nights:.0f} night{'s' if pair.nights > 1 else ''}"]
    elif pair.encounters > 1:
        details = [f"{_time(pair)} in {pair.encounters} encounters"]
    else:
        details = [_time(pair)]
    details += _apart(pair)
    if pair.trips_together and pair.setting != "vehicle":
        trip = "went out" if pair.setting == "home" else "arrived or left"
        details.append(f"{trip} together {_times(int(pair.trips_together))}")
    elif pair.places > 1:
        details.append(f"together at {pair.places:.0f} places")
    return f"{'Probably' if likely else 'Possibly'} {meeting}: {_listing(details)}."


def _time(pair: Any) -> str:
    if not pair.total_minutes:
        return "a moment"
    estimated = int(pair.total_minutes) > int(pair.exposure_minutes)
    return ("an estimated " if estimated else "") + duration(pair.total_minutes)


def _apart(pair: Any) -> list[str]:
    known = pair.setting != "vehicle" and pair.apart_m >= 0  # NaN is not
    return [f"{max(pair.apart_m, 1):.0f} m apart"] if known else []


def _times(count: int) -> str:
    return {1: "once", 2: "twice"}.get(count, f"{count} times")


def _listing(details: list[str]) -> str:
    *most, last = details
    return ", ".join([*most, f"and {last}" if len(most) > 1 else last])


def _place_names(tables: LinkedTables, rows: Array) -> list[str]:
    """The name of the place of each pair's longest encounter, or an empty text."""
    places = tables.episodes.place.cat
    if places.categories.empty:
        return [""] * len(rows)
    minutes = tables.episodes.minutes.to_numpy(float)
    longest = best_rows(tables.pair, minutes, len(tables.contacts))[rows]
    names = np.array([*places.categories, ""], object)
    return names[np.append(places.codes.to_numpy(), -1)[longest]].tolist()
