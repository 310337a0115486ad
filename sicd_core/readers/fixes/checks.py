"""The cells of a location table as fixes and stays, with the reason for each row set aside."""

from __future__ import annotations

import re
import time
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.base.errors import InputError
from sicd_core.model.fixes import DAY
from sicd_core.readers.files import limits
from sicd_core.readers.fixes.datums import to_wgs84
from sicd_core.readers.headings.words import plain
from sicd_core.readers.tables import reasons
from sicd_core.readers.tables.ids import distinct_ids, id_faults, tidy_ids, warn_of_guessed_encoding
from sicd_core.readers.tables.positions import positions
from sicd_core.readers.tables.table import Rows, Table
from sicd_core.readers.tables.values import is_text, mask, metres, numbers, trimmed
from sicd_core.readers.times.clock import Clock
from sicd_core.readers.times.parsing import BLANK, UNREADABLE, YEAR_1990
from sicd_core.readers.times.periods import read_periods
from sicd_core.settings import Settings
from sicd_core.settings.reading import parse_columns

if TYPE_CHECKING:
    from sicd_core.readers.tables.table import Floats, Integers, Mask


@dataclass
class Checked:
    """One batch. All but `people` hold one value a row, which means nothing in a faulty row."""

    rows: Rows
    people: pa.StringArray
    person: np.ndarray
    time: Integers
    end: Integers | None  # of a stay, and BLANK for a fix
    lon: Floats
    lat: Floats
    stated: Mask
    accuracy: Floats | None  # metres
    faults: dict[str, Mask]  # a row has one at most
    causes: dict[str, Mask]  # likely causes of faults
    good: Mask | None  # None if all are


