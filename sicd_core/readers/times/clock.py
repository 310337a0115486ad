"""A table's times in UTC: by their own offset, else the file's zone, else --timezone."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.model.fixes import DAY
from sicd_core.readers.headings.usual import PERIOD
from sicd_core.readers.tables.table import Rows, Table
from sicd_core.readers.tables.values import mask, trimmed
from sicd_core.readers.times.dates import OFFSET, Calendar, Written, offset_seconds
from sicd_core.readers.times.parsing import (
    UNREADABLE,
    Times,
    blank_times,
    dates_in,
    parse_times,
    with_date,
)
from sicd_core.settings import Settings

if TYPE_CHECKING:
    from sicd_core.readers.tables.table import Integers, Mask

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 (wall-clock times have no zone yet)
_DATED = ("timestamp", "date", *PERIOD)  # the roles that tell whether the day comes first
_LAST_YEAR = 7000 * 365 * DAY


class Instants(NamedTuple):
    first: Integers  # UTC seconds
    last: Integers  # the same, but in the hour that comes twice when the clocks go back
    date_only: Mask


def offsets(wall: Integers, zone: tzinfo) -> tuple[Integers, Integers]:
    """The zone's offsets at these wall-clock times, by the rules before and after a change."""

    def lookup(moments: Integers, fold: int) -> Integers:
        local = [(_EPOCH + timedelta(seconds=s)).replace(fold=fold) for s in moments.tolist()]
        return np.array([zone.utcoffset(moment) for moment in local], "m8[s]").view(np.int64)

    wall = wall.clip(0, _LAST_YEAR)
    days = pc.dictionary_encode(wall // DAY * DAY)
    midnights, day = days.dictionary.to_numpy(), days.indices.to_numpy()
    opening = lookup(midnights - 1, fold=0)
    before = after = opening[day]
    if (changing := (opening != lookup(midnights + DAY, fold=1))[day]).any():
        minutes, minute = np.unique(wall[changing] // 60 * 60, return_inverse=True)
        after = before.copy()
        before[changing], after[changing] = (lookup(minutes, fold)[minute] for fold in (0, 1))
    return before, after


def _zone_named(text: str) -> tzinfo | None:
    if found := re.fullmatch(OFFSET, text.lower()):
        seconds = offset_seconds(found)
        return None if seconds is None else timezone(timedelta(seconds=seconds))
    try:
        return ZoneInfo(text) if re.fullmatch(r"UTC|GMT|\w+/[\w/+-]+", text) else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


class Clock:
    """Reads the times of one table."""

    def __init__(self, table: Table, settings: Settings, dated: Sequence[str] = _DATED) -> None:
        self.table, self.settings, self.dated = table, settings, dated
        self.calendar = Calendar(table, settings.date_order, self._all_dates)
        self.zones_used: dict[str, None] = {}
        self._second_pass: Integers | None = None

    def _all_dates(self) -> Iterator[Written]:
        for rows in self.table.scan():
            for role in self.dated:
                if role in rows.cells:
                    yield from dates_in(rows.cells[role], self.settings.timezone)

    def written(self, rows: Rows, role: str, dated_by: str | None = None) -> Times:
        """The times in a column, whose dates may stand in another."""
        time, date = rows.cells.get(role), rows.cells.get(dated_by or "")
        if time is None and date is None:
            return blank_times(len(rows))
        if time is not None and date is not None:
            time = with_date(date, time)
        return parse_times(date if time is None else time, self.calendar, self.settings.timezone)

    def read(self, rows: Rows, role: str, dated_by: str | None = None) -> Instants:
        return self.in_utc(self.written(rows, role, dated_by), rows, role)

    def in_utc(self, times: Times, rows: Rows, role: str) -> Instants:
        first = last = times.seconds
        if times.bare.any():
            first, last = first.copy(), last.copy()
            for zone, chosen in self._zones(rows, role, times.bare & (times.seconds > UNREADABLE)):
                self.zones_used[f"times in {zone}"] = None
                wall = times.seconds[chosen]
                before, after = offsets(wall, zone)
                first[chosen], last[chosen] = wall - before, wall - np.minimum(before, after)
                if ((after > before) & ~times.date_only[chosen]).any():
                    self.table.warn(
                        "Some times fall in the hour skipped when daylight saving began. They "
                        "were read as if the clock had not yet been put forward."
                    )
        return Instants(first, last, times.date_only)

    def _zones(self, rows: Rows, role: str, bare: Mask) -> Iterator[tuple[tzinfo, Mask]]:
        """The zones of the rows whose times name none."""
        heading = self.table.columns.get(role) or self.table.columns.get("date", "")
        if named := re.search(r"(?i)(?:utc|gmt)(?: ?[-+]\d[\d:]*)?", heading):
            yield _zone_named(named[0].upper()) or UTC, bare
            return
        if "timezone" in rows.cells:
            names = trimmed(rows.cells["timezone"])
            for name in pc.unique(names).to_pylist():
                if zone := _zone_named(name):
                    chosen = bare & mask(pc.equal(names, name))
                    bare = bare & ~chosen
                    yield zone, chosen
        if self.table.utc or not bare.any():
            return
        if self.settings.timezone:
            yield ZoneInfo(self.settings.timezone), bare
        else:
            self.table.warn(
                "Times that name no zone were read as UTC. If they are local times, pass "
                "--timezone with a zone such as Europe/Madrid."
            )

    def in_order(self, rows: Rows, times: Instants, role: str, dated_by: str | None) -> Integers:
        """The time of each fix, with the repeated hour settled by the order of the file's rows."""
        if times.first is times.last or (times.first == times.last).all():
            return times.first
        if self._second_pass is None:
            self._second_pass = self._rows_after_the_step_back(role, dated_by)
        return np.where(np.isin(rows.numbers, self._second_pass), times.last, times.first)

    def _rows_after_the_step_back(self, role: str, dated_by: str | None) -> Integers:
        import pandas as pd

        parts, direction = [], 0
        for rows in self.table.scan():
            first, last, _ = self.read(rows, role, dated_by)
            people = trimmed(rows.cells.get("person_id", pa.nulls(len(rows)))).to_pandas()
            batch = pd.DataFrame({"row": rows.numbers, "time": first, "person": people})
            direction += int(np.sign(batch.time.groupby(batch.person).diff()).sum())
            parts.append(batch[first != last])
        hour = pd.concat(parts, ignore_index=True)
        hour = hour[::-1] if direction < 0 else hour  # newest first
        night = [hour.person, hour.time // (30 * DAY)]
        stepped_back = (hour.time.groupby(night).diff() < 0).groupby(night)
        settled = stepped_back.transform("sum") == 1
        if not settled.all():
            self.table.warn(
                "Some times fall in the hour that came twice when daylight saving ended, and the "
                "order of the rows does not say in which. They were read as the first."
            )
        return hour.row[settled & (stepped_back.cumsum() == 1)].to_numpy()
