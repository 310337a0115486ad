"""The CSV files of a report, written and read back.

contacts.csv is for programs and keeps each id exactly. The others may be opened in a spreadsheet,
so text that it would run as a formula gets a leading apostrophe.
"""

from __future__ import annotations

import csv
import io
from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from sicd_core.report.calls import Earlier
    from sicd_core.report.content import Report

CONTACTS = "contacts.csv"
COVERAGE = "coverage.csv"

_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def write_csv(report: Report, folder: Path) -> None:
    (folder / CONTACTS).write_bytes(_text(report.contacts, report.zone, exact=True).encode())
    for name, table in (
        ("call-list.csv", report.call_table()),
        ("episodes.csv", report.episodes),
        (COVERAGE, report.cases),
    ):
        write_for_spreadsheet(folder / name, _text(table, report.zone, exact=False))


def write_for_spreadsheet(path: Path, text: str) -> None:
    # Excel needs the byte-order mark to read UTF-8; some programs trip over it.
    path.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))


def is_formula(text: str) -> bool:
    return text.lstrip().startswith(_FORMULA_STARTS)


def decimals(column: str) -> int:
    """How many decimals a column of fractions is given, in any format."""
    if column.endswith(("longitude", "latitude")):
        return 7
    if column.endswith("rate"):
        return 8
    return 1 if column.endswith("_m") else 3


def rounded(table: pd.DataFrame) -> pd.DataFrame:
    """A table with its fractions rounded, and None for each missing value."""
    table = table.round({name: decimals(name) for name in table.select_dtypes("floating")})
    gaps = table.columns[table.isna().any()]
    return table.assign(
        **{name: table[name].astype(object).where(table[name].notna(), None) for name in gaps}
    )


def iso_times(times: pd.Series, zone: tzinfo) -> list[str]:
    """ISO 8601 in the zone, with its offset or Z; empty where the time is missing."""
    local = times.dt.tz_convert(zone).dt.tz_localize(None).to_numpy("datetime64[s]")
    missing = np.isnat(local)
    offsets = np.where(missing, 0, (local - times.to_numpy("datetime64[s]")).astype(int) // 60)
    suffixes = {
        offset: f"{'-' if offset < 0 else '+'}{abs(offset) // 60:02}:{abs(offset) % 60:02}"
        for offset in np.unique(offsets).tolist()
    } | {0: "Z"}
    return [
        "" if text == "NaT" else text + suffixes[offset]
        for text, offset in zip(local.astype(str).tolist(), offsets.tolist(), strict=True)
    ]


def people_named(report_dir: Path) -> set[str]:
    """The ids of the people whom the files of a report name, as contacts or as cases."""
    people = set()
    if (report_dir / CONTACTS).is_file():
        people |= {row["person_id"] for row in _read(report_dir / CONTACTS)}
    if (report_dir / COVERAGE).is_file():
        people |= {row["person_id"].removeprefix("'") for row in _read(report_dir / COVERAGE)}
    return people


def read_last_contacts(report_dir: Path) -> Earlier | None:
    """A report's last contacts by person and case, or None if it cannot be read."""
    found: Earlier = defaultdict(dict)
    try:
        for row in _read(report_dir / CONTACTS):
            found[row["person_id"]][row["case_id"]] = datetime.fromisoformat(row["last_contact"])
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        return None
    return dict(found)


def _read(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        yield from csv.DictReader(file)


def _text(table: pd.DataFrame, zone: tzinfo, *, exact: bool) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table.columns)
    writer.writerows(zip(*(_cells(table[name], zone, exact) for name in table), strict=True))
    return text.getvalue()


def _cells(column: pd.Series, zone: tzinfo, exact: bool) -> list[Any]:
    if isinstance(column.dtype, pd.DatetimeTZDtype):
        return iso_times(column, zone)
    values = column.tolist()
    match column.dtype.kind:
        case "f":
            form = f"%.{decimals(str(column.name))}f"
            return [form % value if value == value else "" for value in values]
        case "b":
            return ["true" if value else "false" for value in values]
        case "O" if not exact:
            return [inert(str(value)) for value in column.fillna("").tolist()]
    return values


def inert(text: str) -> str:
    # Marking a text that already has the apostrophe keeps the step reversible.
    return "'" + text if is_formula(text) or text.startswith("'") else text
