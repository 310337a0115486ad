"""How a text table is laid out: its separator, and its header or what stands in for one."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache

from sicd_core.base.errors import InputError
from sicd_core.readers.files.sources import Source
from sicd_core.readers.files.text import Text
from sicd_core.readers.tables.columns import (
    HEADER_SEARCH_ROWS,
    SAMPLE_ROWS,
    Header,
    Sample,
    Sought,
    looks_like_data,
    numbered,
    sample_of,
)
from sicd_core.readers.tables.positions import AxisOrder
from sicd_core.readers.tables.table import Rows, Table, UnrecognisedError

LINE_END = r"\r\n|\r|\n"
DATE_AND_TIME = r"(\d[-/.]\d\d?[-/.]\d+) +(\d\d?:)"
_GEOLIFE_TITLE = "Geolife trajectory"
_T_DRIVE_ROW = re.compile(
    r"\s*[^,\r\n]+, ?\d{4}-\d\d-\d\d[ T][\d:.]+Z?(, ?-?\d+\.?\d*){2} *(\r|\n|$)"
)
_DELIMITERS = {",": "CSV", ";": "CSV with semicolons", "\t": "TSV", "|": "CSV with bars"}
# Tried only if none of those gives a header, since headings have spaces in them.
_RARER_DELIMITERS = {
    "\x01": "Hive text",
    "~": "CSV with tildes",
    "^": "CSV with carets",
    " ": "text with spaces",
}


@dataclass(frozen=True)
class TextLayout:
    format: str
    delimiter: str
    header: Header
    skipped: int  # lines above the first row
    joins_times: bool = False  # the space between a date and its time separates nothing

    def table(self, name: str, rows: Callable[[], Iterator[Rows]], text: Text | None) -> Table:
        return self.header.table(name, self.format, rows, text=text, utc=self is GEOLIFE)


_GEOLIFE_PLACES = {"latitude": 0, "longitude": 1, "date": 5, "timestamp": 6}
GEOLIFE = TextLayout("GeoLife", ",", Header(numbered(7), _GEOLIFE_PLACES), skipped=6)

Candidate = tuple[int, str, list[str]]  # a line's number, a separator, and the fields that it gives


def find_layout(head: str, sought: Sought, source: Source, order: AxisOrder | None) -> TextLayout:
    """`head` is the beginning of the file."""
    if not sought.fixes or sought.by_number:
        return _headed(head, sought, source.name)
    if head.startswith(_GEOLIFE_TITLE):
        return GEOLIFE
    if _T_DRIVE_ROW.match(head):
        return _as_its_neighbour(head, sought, source) or _t_drive(head, ",", 0, order)
    try:
        return _headed(head, sought, source.name)
    except UnrecognisedError:
        if layout := _as_its_neighbour(head, sought, source) or _like_t_drive(head, order):
            return layout
        raise


def _lines(head: str, count: int) -> list[str]:
    return re.split(LINE_END, head, maxsplit=count)[:count]


def fields_of(line: str, delimiter: str) -> list[str]:
    """One line by itself, however odd its quotes."""
    line = line.strip() if delimiter == " " else line.rstrip("\r\n")
    if '"' not in line and " " not in line:
        return line.split(delimiter)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return line.split(delimiter)


def _candidates(head: str, delimiters: Sequence[str]) -> Iterator[Candidate]:
    for number, line in enumerate(_lines(head, HEADER_SEARCH_ROWS)):
        present = sorted((d for d in delimiters if d in line), key=line.count, reverse=True)
        yield from ((number, d, fields_of(line, d)) for d in present or "," if line.strip())


def _headed(head: str, sought: Sought, name: str) -> TextLayout:
    try:
        return _headed_with(_DELIMITERS, head, sought, name)
    except InputError:
        # A line that has the usual separators is not cut at its spaces.
        if sought.fixes or not re.search("[,;\t|]", head[:2000]):
            with suppress(UnrecognisedError):
                layout = _headed_with(_RARER_DELIMITERS, head, sought, name)
                if layout.delimiter != " " or _has_even_rows(head, layout):
                    return layout
        raise


def _headed_with(delimiters: dict[str, str], head: str, sought: Sought, name: str) -> TextLayout:
    candidates: list[Candidate] = []
    found = False
    for candidate in _candidates(head, list(delimiters)):
        candidates.append(candidate)
        if found:  # with the row below it, which may give units
            break
        # A title has few known names, and other words. A header of one column has no others.
        header = sought.match(candidate[2])
        found = header.complete and (header.known >= 3 or candidate[2] == ["person_id"])
    below, header = sought.find_header([fields for *_, fields in candidates], name)
    headed = header.names != numbered(len(header.names))
    number, delimiter, _ = candidates[below - headed]
    layout = TextLayout(delimiters.get(delimiter, "CSV"), delimiter, header, number + headed)
    if delimiter == " " and headed and not _has_even_rows(head, layout):
        layout = replace(layout, joins_times=True)
    return replace(layout, header=sought.settle(header, _sample(head, layout), name))


def _first_rows(head: str, layout: TextLayout, count: int) -> list[list[str]]:
    # The last line may be cut, unless it is the only one.
    lines = _lines(head, layout.skipped + count + 1)[layout.skipped :]
    lines = [line for line in lines[:-1] or lines if line.strip()]
    if layout.joins_times:
        lines = [re.sub(DATE_AND_TIME, r"\1T\2", line) for line in lines]
    return [fields_of(line, layout.delimiter) for line in lines]


def _sample(head: str, layout: TextLayout) -> Sample:
    rows = cache(lambda: sample_of(_first_rows(head, layout, SAMPLE_ROWS)))
    return lambda place: rows()(place)


def _has_even_rows(head: str, layout: TextLayout) -> bool:
    even = [len(row) == len(layout.header.names) for row in _first_rows(head, layout, 20)]
    return 2 * sum(even) >= len(even)


def _as_its_neighbour(head: str, sought: Sought, source: Source) -> TextLayout | None:
    """Of a table that was split into files, only the first may have the header."""
    if not looks_like_data(_lines(head[:1000], 1)):
        return None
    headers = {line: name for name, line in reversed(source.neighbours())}
    fitting = []
    for line, name in headers.items():
        with suppress(InputError):
            layout = _headed(f"{line}\n{head}", sought, source.name)
            if layout.skipped == 1 and _fits(head, layout := replace(layout, skipped=0)):
                layout.header.notes.append(f"It has no header, and was read by that of {name}.")
                fitting.append(layout)
    alike = all(layout.header.places == fitting[0].header.places for layout in fitting)
    return fitting[0] if fitting and alike else None


def _fits(head: str, layout: TextLayout) -> bool:
    latitude = layout.header.places.get("latitude")
    in_range = latitude is None or _first_size(head, layout, latitude) <= 90
    return in_range and _has_even_rows(head, layout)


def _first_size(head: str, layout: TextLayout, place: int) -> float:
    """The size of a column's first number that is not zero."""
    for count in (1, 50):
        for cell in sample_of(_first_rows(head[: 200 * count], layout, count))(place):
            if (found := re.search(r"\d{1,9}([.,]\d+)?", cell)) and re.search("[1-9]", cell):
                return float(found[0].replace(",", "."))
    return 0


