"""Excel and OpenDocument workbooks. Every visible sheet with the right columns is read."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import partial
from itertools import islice
from typing import IO, Any

from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from sicd_core.base.errors import InputError
from sicd_core.readers.files import limits
from sicd_core.readers.files.sources import Source, UnusableError
from sicd_core.readers.tables.columns import (
    HEADER_SEARCH_ROWS,
    SAMPLE_ROWS,
    Header,
    Sought,
    looks_like_data,
    sample_of,
)
from sicd_core.readers.tables.table import (
    BATCH_ROWS,
    Rows,
    Table,
    UnrecognisedError,
    cell_text,
    text_array,
)


def sheet_tables(source: Source, sought: Sought) -> Iterator[Table]:
    faults: list[InputError] = []
    notes: list[str] = []
    table = None  # held back, so that the last can tell of the sheets that were not read
    for name, sheet in _sheets(source):
        first = islice(sheet.iter_rows(), HEADER_SEARCH_ROWS + SAMPLE_ROWS)
        top = [[cell_text(cell) or "" for cell in row] for row in first]
        try:
            skipped, header = sought.find_header(top[:HEADER_SEARCH_ROWS], name)
        except (UnrecognisedError, UnusableError) as fault:
            faults.append(fault)
            if any(looks_like_data(row) and sum(map(bool, row)) > 1 for row in top):
                title = name.removeprefix(f"{source.name}, ")
                notes.append(f"The {title} lacks the columns or a header, and was not read.")
            continue
        if table:
            yield table
        header = sought.settle(header, sample_of(top[skipped:]), name)
        table = header.table(name, "Excel", partial(_rows, sheet, header, skipped))
    if not table:
        faults.sort(key=lambda fault: isinstance(fault, UnrecognisedError))
        raise next(iter(faults), UnrecognisedError(f"{source.name} is empty. Export it again."))
    table.notes += notes
    yield table


def _sheets(source: Source) -> Iterator[tuple[str, CalamineSheet]]:
    with source.seekable() as file:
        if zipfile.is_zipfile(file):
            _check_size(source.name, file)
        file.seek(0)
        try:
            book = CalamineWorkbook.from_filelike(file)
            visible = [
                sheet.name
                for sheet in book.sheets_metadata
                if (sheet.typ, sheet.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
            ]
            for title in visible:
                if (sheet := book.get_sheet_by_name(title)).start is not None:
                    yield (
                        f"{source.name}, sheet {title}" if len(visible) > 1 else source.name,
                        sheet,
                    )
        except CalamineError:
            workbook = re.search(r"(?i)\.(xls.?|ods)$", source.name)
            raise (UnusableError if workbook else UnrecognisedError)(
                f"{source.name} is not a workbook that can be read: it may be damaged, or have a "
                "password. Save it again without one, or as CSV."
            ) from None


def _check_size(name: str, file: IO[bytes]) -> None:
    """A sheet is loaded as a full grid, so one stray cell far away could exhaust memory."""
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if "xl/workbook.bin" in archive.namelist():  # whose grid can't be measured first
            raise InputError(f"{name} is a binary workbook (.xlsb). Save it as .xlsx or CSV.")
        sheets = (member for member in members if member.filename.endswith(".xml"))
        if sum(member.file_size for member in members) > limits.WORKBOOK_BYTES or any(
            _grid_cells(archive, sheet) > limits.SHEET_CELLS for sheet in sheets
        ):
            raise InputError(
                f"{name} is over the limit of {limits.WORKBOOK_BYTES // limits.MB:,} MB unpacked, "
                f"or of {limits.SHEET_CELLS:,} cells a sheet. Delete stray cells, or use CSV."
            )


def _grid_cells(archive: zipfile.ZipFile, sheet: zipfile.ZipInfo) -> int:
    height, width, tail = 1, 26, b""
    with archive.open(sheet) as stream:
        while block := stream.read(limits.MB):
            block, tail = tail + block, block[-40:]
            for letters in set(re.findall(rb""" r=["']([A-Z]{2,7})\d""", block)):
                width = max(width, sum((c - 64) * 26**n for n, c in enumerate(letters[::-1])))
            height = max([height, *map(int, re.findall(rb""" r=["'][A-Z]*(\d{4,12})""", block))])
    return height * width


def _rows(sheet: CalamineSheet, header: Header, skipped: int) -> Iterator[Rows]:
    numbered = islice(enumerate(sheet.iter_rows(), 1), skipped, None)
    filled = ((n, row) for n, row in numbered if any(str(cell).strip() for cell in row))
    while batch := list(islice(filled, BATCH_ROWS)):
        cells = {
            role: text_array(_times_as_text([row[place] for _, row in batch]))
            for role, place in header.places.items()
        }
        yield Rows(cells, [number for number, _ in batch])


def _times_as_text(column: list[Any]) -> Iterator[Any]:
    # A time at midnight arrives as a date. Its neighbours show whether it is one.
    timed = any(isinstance(cell, datetime) for cell in column)
    for cell in column:
        if timed and type(cell) is date:
            yield f"{cell} 00:00:00"
        elif isinstance(cell, timedelta):
            minutes, seconds = divmod(round(cell.total_seconds()), 60)
            yield f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
        else:
            yield cell
