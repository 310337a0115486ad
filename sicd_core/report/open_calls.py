"""The calls of a finished report, with their evidence, for the desk."""

import json
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from functools import lru_cache
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.base.errors import SicdError
from sicd_core.model.casework import Outcome
from sicd_core.report.clock import seconds
from sicd_core.report.folder import CALL_LIST, CONTACTS, EPISODES, MANIFEST
from sicd_core.report.reading import NUMBER, PAIR, TEXT, TIME, UNREADABLE, ranks_pairs, read_table
from sicd_core.report.triage.encounters import EncounterIndex, pair_numbers
from sicd_core.report.triage.outcomes import Encounter, settles
from sicd_core.report.triage.priority import Priority, strength

_PEOPLE = dict.fromkeys(("person_id", "name", "phone", "priority", "reason", "change"), TEXT) | {
    "last_contact": TIME,
    "follow_up_ends": pa.date32(),
    "already_a_case": pa.bool_(),
}
_PAIRS = PAIR | {"priority": TEXT, "setting": TEXT}
_PAIRS |= dict.fromkeys(("contact_score", "total_minutes", "exposure_minutes"), NUMBER)
_PAIRS |= {"encounters": pa.int64()}
_ENCOUNTERS = PAIR | {"start": TIME, "end": TIME}
_ENCOUNTERS |= dict.fromkeys(("source", "setting", "place"), TEXT)
_ENCOUNTERS |= dict.fromkeys(("minutes", "closest_m", "longitude", "latitude"), NUMBER)


@dataclass(frozen=True, slots=True)
class Exposure:
    """A person's time near one case."""

    case_id: str
    priority: Priority
    contact_score: float | None  # None when estimates were off
    setting: str
    total_minutes: float  # "Time together": recorded and estimated
    exposure_minutes: float  # "Recorded"
    _count: int = field(repr=False)  # of its encounters, kept or not; 0 where all are kept
    _index: EncounterIndex = field(repr=False)
    _pair: int = field(repr=False)
    _min_minutes: float = field(repr=False)

    @property
    def encounters(self) -> list[Encounter]:
        return self._index.of(self._pair)

    def settled_by(self, outcomes: Sequence[Outcome]) -> bool:
        """Whether the pair's outcomes, the oldest first, end this call."""
        return bool(outcomes) and settles(outcomes, self.encounters, self._count, self._min_minutes)


@dataclass(frozen=True, slots=True)
class Call:
    """A row of call-list.csv. `last_contact` is in UTC seconds."""

    person_id: str
    name: str
    phone: str
    priority: Priority
    reason: str
    change: str
    last_contact: int
    follow_up_ends: date
    already_a_case: bool
    exposures: tuple[Exposure, ...]  # the most urgent first, and none that needs only a notice

    @property
    def urgency(self) -> tuple[int, bool, float]:
        """A key by which to merge the calls of several reports, the least first."""
        first = self.exposures[0]
        return (
            self.priority,
            self.already_a_case,
            -strength(first.contact_score, first.total_minutes),
        )


def read_calls(report_dir: Path) -> Sequence[Call]:
    """The people to call, the most urgent first, and then those who are `Done`.

    The last few reports are kept in memory, so only the first reading takes time.
    """
    try:
        return _read_calls(report_dir, (report_dir / MANIFEST).read_bytes())
    except UNREADABLE:
        raise SicdError(
            f"The report {report_dir.name} cannot be read. Run the screening again."
        ) from None


@lru_cache(maxsize=4)
def _read_calls(folder: Path, manifest: bytes) -> Sequence[Call]:
    people = read_table(folder / CALL_LIST, _PEOPLE, _needs_more_than_a_notice)
    people["last_contact"] = seconds(people.last_contact)
    exposures = _exposures(folder, people, json.loads(manifest)["settings"]["min_minutes"])
    return tuple(
        Call(
            **{"name": "", "phone": ""} | row | {"priority": Priority[row["priority"].upper()]},
            exposures=tuple(exposures[row["person_id"]]),
        )
        for row in people.to_dict("records")
    )


def _exposures(folder: Path, people: pd.DataFrame, min_minutes: float) -> dict[str, list[Exposure]]:
    if ranks_pairs(folder):
        pairs = read_table(folder / CONTACTS, _PAIRS, _needs_more_than_a_notice)
    else:
        pairs = read_table(folder / CONTACTS, _PAIRS).merge(people[["person_id", "priority"]])
    pairs["priority"] = pairs.priority.map({each.label: each.value for each in Priority})
    pairs["total_minutes"] = pairs.get("total_minutes", pairs.exposure_minutes)
    pairs["contact_score"] = pairs.get("contact_score")
    pairs["setting"] = pairs.get("setting", "")
    pairs["encounters"] = pairs.get("encounters", 0)
    urgency = ["priority", "contact_score", "total_minutes"]
    pairs = pairs.sort_values(urgency, ascending=[True, False, False], ignore_index=True)

    def of_these_pairs(chunk: pa.Table) -> pa.Array:
        return pa.array(pair_numbers(pairs, chunk.select(list(PAIR)).to_pandas()) >= 0)

    episodes = read_table(folder / EPISODES, _ENCOUNTERS, of_these_pairs)
    index = EncounterIndex(episodes, pair_numbers(pairs, episodes))
    figures = ("contact_score", "setting", "total_minutes", "exposure_minutes", "encounters")
    columns = (pairs[name].tolist() for name in (*PAIR, "priority", *figures))
    found = defaultdict(list)
    for row, (case, person, priority, *values) in enumerate(zip(*columns, strict=True)):
        score, setting, total, recorded, count = values
        known = score, setting, total, recorded, count
        found[person].append(Exposure(case, Priority(priority), *known, index, row, min_minutes))
    return found


def _needs_more_than_a_notice(chunk: pa.Table) -> pa.ChunkedArray:
    return pc.not_equal(chunk["priority"], Priority.NOTIFY.label)
