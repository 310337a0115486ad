"""The window of each case of a list, and what is doubtful about it."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import TYPE_CHECKING

import numpy as np

from sicd_core.model.fixes import DAY
from sicd_core.readers.cases.entries import EntryReader, ListEntry
from sicd_core.readers.cases.illnesses import DAYS_AFTER
from sicd_core.readers.headings.usual import PERIOD
from sicd_core.readers.times.parsing import BLANK

if TYPE_CHECKING:
    from sicd_core.readers.tables.table import Integers, Mask

_FAR_APART = 30 * DAY
_TIMES = attrgetter("row", "start", "end", "onset", "tested", "reported", "isolated")


class Windows:
    """`start`, `end`, `onset` and `tested` hold UTC seconds for each entry, or BLANK."""

    def __init__(self, entries: Sequence[ListEntry], reader: EntryReader) -> None:
        self.columns = reader.columns
        table = np.array(list(map(_TIMES, entries)), np.int64).reshape(-1, 7)
        self.rows, start, end, onset, tested, reported, isolated = table.T
        self._by_report = (onset == BLANK) & (tested == BLANK) & (reported != BLANK)
        self._by_isolation = (end == BLANK) & (isolated != BLANK)
        tested = np.where(self._by_report, reported, tested)
        anchor = _or_else(onset, tested)
        first = _later(anchor, -reader.settings.lookback_days)
        after_last = _later(_or_else(isolated, _later(anchor, DAYS_AFTER)), 1)

        def midnights(days: Integers, unless: Integers | None = None) -> Integers:
            if unless is None:
                return reader.midnights(days, self.rows)
            return _or_else(unless, midnights(np.where(unless == BLANK, days, BLANK)))

        self.start, self.end = midnights(first, unless=start), midnights(after_last, unless=end)
        self.onset, self.tested = midnights(onset), midnights(tested)

    def as_values(self) -> list[list[int | None]]:
        times = np.column_stack([self.start, self.end, self.onset, self.tested])
        return list(np.where(times == BLANK, np.array(None), times).tolist())

    def are_empty(self) -> Mask:
        return (self.end != BLANK) & (self.end <= self.start)

    def doubts(self) -> Iterator[tuple[Mask, str, str]]:
        """The entries concerned, what is doubtful, and the remedy."""
        columns = self.columns
        for label in columns.dates.get("report_date", [])[:1]:
            yield (
                self._by_report,
                f"With no onset or test date, {label!r} stood in for the day of the test",
                f'If it is the onset, pass --columns "onset_date={label}". Otherwise add the '
                "onset, as the window may open too late.",
            )
        if columns.dates or columns.single.keys() & {*PERIOD}:
            unused = ", ".join(map(repr, columns.unused_dates[:3]))
            yield (
                (self.start == BLANK) & (self.end == BLANK),
                "Cases with no date were screened over all stored days",
                "Fill in an onset or a test date."
                + f" Those in {unused} are neither." * bool(unused),
            )
        yield (
            np.maximum(self.onset, self.tested) > time.time() + DAY,
            "An onset or a test lies in the future",
            "Check the day, the month and the year.",
        )
        both = np.minimum(self.onset, self.tested) != BLANK
        yield (
            both & (abs(self.tested - self.onset) > _FAR_APART),
            "A test lies over 30 days from the onset, which sets the window",
            "Check both.",
        )
        yield (
            self._by_isolation & (self.end < self.onset - DAY),
            "An isolation date lies days before the onset, and ends the window",
            "Check both.",
        )


def _or_else(days: Integers, others: Integers) -> Integers:
    return np.where(days == BLANK, others, days)


def _later(days: Integers, count: int) -> Integers:
    return np.where(days == BLANK, BLANK, days + count * DAY)
