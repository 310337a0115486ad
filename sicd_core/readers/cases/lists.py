"""Case lists, and the window in which each case is screened."""

from __future__ import annotations

import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sicd_core.base.errors import InputError
from sicd_core.model.cases import Case
from sicd_core.model.fixes import DAY
from sicd_core.readers.cases.columns import CaseColumns, choose_columns, line_list
from sicd_core.readers.cases.entries import EntryReader
from sicd_core.readers.cases.grid import Grid, grids_in
from sicd_core.readers.cases.illnesses import Illness, illnesses
from sicd_core.readers.cases.kinds import holds_locations
from sicd_core.readers.files import limits
from sicd_core.readers.headings.line_lists import FOLLOW_UP_FIELDS
from sicd_core.readers.headings.outputs import is_output
from sicd_core.readers.headings.usual import PERIOD
from sicd_core.readers.times.parsing import BLANK
from sicd_core.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

_MOST_ROWS_NAMED = 10
_FAR_APART = 30 * DAY


@dataclass(frozen=True)
class CaseList:
    cases: list[Case]
    warnings: list[str]  # they name rows, not people
    ruled_out: list[Case] = field(default_factory=list)  # discarded or negative; not in `cases`
    why_ruled_out: dict[str, str] = field(default_factory=dict)  # by case id
    columns: dict[str, dict[str, str]] = field(default_factory=dict)  # by file, then by role


def read_cases(source: Path | pd.DataFrame, settings: Settings) -> CaseList:
    """The cases of a file or a table. One unreadable row refuses the whole list."""
    found = CaseList([], [])
    for grid in grids_in(source, line_list(settings), settings, limits.CASES):
        _check(grid, settings)
        columns = choose_columns(grid)
        _add_cases(grid, columns, settings, found)
        found.columns[grid.table.name] = columns.by_role()
        found.warnings.extend(f"{grid.table.name}: {note}" for note in grid.table.notes)
    if not found.columns:
        raise InputError(f"{source} holds no case list. Check that it is the right file.")
    if len(found.columns) > 1:
        found.warnings.append(f"Cases were read from each of {', '.join(found.columns)}.")
    return found


def _check(grid: Grid, settings: Settings) -> None:
    name = grid.table.name
    if is_output(grid.table.header):
        grid.table.warn("It is from a report, and everyone in it was taken for a case.")
    elif holds_locations(grid, settings):
        raise InputError(
            f"{name} holds locations, not cases. Load it with `sicd ingest`, and screen a "
            "file that lists the cases under the header person_id."
        )
    if len(grid.rows) > limits.CASES:
        raise InputError(f"{name} has more than {limits.CASES:,} rows. Split it.")
    grid.refuse_misshapen()


def _add_cases(grid: Grid, columns: CaseColumns, settings: Settings, found: CaseList) -> None:
    reader = EntryReader(grid, columns, settings)
    follow_ups = any(FOLLOW_UP_FIELDS.found_in(name) for name in grid.table.header)
    listed = illnesses(reader.entries(), follow_ups)
    names = _names(listed, grid, {case.case_id for case in (*found.cases, *found.ruled_out)})
    rows_by_note = defaultdict(list)
    for illness, name, times in zip(listed, names, _times(listed, reader), strict=True):
        case = Case(name, illness.first.person_id, *(None if t == BLANK else t for t in times))
        words, stands = illness.objection() or ("", False)
        if stands:
            found.ruled_out.append(case)
            found.why_ruled_out[name] = f"Ruled out: {words}."
            notes = [(f"Not screened, as {words}", "If that is wrong, correct the list.")]
        else:
            found.cases.append(case)
            notes = list(_doubts(illness, case, columns))
            if words:
                notes.append((f"Screened although {words}", "Other cells speak for a case."))
        for note in notes:
            rows_by_note[note].append(grid.rows.numbers[illness.first.row])
        if (
            case.start is not None
            and case.end is not None
            and case.end <= case.start
            and not stands
        ):
            reader.refuse(
                np.arange(len(grid.rows)) == illness.first.row,
                "the window ends before it starts, or as it starts. Check the dates: an end with "
                "no time of day means 00:00.",
            )
    for (what, remedy), rows in rows_by_note.items():
        grid.table.warn(f"{what} ({_some_rows(rows)}). {remedy}")
    if len(listed) < len(grid.rows):
        grid.table.warn("Rows that repeat or follow up a case were read as one with it.")


def _times(listed: Sequence[Illness], reader: EntryReader) -> list[list[int]]:
    """The start, end, onset and test of each, in UTC."""
    rows, lookback = [illness.first.row for illness in listed], reader.settings.lookback_days
    days = np.array(
        [(*illness.window(lookback), illness.first.onset, illness.tested) for illness in listed],
        np.int64,
    ).reshape(-1, 4)
    given = np.full_like(days, BLANK)
    for side, name in enumerate(("start", "end")):
        given[:, side] = [getattr(illness.first, name) for illness in listed]
    days[given != BLANK] = BLANK
    midnights = np.column_stack([reader.midnights(column, rows) for column in days.T])
    return list(np.where(given == BLANK, midnights, given).tolist())


def _names(listed: Sequence[Illness], grid: Grid, taken: set[str]) -> list[str]:
    names = []
    windows: Counter[str] = Counter()
    for entry in (illness.first for illness in listed):
        name = entry.case_id or entry.person_id
        while not entry.case_id and name in taken:
            windows[entry.person_id] += 1
            name = f"{entry.person_id}#{windows[entry.person_id] + 1}"
            grid.table.warn("A person with several windows is several cases: ID, ID#2 and so on.")
        if name in taken:
            raise InputError(
                f"{grid.table.name}, row {grid.rows.numbers[entry.row]}: the case_id {name!r} is "
                "already taken. Give each case its own."
            )
        taken.add(name)
        names.append(name)
    return names


def _doubts(illness: Illness, case: Case, columns: CaseColumns) -> Iterator[tuple[str, str]]:
    """What is doubtful about a window, and the remedy."""
    if illness.rests_on_a_report:
        label = columns.dates["report_date"][0]
        yield (
            f"With no onset or test date, {label!r} stood in for the day of the test",
            f'If it is the onset, pass --columns "onset_date={label}". Otherwise add the onset, '
            "as the window may open too late.",
        )
    dated = columns.dates or columns.single.keys() & {*PERIOD}
    if case.start is None and case.end is None and dated:
        unused = ", ".join(map(repr, columns.unused_dates[:3]))
        yield (
            "Cases with no date were screened over all stored days",
            "Fill in an onset or a test date." + f" Those in {unused} are neither." * bool(unused),
        )
    if max(case.onset or 0, case.tested or 0) > time.time() + DAY:
        yield "An onset or a test lies in the future", "Check the day, the month and the year."
    if case.onset and case.tested and abs(case.tested - case.onset) > _FAR_APART:
        yield "A test lies over 30 days from the onset, which sets the window", "Check both."
    if illness.first.end == BLANK and case.onset and case.end and case.end < case.onset - DAY:
        yield "An isolation date lies days before the onset, and ends the window", "Check both."


def _some_rows(rows: Sequence[int]) -> str:
    more = len(rows) - _MOST_ROWS_NAMED
    listed = ", ".join(map(str, rows[:_MOST_ROWS_NAMED]))
    return f"row{'s' * (len(rows) > 1)} {listed}" + f" and {more:,} more" * (more > 0)
