"""Case lists, and the window in which each case is screened."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa

from sicd_core.base.errors import InputError
from sicd_core.model.cases import Case
from sicd_core.model.fixes import DAY
from sicd_core.readers.cases.cells import refuse_misshapen, tables_in
from sicd_core.readers.files import limits
from sicd_core.readers.files.sources import reading
from sicd_core.readers.fixes.checks import YEAR_1990
from sicd_core.readers.formats.frame import frame_table
from sicd_core.readers.tables import reasons
from sicd_core.readers.tables.columns import (
    CASE_DATES,
    CASE_ROLES,
    NAMES,
    PERIOD,
    Sought,
    has_position,
)
from sicd_core.readers.tables.ids import id_faults, tidy_ids, warn_of_guessed_encoding
from sicd_core.readers.tables.table import Rows, Table
from sicd_core.readers.tables.values import matches, trimmed
from sicd_core.readers.times.clock import Clock, offsets
from sicd_core.readers.times.parsing import BLANK, UNREADABLE, Times
from sicd_core.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from sicd_core.readers.tables.table import Integers, Mask

DAYS_AFTER = 14  # from onset or test to the end of a window with no isolation date
_FOOTER = r"(?i)^((grand )?totals?:?|合计|总计|```.*)$"
_DATE_ADVICE = "Write it as 2024-03-14 or 2024-03-14 09:00."


@dataclass(frozen=True)
class CaseList:
    cases: list[Case]
    warnings: list[str]


def read_cases(source: Path | pd.DataFrame, settings: Settings) -> CaseList:
    """The cases of a file or a table. One unreadable row refuses the whole list."""
    sought = Sought(CASE_ROLES, settings.columns)
    on_disk = isinstance(source, str | Path)
    tables = tables_in(Path(source), sought, settings) if on_disk else [frame_table(source, sought)]
    cases: dict[str, Case] = {}
    names, warnings = [], []
    for table in tables:
        _check_kind(table, settings)
        with reading(table.name):
            _add_cases(table, settings, cases)
        names.append(table.name)
        warnings += [f"{table.name}: {note}" for note in table.notes]
    if not names:
        raise InputError(f"{source} holds no case list. Check that it is the right file.")
    if len(names) > 1:
        warnings.append(f"Cases were read from each of {', '.join(names)}.")
    return CaseList(list(cases.values()), warnings)


def looks_like_cases(path: Path, settings: Settings) -> bool:
    """Whether a file is a case list, as opposed to a location file or anything else."""
    try:
        for table in tables_in(path, Sought(CASE_ROLES, settings.columns), settings):
            return _is_case_list(table, settings)
    except InputError:
        pass
    return False


def parse_time(text: str, settings: Settings) -> tuple[int, list[str]]:
    """A typed time in UTC seconds, and any warnings. A date alone means its first moment."""
    rows = Rows({"start": pa.array([text])}, [1])
    table = Table(repr(text), "text", lambda: iter([rows]))
    seconds = int(Clock(table, settings).read(rows, "start").first[0])
    if seconds <= UNREADABLE or (text.strip().isdigit() and seconds < YEAR_1990):
        raise InputError(f"{text!r} is not a date or a time. {_DATE_ADVICE}")
    return seconds, [f"{table.name}: {note}" for note in table.notes]


def _is_case_list(table: Table, settings: Settings) -> bool:
    roles = _all_roles(table, settings)
    if "onset_date" in roles or "test_date" in roles:
        return True
    if has_position(roles):
        return not any(role in roles for role in ("timestamp", "date", *PERIOD))
    return "case_id" in roles or not {"timestamp", "longitude", "latitude"} & set(roles)


def _check_kind(table: Table, settings: Settings) -> None:
    if table.columns.keys() & {"start", "start_date", "onset_date", "test_date"}:
        return
    if has_position(_all_roles(table, settings)) and not _is_case_list(table, settings):
        raise InputError(
            f"{table.name} holds locations, not cases. Load it with `sicd ingest`, and screen a "
            "file that lists the cases under the header person_id."
        )
    for name in table.header:
        unused = name.strip() not in table.columns.values()
        if unused and re.search(
            r"(?i)^(?!.*(birth|nacim|geburt|出生)).*(date|fecha|datum|日期)", name
        ):
            table.warn(
                f"The column {name!r} was not used, so windows open at the first stored day. To "
                f'set them from it, pass --columns "onset_date={name}".'
            )
            return


def _all_roles(table: Table, settings: Settings) -> dict[str, int]:
    return Sought(tuple(NAMES), settings.columns).match(table.header).places


def _add_cases(table: Table, settings: Settings, cases: dict[str, Case]) -> None:
    clock = Clock(table, settings)
    seen: set[tuple[str, str, int | None, int | None]] = set()
    windows: Counter[str] = Counter()
    for rows in table.rows():
        refuse_misshapen(table, rows)
        rows = _without_furniture(table, rows)
        batch = _Batch(table, rows, clock, settings)
        listed = zip(rows.numbers, *batch.ids(), *batch.windows(), strict=True)
        for number, case_id, person_id, start, end in listed:
            if (case_id, person_id, start, end) in seen:
                table.warn("Rows that repeat an earlier case were read once.")
                continue
            seen.add((case_id, person_id, start, end))
            name = case_id or person_id
            while not case_id and name in cases:
                windows[person_id] += 1
                name = f"{person_id}#{windows[person_id] + 1}"
                table.warn("A person with several windows is several cases: ID, ID#2 and so on.")
            if name in cases:
                raise InputError(
                    f"{table.name}, row {number}: the case_id {name!r} is already taken. "
                    "Give each case its own."
                )
            cases[name] = Case(name, person_id, start, end)
        if len(cases) > limits.CASES:
            raise InputError(f"{table.name} lists more than {limits.CASES:,} cases. Split it.")


def _without_furniture(table: Table, rows: Rows) -> Rows:
    """Leaves out repeated headers and a line of totals."""
    furniture = np.zeros(len(rows), bool)
    for role in rows.cells.keys() & {"person_id", "case_id"}:
        text = trimmed(rows.cells[role])
        furniture |= matches(text, _FOOTER) | matches(text, rf"^\Q{table.columns[role]}\E$")
    if not furniture.any():
        return rows
    table.warn("Rows of totals and repeated headers were left out.")
    keep = ~furniture
    return Rows(
        {role: cells.filter(keep) for role, cells in rows.cells.items()},
        np.asarray(rows.numbers)[keep].tolist(),
    )


@dataclass
class _Batch:
    table: Table
    rows: Rows
    clock: Clock
    settings: Settings

    def refuse(self, faulty: Mask, problem: str, role: str = "") -> None:
        if faulty.any():
            row = int(faulty.argmax())
            if role:
                role = role if role in self.rows.cells else f"{role}_date"
                value = trimmed(self.rows.cells[role])[row].as_py()
                value = "the value" if re.search(r"\d[.,]\d{3}", value[:9]) else repr(value[:40])
                problem = f"{value} in {self.table.columns[role]} {problem}"
            raise InputError(f"{self.table.name}, row {self.rows.numbers[row]}: {problem}")

    def ids(self) -> tuple[list[str], list[str]]:
        nothing = pa.nulls(len(self.rows), pa.string())
        case_ids, people = (
            tidy_ids(self.rows.cells.get(role, nothing)) for role in ("case_id", "person_id")
        )
        warn_of_guessed_encoding(self.table, people)
        faults = id_faults(people)
        self.refuse(faults.pop(reasons.NO_ID), "no person id. Fill it in, or remove the row.")
        if faults.pop(reasons.ROUNDED_ID).any():
            remedy = reasons.REMEDIES[reasons.ROUNDED_ID]
            self.table.warn(f"It has an {reasons.ROUNDED_ID}, which matches nobody. {remedy}")
        for reason, faulty in faults.items():
            self.refuse(faulty, f"{reason}. {reasons.REMEDIES[reason]}")
        return case_ids.to_pylist(), people.to_pylist()

    def windows(self) -> tuple[list[int | None], list[int | None]]:
        starts, ends = self._written("start", "start_date"), self._written("end", "end_date")
        start = self.clock.in_utc(starts, self.rows, "start").first
        end = self.clock.in_utc(ends, self.rows, "end").last
        onset, test, isolation = (self._days(role) for role in CASE_DATES)
        anchor = np.where(onset == BLANK, test, onset)
        first_day = np.where(start == BLANK, _later(anchor, -self.settings.lookback_days), BLANK)
        last_day = np.where(isolation == BLANK, _later(anchor, DAYS_AFTER), isolation)
        last_day = np.where(end == BLANK, last_day, BLANK)
        start = np.where(start == BLANK, self._midnight(first_day), start)
        end = np.where(end == BLANK, self._midnight(_later(last_day, 1)), end)
        self.refuse(
            (end != BLANK) & (end <= start),
            "the window ends before it starts, or as it starts. Check the dates: an end with no "
            "time of day means 00:00.",
        )
        if (ends.date_only & (ends.seconds != BLANK)).any():
            self.table.warn(
                "An end with no time of day means 00:00, so that day was not screened. "
                "To include it, give the next day."
            )
        open_ended = (start == BLANK) & (end == BLANK)
        if open_ended.any() and any(role in self.table.columns for role in (*PERIOD, *CASE_DATES)):
            self.table.warn("Cases with no date were screened over all stored days.")
        first, last = ([None if t == BLANK else t for t in side.tolist()] for side in (start, end))
        return first, last

    def _written(self, role: str, dated_by: str | None = None) -> Times:
        times = self.clock.written(self.rows, role, dated_by)
        self.refuse(times.seconds == UNREADABLE, f"is not a date. {_DATE_ADVICE}", role)
        if role != "start":
            early = (times.seconds != BLANK) & (times.seconds < YEAR_1990)
            self.refuse(early, f"is before 1990. {_DATE_ADVICE}", role)
        return times

    def _days(self, role: str) -> Integers:
        """Midnight by the wall clock on each row's date."""
        seconds, bare, _ = self._written(role)
        given = seconds != BLANK
        if self.settings.timezone and (zoned := given & ~bare).any():
            zone = ZoneInfo(self.settings.timezone)
            nearly = seconds[zoned] + offsets(seconds[zoned], zone)[0]
            seconds[zoned] += offsets(nearly, zone)[0]
        return np.where(given, seconds // DAY * DAY, BLANK)

    def _midnight(self, days: Integers) -> Integers:
        given = days != BLANK
        return self.clock.in_utc(Times(days, given, given), self.rows, "onset_date").first


def _later(days: Integers, count: int) -> Integers:
    return np.where(days == BLANK, BLANK, days + count * DAY)
