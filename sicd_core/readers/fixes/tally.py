"""The account of an ingest's reading: every row is a fix, a stay, or set aside for a reason."""

from __future__ import annotations

import shutil
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from sicd_core.base.errors import InputError
from sicd_core.base.files import whole_file
from sicd_core.model.fixes import DAY
from sicd_core.readers.fixes.chunks import fixes_of_stays
from sicd_core.readers.fixes.set_aside import HEADER
from sicd_core.readers.tables import reasons
from sicd_core.readers.times.parsing import BLANK

if TYPE_CHECKING:
    from sicd_core.readers.fixes.checks import Checked
    from sicd_core.readers.tables.table import Table

_GPS_ERA = 1024 * 7 * DAY


@dataclass
class FileAccount:
    """How one file was understood, and what became of its rows."""

    format: str
    columns: dict[str, str]
    details: list[str] = field(default_factory=list)
    rows: int = 0
    set_aside: Counter[str] = field(default_factory=Counter)
    first_rows: dict[str, int] = field(default_factory=dict)  # for each reason
    causes: Counter[str] = field(default_factory=Counter)
    span: tuple[int, ...] = ()  # its first and last time, if it has a fix

    def widen(self, times: Sequence[int]) -> None:
        if both := (*self.span, *times):
            self.span = min(both), max(both)

    def add(self, other: FileAccount) -> None:
        self.rows += other.rows
        self.set_aside.update(other.set_aside)
        self.causes.update(other.causes)
        self.widen(other.span)
        for reason, row in other.first_rows.items():
            self.first_rows[reason] = min(row, self.first_rows.get(reason, row))

    def diagnosis(self) -> str:
        """The commonest fault, where to see it, and its remedy."""
        reason = max(self.set_aside, key=lambda r: (r != reasons.INACCURATE, self.set_aside[r]))
        count, remedy = self.set_aside[reason], reasons.REMEDIES[reason]
        if reason == reasons.OUT_OF_RANGE:
            remedy = next((c for c, n in self.causes.items() if 2 * n > count), remedy)
        return (
            f"{reason} in {count:,} of {self.rows:,} rows, first in row "
            f"{self.first_rows[reason]}. {remedy}"
        )

    def suspicions(self) -> list[str]:
        found = [] if self.rows else ["It has no rows."]
        found += [
            f"Some rows were set aside as out of range, and the rest may be wrong too. {cause}"
            for cause, count in self.causes.items()
            if count > 1 and 20 * count >= self.rows
        ]
        if 2 * self.set_aside[reasons.INACCURATE] > self.rows:
            found.append("Most rows were set aside for an accuracy worse than --max-accuracy.")
        if self.set_aside[reasons.ROUNDED_ID]:
            remedy = reasons.REMEDIES[reasons.ROUNDED_ID]
            found.append(f"Rows were set aside for an {reasons.ROUNDED_ID}. {remedy}")
        if self.span and self.format != "GeoLife":  # which really is that old
            first, last = self.span
            recent = time.time() + DAY
            # Either all of the file is an era behind, or its oldest part is.
            if last + _GPS_ERA < recent or last - first > _GPS_ERA - 365 * DAY:
                found.append(reasons.ROLLOVER)
        return found


