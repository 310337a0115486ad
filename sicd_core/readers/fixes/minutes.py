"""Times to the minute. A person's different positions in one minute are spread over it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.base.arrays import group_bounds, owners
from sicd_core.readers.fixes.chunks import MINUTE, whole_units
from sicd_core.readers.times.parsing import BLANK

if TYPE_CHECKING:
    from sicd_core.readers.fixes.checks import Checked
    from sicd_core.readers.tables.table import Integers

_MINUTE_BITS = 27  # enough until the year 2225


def rows_of_fixes(checked: Checked) -> Integers:
    usable = np.ones(len(checked.rows), bool) if checked.good is None else checked.good
    return np.flatnonzero(usable if checked.end is None else usable & (checked.end == BLANK))


def on_whole_minutes(checked: Checked) -> bool:
    if checked.good is None and checked.end is None and (checked.time[:16] % MINUTE).any():
        return False
    return not (checked.time[rows_of_fixes(checked)] % MINUTE).any()


def has_ties(person: np.ndarray, checked: Checked, rows: Integers) -> bool:
    """Whether these rows, whose people are given, have two positions in one minute."""
    keys = _keys(person, checked.time[rows])
    if (np.diff(keys) > 0).all() or not (np.diff(np.sort(keys)) == 0).any():
        return False
    order = np.argsort(keys)
    moved = (np.diff(axis[rows][order]) != 0 for axis in (checked.lon, checked.lat))
    return bool(((np.diff(keys[order]) == 0) & (next(moved) | next(moved))).any())


def _keys(person: np.ndarray, time: Integers) -> Integers:
    return person.astype(np.int64) << _MINUTE_BITS | time // MINUTE


class MinuteSpreader:
    """Spreads the batches of one file, in turn.

    The first position of a minute keeps its time. So batches pass unchanged, at little cost, until
    a minute may have come up twice. Only then is the whole file read again, to count.
    """

    def __init__(self, reread: Callable[[], Iterator[Checked]]) -> None:
        self.reread = reread
        self.has_seconds = False
        self.delays: np.ndarray | None = None  # by row number
        self.people = pa.array([], pa.string())
        self.spans = np.empty((0, 2), np.int64)  # each person's first and last time so far

    def spread(self, checked: Checked) -> bool:
        """Changes the batch's times, and says whether any has moved."""
        self.has_seconds = self.has_seconds or not on_whole_minutes(checked)
        if not self.has_seconds and self.delays is None and self._may_repeat(checked):
            self.delays = self._count()
            self.has_seconds = self.delays is None
        if self.delays is None:
            return False
        delays = self.delays[np.minimum(checked.rows.numbers_as_array(), len(self.delays) - 1)]
        checked.time = checked.time + delays
        return bool(delays.any())

    def _numbered(self, checked: Checked) -> Integers:
        """The batch's people, by their positions among all that were seen."""
        known = pc.index_in(checked.people, self.people)
        fresh = checked.people.filter(known.is_null())
        numbers = known.fill_null(-1).to_numpy().astype(np.int64)
        numbers[numbers < 0] = len(self.people) + np.arange(len(fresh))
        self.people = pa.concat_arrays([self.people, fresh])
        return numbers

    def _may_repeat(self, checked: Checked) -> bool:
        rows = rows_of_fixes(checked)
        person, time = self._numbered(checked)[checked.person[rows]], checked.time[rows]
        unseen = np.tile([-BLANK, BLANK], (len(self.people) - len(self.spans), 1))
        first, last = np.concatenate([self.spans, unseen]).T.copy()
        seen_before = (time >= first[person]) & (time <= last[person])
        if seen_before.any() or has_ties(person, checked, rows):
            return True
        np.minimum.at(first, person, time)
        np.maximum.at(last, person, time)
        self.spans = np.column_stack([first, last])
        return False

    def _count(self) -> np.ndarray | None:
        """The seconds to add to each row, or None if some time of the file has seconds."""
        batches = []
        for checked in self.reread():
            if not on_whole_minutes(checked):
                return None
            rows = rows_of_fixes(checked)
            keys = _keys(self._numbered(checked)[checked.person[rows]], checked.time[rows])
            lon, lat = (whole_units(axis[rows]) for axis in (checked.lon, checked.lat))
            places = lon.astype(np.int64) << 32 | lat.view(np.uint32)
            batches.append((keys, places, checked.rows.numbers_as_array()[rows]))
        keys, places, numbers = map(np.concatenate, zip(*batches, strict=True))
        del batches
        order = np.lexsort((places, keys))  # stable, so each position's first row leads
        keys, numbers = keys[order], numbers[order]
        positions = group_bounds(keys, places[order])
        leading = positions[:-1]
        in_turn = np.lexsort((numbers[leading], keys[leading]))
        minutes = group_bounds(keys[leading])
        minute = owners(minutes)
        seconds = np.empty(len(leading), np.uint8)
        turn = np.arange(len(leading)) - minutes[minute]
        seconds[in_turn] = turn * MINUTE // np.diff(minutes)[minute]
        delays = np.zeros(numbers.max() + 2, np.uint8)
        delays[numbers] = seconds[owners(positions)]
        return delays
