"""Excel files in which text is never taken for a formula, a number or a link."""

import io
from collections.abc import Mapping
from datetime import date, datetime
from pathlib import Path
from typing import Any

import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.worksheet import Worksheet

_WIDEST = 70  # characters
_LONGEST_CELL = 32_767


def write_sheets(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """A sheet for each table, under a frozen header. Times have no zone, and None is blank."""
    content = io.BytesIO()
    # In memory, or the library would keep copies of the sheets in the system's temporary folder.
    with Workbook(content, {"in_memory": True}) as book:
        header = book.add_format({"bold": True, "bg_color": "#12343f", "font_color": "white"})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.write_row(0, 0, table.columns, header)
            for number, column in enumerate(table):
                _write_column(book, sheet, number, column, table[column].tolist())
            sheet.freeze_panes(1, 0)
            sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
            sheet.repeat_rows(0)
            sheet.set_landscape()
            sheet.fit_to_pages(1, 0)
    path.write_bytes(content.getbuffer())


def _write_column(
    book: Workbook, sheet: Worksheet, column: int, heading: str, values: list[Any]
) -> None:
    text, time, day = (
        book.add_format({"num_format": form}) for form in ("@", "yyyy-mm-dd hh:mm", "yyyy-mm-dd")
    )
    width = max((len(str(value)) for value in values[:500]), default=0)
    sheet.set_column(column, column, min(max(width, len(heading) + 2) + 2, _WIDEST))
    for row, value in enumerate(values, start=1):
        match value:
            case str() if value.startswith("<r>") and value.endswith("</r>"):
                # The library would copy such a string into the file as XML.
                sheet.write_rich_string(row, column, value[0], value[1], value[2:], text)
            case "":
                sheet.write_blank(row, column, None, text)
            case str():
                sheet.write_string(row, column, value[:_LONGEST_CELL], text)
            case bool():
                sheet.write_string(row, column, "yes" if value else "no")
            case int() | float():
                sheet.write_number(row, column, value)
            case date():
                sheet.write_datetime(
                    row, column, value, time if isinstance(value, datetime) else day
                )