class Checker:
    """Checks the batches of one table."""

    def __init__(self, table: Table, settings: Settings) -> None:
        self.table, self.settings = table, settings
        self.clock = Clock(table, settings)
        self._numbered_rows: bool | None = None

    def check(self, rows: Rows) -> Checked:
        faults = {} if rows.misshapen is None else {reasons.MISSHAPEN: rows.misshapen}
        start, end = self._times(rows, faults)
        lon, lat = self._positions(rows, faults)
        people, person = self._people(rows, faults)
        accuracy = None
        if "accuracy" in rows.cells:
            accuracy = metres(rows.cells["accuracy"], like=rows.cells.get("latitude"))
            faults[reasons.INACCURATE] = accuracy > self.settings.max_accuracy
        stated = np.zeros(len(rows), bool) if end is None else end != BLANK
        if "source" in rows.cells and is_text(rows.cells["source"]):
            stated |= mask(pc.equal(trimmed(rows.cells["source"]), "stated"))

        good, first_faults = None, {}
        for reason, faulty in faults.items():
            if faulty.any() and (new := faulty if good is None else faulty & good).any():
                first_faults[reason] = new
                good = ~new if good is None else good & ~new
        causes = {}
        if (outside := first_faults.get(reasons.OUT_OF_RANGE)) is not None:
            causes[reasons.SWAPPED] = outside & (abs(lon) <= 90) & (abs(lat) <= 180)
            causes[reasons.PROJECTED] = outside & (np.maximum(abs(lon), abs(lat)) > 1000)
        return Checked(
            rows, people, person, start, end, lon, lat, stated, accuracy, first_faults, causes, good
        )

    def _times(self, rows: Rows, faults: dict[str, Mask]) -> tuple[Integers, Integers | None]:
        start, end, date_only = read_periods(rows, self.clock)
        if (start < YEAR_1990).any():
            faults[reasons.NO_TIME] = start == BLANK
            faults[reasons.UNREADABLE_TIME] = start == UNREADABLE
            faults[reasons.TOO_EARLY] = start < YEAR_1990
        faults[reasons.NO_TIME_OF_DAY] = date_only
        latest = start if end is None else np.maximum(start, end)
        faults[reasons.TOO_LATE] = latest > int(time.time()) + DAY
        if end is not None:
            faults[reasons.NO_END] = end == UNREADABLE
            faults[reasons.BACKWARDS] = (end != BLANK) & (end < start)
            faults[reasons.LONG_STAY] = end > start + limits.STAY_DAYS * DAY
        return start, end

    def _positions(self, rows: Rows, faults: dict[str, Mask]) -> tuple[Floats, Floats]:
        lon, lat = (self._axis(rows, role) for role in ("longitude", "latitude"))
        if "position" in rows.cells:
            paired_lon, paired_lat = positions(rows.cells["position"])
            apart = ~np.isnan(lon)
            lon, lat = np.where(apart, lon, paired_lon), np.where(apart, lat, paired_lat)
        null_island = (lon == 0) & (lat == 0)
        faults[reasons.NO_POSITION] = np.isnan(lon) | np.isnan(lat)
        faults[reasons.NULL_ISLAND] = null_island
        if self.settings.crs:
            lon, lat = to_wgs84(lon, lat, self.settings.crs, self.table.name)
        elif re.search("gcj|bd09", plain(self.table.columns.get("longitude", ""))):
            self.table.warn(
                "Its header names a Chinese datum, but it was read as WGS 84, which is hundreds "
                "of metres off. Pass --crs gcj02 or --crs bd09."
            )
        faults[reasons.OUT_OF_RANGE] = ~((lon >= -180) & (lon <= 180) & (lat >= -90) & (lat <= 90))
        # What rounds to (0, 0) is stored there, and an export of it must read back the same.
        faults[reasons.NULL_ISLAND] |= (lon > -5e-8) & (lon < 5e-8) & (lat > -5e-8) & (lat < 5e-8)
        return lon, lat

    def _axis(self, rows: Rows, role: str) -> Floats:
        if role not in rows.cells:
            return np.full(len(rows), np.nan)
        values = numbers(rows.cells[role])
        return values / 1e7 if plain(self.table.columns.get(role, "")).endswith("e7") else values

    def _people(self, rows: Rows, faults: dict[str, Mask]) -> tuple[pa.StringArray, np.ndarray]:
        default, column = self.settings.person_id, rows.cells.get("person_id")
        if column is None or self._ids_are_row_numbers(column):
            if not default and "person_id" not in self.table.columns:
                hint = ", or name the column with --columns person_id=COLUMN"
                raise InputError(
                    f"{self.table.name} names nobody. Say whose track it is with --person-id ID"
                    f"{hint if self.table.columns else ''}."
                )
            column = pa.DictionaryArray.from_arrays(np.zeros(len(rows), np.int32), [""])
        people, person = distinct_ids(column, default)
        warn_of_guessed_encoding(self.table, people)
        if default and not people.equals(tidy_ids(pa.array([default]))):
            self.table.warn("It has ids of its own, which were used in place of --person-id.")
        for reason, faulty in id_faults(people).items():
            if faulty.any():
                faults[reason] = faulty[person]
        return people, person

    def _ids_are_row_numbers(self, ids: pa.Array) -> bool:
        """A column called just `id` may number the rows, and then gives way to --person-id."""
        name = self.table.columns.get("person_id", "")
        if (
            plain(name) not in ("id", "编号")
            or name in parse_columns(self.settings.columns).values()
        ):
            return False
        if self._numbered_rows is None:
            ids = trimmed(ids)
            if 2 * mask(pc.equal(ids[1:], ids[:-1])).sum() >= len(ids):
                return False
            ids = trimmed(next(self.table.scan()).cells.get("person_id", ids))
            unique = len(ids) > 1 and len(pc.unique(ids)) == len(ids)
            self._numbered_rows = unique and bool(self.settings.person_id)
            if unique and not self._numbered_rows and len(ids) >= 5:
                self.table.warn(
                    f"Each row has its own {name!r} and was read as another person. If that is "
                    "a row number, pass --person-id or --columns person_id=COLUMN."
                )
        return self._numbered_rows
