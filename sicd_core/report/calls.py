"""The call list: one row a person, the most urgent first."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from enum import IntEnum
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

    from sicd_core.settings import Settings

NOTABLE_ESTIMATE = 1.25  # times the recorded minutes

Earlier = dict[str, dict[str, float]]  # a previous report's last contacts, by person and case


class Priority(IntEnum):
    HIGH = 0
    MEDIUM = 1
    LOW = 2
    ONWARD = 3  # met only contacts, no confirmed case
    CHECK = 4  # probably a case's own device

    @property
    def label(self) -> str:
        return self.name.capitalize()


@dataclass(frozen=True, slots=True)
class Pair:
    """What the call list needs of a row of `contacts`. Times are seconds since the epoch."""

    row: int
    case_id: str
    infected_rate: float
    exposure_minutes: float
    recorded_peak: float
    peak_minutes: float  # the estimate where it matters, else the recorded peak
    estimated: bool
    same_device: bool
    generation: int
    first_contact: int
    last_contact: int
    last_exposure: int  # an estimated episode may end after the last matched fix

    @property
    def peak_estimated(self) -> bool:
        return int(self.peak_minutes) > int(self.recorded_peak)


@dataclass(frozen=True, slots=True)
class Call:
    """A person to call. Each figure is the highest over the pairs that count."""

    person_id: str
    priority: Priority
    reason: str
    pairs: list[Pair]  # the most urgent first
    change: str  # "new", "met again", or empty
    is_case: bool
    estimated: bool
    peak_minutes: float
    peak_estimated: bool
    exposure_minutes: float
    infected_rate: float
    last_contact: datetime
    follow_up_ends: date


def call_list(
    pairs: dict[str, list[Pair]],
    confirmed: set[str],
    earlier: Earlier | None,
    settings: Settings,
    zone: tzinfo,
) -> list[Call]:
    calls = []
    for person, met in pairs.items():
        met = sorted(met, key=lambda pair: (priority_of(pair, settings), -pair.peak_minutes))
        priority = priority_of(met[0], settings)
        # Weaker kinds of evidence do not inflate the figures of a stronger one.
        limit = max(priority, Priority.LOW)
        counted = [pair for pair in met if priority_of(pair, settings) <= limit]
        last = datetime.fromtimestamp(max(pair.last_exposure for pair in counted), zone)
        longest = max(counted, key=lambda pair: pair.peak_minutes)
        calls.append(
            Call(
                person_id=person,
                priority=priority,
                reason=reason_for(met[0], settings),
                pairs=met,
                change="" if earlier is None else _change(met, earlier.get(person)),
                is_case=person in confirmed,
                estimated=all(pair.estimated for pair in counted),
                peak_minutes=longest.peak_minutes,
                peak_estimated=longest.peak_estimated,
                exposure_minutes=max(pair.exposure_minutes for pair in counted),
                infected_rate=max(pair.infected_rate for pair in counted),
                last_contact=last,
                follow_up_ends=last.date() + timedelta(days=settings.follow_up_days),
            )
        )
    return sorted(
        calls,
        key=lambda call: (
            call.priority,
            call.is_case,
            -call.peak_minutes,
            -call.infected_rate,
            call.person_id,
        ),
    )


def priority_of(pair: Pair, settings: Settings) -> Priority:
    if pair.same_device:
        return Priority.CHECK
    if pair.generation > 1:
        return Priority.ONWARD
    if pair.peak_minutes >= settings.high_minutes or pair.infected_rate > settings.high_rate:
        return Priority.HIGH
    return Priority.MEDIUM if pair.peak_minutes >= settings.medium_minutes else Priority.LOW


def pairs_by_person(
    contacts: pd.DataFrame, episodes: pd.DataFrame, settings: Settings
) -> dict[str, list[Pair]]:
    ends: dict[tuple[str, str], int] = {}
    for case, person, end in zip(
        episodes.case_id.tolist(), episodes.person_id.tolist(), seconds(episodes.end), strict=True
    ):
        ends[case, person] = max(end, ends.get((case, person), end))
    found = defaultdict(list)
    times = {name: seconds(contacts[name]) for name in ("first_contact", "last_contact")}
    for number, row in enumerate(rows(contacts.assign(**times))):
        last = row["last_contact"]
        found[row["person_id"]].append(
            Pair(
                row=number,
                case_id=row["case_id"],
                infected_rate=row["infected_rate"],
                exposure_minutes=row["exposure_minutes"],
                recorded_peak=row["peak_24h_minutes"],
                peak_minutes=_peak(row, settings),
                estimated=row["basis"] == "estimated",
                same_device=row["same_device"],
                generation=row["generation"],
                first_contact=row["first_contact"],
                last_contact=last,
                last_exposure=max(last, ends.get((row["case_id"], row["person_id"]), last)),
            )
        )
    return found


def _peak(row: dict[str, Any], settings: Settings) -> float:
    """The recorded peak, unless the estimate lists the pair, raises its priority or adds much."""
    recorded, estimate = row["peak_24h_minutes"], row.get("estimated_minutes", 0)
    matters = (
        row["basis"] == "estimated"
        or estimate > recorded * NOTABLE_ESTIMATE
        or recorded < settings.medium_minutes <= estimate
        or recorded < settings.high_minutes <= estimate
    )
    return max(recorded, estimate) if matters else recorded


def rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """A table's rows as plain values; several times quicker than `to_dict`."""
    names = table.columns.tolist()
    columns = (table[name].tolist() for name in names)
    return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def seconds(times: pd.Series) -> list[int]:
    return times.to_numpy("datetime64[s]").astype("int64").tolist()


def duration(minutes: float) -> str:
    """Such as "45 min" or "2 h 5 min", rounded down so that it never seems to pass a threshold."""
    hours, rest = divmod(int(minutes), 60)
    if not hours:
        return f"{rest} min" if rest or not minutes else "under 1 min"
    return f"{hours} h {rest} min" if rest else f"{hours} h"


def reason_for(pair: Pair, settings: Settings) -> str:
    if pair.same_device:
        return f"Has the very same positions as case {pair.case_id}: probably one device."
    other = f"case {pair.case_id}"
    if pair.generation > 1:
        other = f"{pair.case_id}, a contact who is not a confirmed case,"
    if pair.peak_estimated:
        recorded = duration(pair.recorded_peak) if pair.recorded_peak else "none"
        reason = (
            f"Near {other} for an estimated {duration(pair.peak_minutes)} "
            f"within 24 hours ({recorded} recorded)."
        )
    elif pair.peak_minutes:
        reason = f"Near {other} for {duration(pair.peak_minutes)} within 24 hours."
    else:
        reason = f"Near {other} at single moments only."
    if pair.infected_rate > settings.high_rate:
        reason += " A constant companion."
    return reason


def _change(met: list[Pair], before: dict[str, float] | None) -> str:
    if before is None:
        return "new"
    again = any(pair.last_contact > before.get(pair.case_id, 0) for pair in met)
    return "met again" if again else ""
