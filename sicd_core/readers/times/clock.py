"""A table's times in UTC: by their own offset, else the file's zone, else --timezone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta, timezone, tzinfo
from time import time as now
from typing import TYPE_CHECKING, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.model.fixes import DAY
from sicd_core.readers.headings.feeds import LOCAL_MARK
from sicd_core.readers.headings.usual import PERIOD
from sicd_core.readers.tables.table import Rows, Table
from sicd_core.readers.tables.values import matches, trimmed
from sicd_core.readers.times.dates import Calendar, Written
from sicd_core.readers.times.parsing import (
    HAS_DATE,
    UNREADABLE,
    Times,
    blank_times,
    dates_in,
    is_nothing,
    parse_times,
    with_date,
)
from sicd_core.readers.times.zones import counts_minutes, zone_in_cell, zone_in_heading
from sicd_core.settings import Settings

if TYPE_CHECKING:
    from sicd_core.readers.tables.table import Integers, Mask

_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001 (wall-clock times have no zone yet)
_DATED = ("timestamp", "date", *PERIOD)  # the roles that tell whether the day comes first
_GPS_EPOCH = 315_964_800
_SHOULD_NAME_A_ZONE = ("GPX", "GPX waypoints", "TCX", "KML")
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
        if time is not None and role == "timestamp" and "half_day" in rows.cells:
            time = pc.binary_join_element_wise(trimmed(time), trimmed(rows.cells["half_day"]), " ")
        if time is not None and date is not None:
            time = with_date(date, time)
        column = date if time is None else time
        times = parse_times(column, self.calendar, self.settings.timezone)
        return self._with_doubtful_epochs(times, column, role)

    def _with_doubtful_epochs(self, times: Times, column: pa.Array, role: str) -> Times:
        """Some feeds add the zone's offset to an epoch time, or count from GPS's own epoch."""
        heading = self.table.columns.get(role, "")
        local = LOCAL_MARK.found_in(heading)
        if not (local or self.settings.local_times or "gps" in heading.lower()):
            return times
        if not matches(trimmed(column[:20]), r"^\d{9,}(\.\d*)?$").any() or times.bare.all():
            return times
        if self.settings.local_times:
            return times._replace(bare=np.ones_like(times.bare))
        if local:
            self.table.warn(
                f"The epoch times in {heading!r} were read as UTC, though their name says local. "
                f"If they include the zone's offset, {self._how_to_read_as_local()}."
            )
        elif times.seconds.max() < now() - _GPS_EPOCH + DAY:
            self.table.warn(
                f"The times in {heading!r} were read as seconds since 1970, and lie over ten years "
                f"back. If they count from 1980, as GPS does, add {_GPS_EPOCH:,} and ingest again."
            )
        return times

    def _how_to_read_as_local(self) -> str:
        return "pass --local-times" + ("" if self.settings.timezone else " and --timezone")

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
        local = self.settings.timezone
        if not self.settings.local_times and (zone := self._zone_of_heading(rows, role)):
            yield zone, bare
            return
        if "timezone" in rows.cells:
            names = pc.dictionary_encode(trimmed(rows.cells["timezone"]))
            codes = names.indices.to_numpy()
            for code in np.unique(codes[bare]).tolist():
                if zone := self._zone_of_cell(names.dictionary[code].as_py()):
                    chosen = bare & (codes == code)
                    bare = bare & ~chosen
                    yield zone, chosen
        if not bare.any():
            return
        if self.table.utc and not self.settings.local_times:
            if self.table.format in _SHOULD_NAME_A_ZONE:
                self.table.warn(
                    f"Times that name no zone were read as UTC, as {self.table.format} defines "
                    f"them. If the device wrote local times, {self._how_to_read_as_local()}."
                )
        elif local:
            if self.table.titled_utc and local != "UTC":
                self.table.warn(
                    f"Its title or its units mention UTC, but times that name no zone were read "
                    f"in {local}. If they are UTC, add (UTC) to their column's heading."
                )
            yield ZoneInfo(local), bare
        else:
            self.table.warn(
                "Times that name no zone were read as UTC. If they are local times, pass "
                "--timezone with a zone such as Europe/Madrid."
            )

    def _zone_of_heading(self, rows: Rows, role: str) -> tzinfo | None:
        """That of the time's heading, or else of the date's that it is joined to."""
        columns = self.table.columns
        headings = [columns.get(role, "")]
        date = columns.get(f"{role}_date") or columns.get("start_date") or columns.get("date")
        if date and not LOCAL_MARK.found_in(headings[0]):
            own = role in rows.cells and matches(trimmed(rows.cells[role][:20]), HAS_DATE).any()
            headings += [] if own else [date]
        for heading in headings:
            if zone := zone_in_heading(heading, self.settings.timezone):
                if str(zone).isalpha() and str(zone) != "UTC" and isinstance(zone, timezone):
                    self.table.warn(
                        f"The times in {heading!r} were read as {zone} all the year. If they "
                        "follow daylight saving, give their own zone as --timezone."
                    )
                return zone
        return None

    def _zone_of_cell(self, text: str) -> tzinfo | None:
        zone = zone_in_cell(text, self.settings.timezone)
        column = self.table.columns.get("timezone", "timezone")
        if zone and counts_minutes(text):
            self.table.warn(
                f"The offsets in {column!r} were read as minutes east of UTC. If they count "
                "westwards, as in JavaScript, or are hours and minutes, write them as +05:30."
            )
        elif not zone and not is_nothing(text):
            self.table.warn(
                f"Some zones in {column!r} are unknown or have several meanings, so those times "
                f"were read in {self.settings.timezone or 'UTC'}. Write zones as Europe/Madrid or "
                "+01:00."
            )
        return zone

    def in_order(self, rows: Rows, times: Instants, role: str, dated_by: str | None) -> Integers:
        """The time of each fix, with the repeated hour settled by the order of the file's rows."""
        if times.first is times.last or (times.first == times.last).all():
            return times.first
        if self._second_pass is None:
            self._second_pass = self._rows_after_the_step_back(role, dated_by)
        return np.where(np.isin(rows.numbers, self._second_pass), times.last, times.first)

    def _rows_after_the_step_back(self, role: str, dated_by: str | None) -> Integers:
        import pandas as pd

        batches, direction = [], 0
        for rows in self.table.scan():
            first, last, _ = self.read(rows, role, dated_by)
            people = trimmed(rows.cells.get("person_id", pa.nulls(len(rows)))).to_pandas()
            batch = pd.DataFrame({"row": rows.numbers, "time": first, "person": people})
            direction += int(np.sign(batch.time.groupby(batch.person).diff()).sum())
            batches.append(batch[first != last])
        hour = pd.concat(batches, ignore_index=True)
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
