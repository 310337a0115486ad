"""When each row of a location table happened: at one moment, or from a start to an end."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow.compute as pc

from sicd_core.base.errors import InputError
from sicd_core.model.fixes import DAY
from sicd_core.readers.tables.table import Rows
from sicd_core.readers.tables.values import mask, matches, trimmed
from sicd_core.readers.times.clock import Clock, Instants
from sicd_core.readers.times.durations import DURATIONS, seconds_of
from sicd_core.readers.times.parsing import BLANK, UNREADABLE, is_nothing

if TYPE_CHECKING:
    from sicd_core.readers.tables.table import Integers, Mask

_NO_DATE = r"^\D*\d\d?(\D+\d\d){0,2}\D*$"


class Periods(NamedTuple):
    start: Integers
    end: Integers | None  # BLANK for a fix, UNREADABLE for a stay without one. None if no stays.
    date_only: Mask


def read_periods(rows: Rows, clock: Clock) -> Periods:
    roles = rows.cells.keys() | clock.table.columns.keys()
    start_date = "start_date" if "start_date" in roles else "date"
    if roles.isdisjoint(("end", "end_date")):
        if lasting := sorted(rows.cells.keys() & DURATIONS.keys()):
            return _lasting(rows, clock, lasting[0], start_date)
        if "timestamp" in roles:
            return _fixes(rows, clock, "timestamp", "date")
        return _fixes(rows, clock, "start", start_date)

    start_role = "timestamp" if roles.isdisjoint(("start", "start_date")) else "start"
    start = clock.read(rows, start_role, start_date)
    end = _ends(rows, clock, start, "end_date" if "end_date" in roles else start_date)
    has_end = _filled(rows, "end", end.last)
    fixes = _fixes(rows, clock, "timestamp", "date" if "timestamp" in roles else None)
    if start_role == "timestamp":
        stay = has_end
    else:
        timed = _filled(rows, "timestamp", fixes.start)
        stay = _filled(rows, "start", start.first) & ~timed
        if (timed & (start.first > UNREADABLE) & (end.last > UNREADABLE) & has_end).any():
            names = clock.table.columns
            raise InputError(
                f"{clock.table.name} has rows with a time as well as a start and an end. For "
                f'fixes, pass --columns "timestamp={names.get("timestamp", "COLUMN")}". For '
                f'stays, pass --columns "start={names.get("start", "COLUMN")}".'
            )
    if ((start.first != start.last) | (end.first != end.last))[stay].any():
        clock.table.warn(
            "Some stays start or end in the hour that came twice when daylight saving ended. "
            "They were read as the longer stay."
        )
    return Periods(
        np.where(stay, start.first, fixes.start),
        np.where(stay, np.where(has_end, end.last, UNREADABLE), BLANK),
        np.where(stay, start.date_only & end.date_only, fixes.date_only),
    )


def _fixes(rows: Rows, clock: Clock, role: str, dated_by: str | None) -> Periods:
    moments = clock.read(rows, role, dated_by)
    return Periods(clock.in_order(rows, moments, role, dated_by), None, moments.date_only)


def _lasting(rows: Rows, clock: Clock, unit: str, start_date: str) -> Periods:
    """Stays by their durations. A row without one is a fix."""
    role, dated_by = ("start", start_date) if "start" in rows.cells else ("timestamp", "date")
    start, _, date_only = _fixes(rows, clock, role, dated_by)
    seconds = seconds_of(rows.cells[unit], unit)
    given = (np.nan_to_num(seconds) != 0) & (start > UNREADABLE)
    end = np.where(given, start + np.rint(np.nan_to_num(seconds)).astype(np.int64), BLANK)
    if (unread := np.flatnonzero(np.isnan(seconds))).size:
        cells = trimmed(rows.cells[unit].take(unread)).to_pylist()
        end[unread[[not is_nothing(cell) for cell in cells]]] = UNREADABLE
    return Periods(start, end, date_only)


def _ends(rows: Rows, clock: Clock, start: Instants, dated_by: str) -> Instants:
    written = clock.written(rows, "end", dated_by)
    end = clock.in_utc(written, rows, "end")
    if dated_by == "end_date" or not {"end", dated_by} <= rows.cells.keys():
        return end
    # With one date for both, 22:00 to 02:00 ends on the next day.
    overnight = (end.last < start.first) & (end.last > UNREADABLE)
    written.seconds[overnight & matches(trimmed(rows.cells["end"]), _NO_DATE)] += DAY
    return clock.in_utc(written, rows, "end")


def _filled(rows: Rows, role: str, seconds: Integers) -> Mask:
    """The rows with something for this role. A date from another column is not enough."""
    if role not in rows.cells:
        return seconds != BLANK
    return (seconds != BLANK) & mask(pc.not_equal(trimmed(rows.cells[role]), ""))
