"""An ingest's inputs as independent units of work, and the reading of one unit."""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from sicd_core.base.errors import InputError
from sicd_core.model.fixes import Fixes
from sicd_core.readers.files import limits
from sicd_core.readers.files.sources import (
    PARQUET,
    Source,
    files_below,
    in_takeout,
    printable,
    reading,
    unpacked,
)
from sicd_core.readers.fixes.checks import Checked, Checker
from sicd_core.readers.fixes.chunks import in_chunks, valid_fixes
from sicd_core.readers.fixes.columns import FixColumns
from sicd_core.readers.fixes.set_aside import append_set_aside
from sicd_core.readers.fixes.tally import Tally
from sicd_core.readers.formats import tables_of
from sicd_core.readers.formats.bulk import Bulk, gather
from sicd_core.readers.formats.frame import frame_table
from sicd_core.readers.tables.table import Table, UnrecognisedError
from sicd_core.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

_BYTES_PER_FIX = 48  # of text, roughly


@dataclass(frozen=True)
class ReadUnit:
    """Some files of one input, or some row groups of one Parquet file."""

    given: Path  # the file or folder that the user named
    files: tuple[Path, ...]
    row_groups: range | None = None


def split_inputs(paths: Sequence[Path], settings: Settings) -> list[ReadUnit]:
    """Units of work that can be read in any order, on any machine that sees the files."""
    units: list[ReadUnit] = []
    seen: set[Path] = set()
    for given in map(Path, paths):
        files = list(files_below(given)) if given.is_dir() else [given]
        if not files:
            units.append(ReadUnit(given, ()))  # so that the tally reports it
        fresh = [file for file in files if file not in seen]
        seen.update(fresh)
        units += _split(given, fresh, settings)
    return units


def _split(given: Path, files: list[Path], settings: Settings) -> Iterator[ReadUnit]:
    small: list[Path] = []
    small_bytes = 0
    for file in files:
        with reading(printable(file)):
            size = file.stat().st_size
            if file == given or size > 4 * limits.MB:
                yield from (ReadUnit(given, (file,), run) for run in _runs(file, settings))
                continue
        small.append(file)
        small_bytes += size
        if small_bytes >= settings.chunk_fixes * _BYTES_PER_FIX:
            yield ReadUnit(given, tuple(small))
            small, small_bytes = [], 0
    if small:
        yield ReadUnit(given, tuple(small))


def _runs(file: Path, settings: Settings) -> Sequence[range | None]:
    if file.is_file():
        with file.open("rb") as stream:
            if stream.read(4) == PARQUET:
                from sicd_core.readers.formats.parquet import row_group_runs

                return row_group_runs(file, settings.chunk_fixes) or [None]
    return [None]


def read_unit(unit: ReadUnit, settings: Settings, tally: Tally, scratch: Path) -> Iterator[Fixes]:
    """Chunks of valid fixes. `tally` is complete once the last has been taken."""
    return in_chunks(_Reader(settings, tally, scratch).unit(unit), settings.chunk_fixes)


def read_frame(
    frame: pd.DataFrame, settings: Settings, tally: Tally, scratch: Path
) -> Iterator[Fixes]:
    """As `read_unit`, for a table in memory."""
    reader = _Reader(settings, tally, scratch)
    return in_chunks(reader.table(frame_table(frame, reader.sought)), settings.chunk_fixes)


class _Reader:
    def __init__(self, settings: Settings, tally: Tally, scratch: Path) -> None:
        self.settings, self.tally, self.scratch = settings, tally, scratch
        self.sought = FixColumns(settings.columns)
        self.fragment = scratch / f"set-aside-{uuid.uuid4().hex}.csv"
        self.recognised = False

    def unit(self, unit: ReadUnit) -> Iterator[Fixes]:
        for item in gather(self._sources(unit), self.sought, self.settings):
            if isinstance(item, Bulk):
                yield from self._bulk(item)
            else:
                yield from self._file(item, unit.row_groups)
        given = printable(unit.given)
        self.tally.inputs[given] = self.recognised or self.tally.inputs.get(given, False)

    def _sources(self, unit: ReadUnit) -> Iterator[Source]:
        above = max(0, len(unit.given.parts) - 1)
        for file in unit.files:
            found = file != unit.given
            takeout = found and in_takeout(file.parts[above:])
            yield from unpacked(file, self.scratch, found, takeout)

    def _file(self, source: Source, row_groups: range | None = None) -> Iterator[Fixes]:
        try:
            with reading(source.name):
                for table in tables_of(source, self.sought, self.settings, row_groups):
                    yield from self.table(table)
        except UnrecognisedError as error:
            if not source.found:
                raise
            if not source.takeout and ".kmz/" not in source.name.lower():
                self.tally.passed_over[source.name] = str(error)

    def table(self, table: Table) -> Iterator[Fixes]:
        checker = Checker(table, self.settings)
        for rows in table.rows():
            yield from self._accept(table, checker.check(rows), [(table.name, slice(0, None))])
        self._describe(table.name, table, checker)

    def _bulk(self, bulk: Bulk) -> Iterator[Fixes]:
        try:
            table, files = bulk.joined()
            checker = Checker(table, self.settings)
            checked = checker.check(next(table.rows()))
        except InputError:  # each file alone is read, or blamed, precisely
            for source in bulk.sources:
                yield from self._file(source)
            return
        yield from self._accept(table, checked, files)
        for name, _ in files:
            self._describe(name, table, checker)

    def _accept(
        self, table: Table, checked: Checked, files: Sequence[tuple[str, slice]]
    ) -> Iterator[Fixes]:
        for name, part in files:
            self.tally.count(name, table, checked, part)
        if checked.faults:
            append_set_aside(self.fragment, checked, files)
            if self.fragment not in self.tally.fragments:
                self.tally.fragments.append(self.fragment)
        return valid_fixes(checked)

    def _describe(self, name: str, table: Table, checker: Checker) -> None:
        self.recognised = True
        encoding = table.text and table.text.encoding
        order = checker.clock.calendar.order
        details = [encoding, order and f"dates as {order}", *checker.clock.zones_used]
        self.tally.describe(name, table, [detail for detail in details if detail])