@dataclass
class Tally:
    """rows_read - sum(set_aside) - stay_rows + stay_fixes == fixes"""

    rows_read: int = 0
    set_aside: dict[str, int] = field(default_factory=dict)
    stay_rows: int = 0
    stay_fixes: int = 0
    fixes: int = 0
    accounts: dict[str, FileAccount] = field(default_factory=dict)
    notes: dict[str, dict[str, None]] = field(default_factory=dict)  # warning -> files, in order
    passed_over: dict[str, str] = field(default_factory=dict)  # file -> why
    inputs: dict[str, bool] = field(default_factory=dict)  # path given -> has a location file
    fragments: list[Path] = field(default_factory=list)  # of the rows set aside

    @property
    def files(self) -> list[str]:
        return list(self.accounts)

    @property
    def warnings(self) -> list[str]:
        """Each once, with the files that it is about."""
        notes = {note: list(files) for note, files in self.notes.items()}
        for name, account in self.accounts.items():
            for note in account.suspicions():
                notes.setdefault(note, []).append(name)
        if self.passed_over:
            notes["Passed over, as no location data was recognised there."] = list(self.passed_over)
        return [f"{some_of(files)}: {note}" for note, files in notes.items()]

    def describe(self, name: str, table: Table, details: list[str]) -> None:
        account = self.accounts.setdefault(name, FileAccount(table.format, table.columns))
        account.details = details
        for note in table.notes:
            self.notes.setdefault(note, {})[name] = None

    def count(self, name: str, table: Table, checked: Checked, part: slice) -> None:
        """Account for those rows of a batch that came from one file."""
        start = checked.time[part]
        found = FileAccount(table.format, table.columns, rows=len(start))
        for reason, faulty in checked.faults.items():
            if count := int(np.count_nonzero(faulty[part])):
                found.set_aside[reason] = count
                found.first_rows[reason] = int(
                    checked.rows.numbers[part][int(faulty[part].argmax())]
                )
                self.set_aside[reason] = self.set_aside.get(reason, 0) + count
        for cause, suspect in checked.causes.items():
            found.causes[cause] = int(np.count_nonzero(suspect[part]))
        keep = slice(None) if checked.good is None else checked.good[part]
        start = start[keep]
        self.rows_read += found.rows
        self.fixes += len(start)
        if len(start):
            found.widen((int(start.min()), int(start.max())))
        if checked.end is not None and (stay := (end := checked.end[part][keep]) != BLANK).any():
            rows, fixes = int(stay.sum()), int(fixes_of_stays(start[stay], end[stay]).sum())
            self.stay_rows += rows
            self.stay_fixes += fixes
            self.fixes += fixes - rows
            found.widen((int(end.max()),))
        self._add_account(name, found)

    def _add_account(self, name: str, found: FileAccount) -> None:
        blank = FileAccount(found.format, found.columns, found.details)
        self.accounts.setdefault(name, blank).add(found)

    def add(self, other: Tally) -> None:
        self.rows_read += other.rows_read
        self.stay_rows += other.stay_rows
        self.stay_fixes += other.stay_fixes
        self.fixes += other.fixes
        self.set_aside = dict(Counter(self.set_aside) + Counter(other.set_aside))
        self.passed_over |= other.passed_over
        self.fragments += other.fragments
        for name, account in other.accounts.items():
            self._add_account(name, account)
        for note, files in other.notes.items():
            self.notes.setdefault(note, {}).update(files)
        for given, fruitful in other.inputs.items():
            self.inputs[given] = fruitful or self.inputs.get(given, False)

    def check(self) -> None:
        """Refuse the ingest if a file is mostly unusable, or a folder holds no location file."""
        for given, fruitful in self.inputs.items():
            if not fruitful:
                why = (why for name, why in self.passed_over.items() if name.startswith(given))
                advice = next(why, "Check that it is the right folder or archive.")
                raise InputError(f"{given} holds no location file. {advice}")
        for name, account in self.accounts.items():
            # Coarse fixes are no sign of a misread, so they count only if nothing else is left.
            harmless = (reasons.INACCURATE, reasons.PLACEHOLDER_ID)
            coarse = sum(account.set_aside[reason] for reason in harmless) if self.fixes else 0
            if 2 * (account.set_aside.total() - coarse) > account.rows:
                raise InputError(
                    f"{name} is mostly unusable, so nothing was stored: {account.diagnosis()}"
                )

    def save_set_aside(self, path: Path) -> bool:
        """Write the rows set aside to one private CSV file, if there are any."""
        if self.fragments:
            with whole_file(path) as draft, draft.open("wb") as target:
                target.write(HEADER)
                for fragment in self.fragments:
                    with fragment.open("rb") as rows:
                        shutil.copyfileobj(rows, target)
        return bool(self.fragments)


def some_of(files: list[str]) -> str:
    more = f" and {len(files) - 3:,} more" if len(files) > 3 else ""
    return ", ".join(files[:3]) + more