def _t_drive(head: str, delimiter: str, skipped: int, order: AxisOrder | None) -> TextLayout:
    header = Header(numbered(len(fields_of(_lines(head, skipped + 1)[-1] or ",,,", delimiter))), {})
    layout = TextLayout("T-Drive", delimiter, header, skipped)
    if not order and 0 < _first_size(head, layout, 2) <= 90:
        fourth = _first_size(head, layout, 3)
        order, other = ("lat-lon", "lon-lat") if 90 < fourth <= 180 else ("lon-lat", "lat-lon")
        axes = "longitude, latitude" if order == "lon-lat" else "latitude, longitude"
        header.notes.append(
            f"It has no header, so the order of its columns was assumed: id, time, {axes}. If "
            f"the last two are the other way round, pass --axis-order {other}, or give the "
            "columns' numbers with --columns."
        )
    axes_in_order = ("latitude", "longitude") if order == "lat-lon" else ("longitude", "latitude")
    header.places.update(zip(("person_id", "timestamp", *axes_in_order), range(4), strict=True))
    return layout


def _like_t_drive(head: str, order: AxisOrder | None) -> TextLayout | None:
    """T-Drive's four columns after a spreadsheet has been at them, if no header stands above."""
    for number, delimiter, fields in _candidates(head, list(_DELIMITERS)):
        if len(filled := [cell for cell in fields if cell.strip()]) >= 4:
            if len(filled) > 4 or not re.search(r"\d{4}.*\d:\d\d", fields[1]):
                return None
            return _t_drive(head, delimiter, number, order)
    return None
