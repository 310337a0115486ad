"""The CSV files of a report, written and read back.

contacts.csv is for programs and keeps each id exactly. The others may be opened in a spreadsheet,
so text that it would run as a formula gets a leading apostrophe.
"""

from __future__ import annotations

import ast
import csv
import re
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
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
_SUGGESTED_ID = re.compile(r"""(?<=\s)('(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?=[\s?.,])""")  # a repr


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
    """The ids of the people whom a report names: contacts, cases, and ids suggested for cases."""
    # The files may be cut short, in what a killed run left.
    contacts, cases = (
        _read(path) if path.is_file() else ()
        for path in (report_dir / CONTACTS, report_dir / COVERAGE)
    )
    people = {row.get("person_id", "") for row in contacts}
    for case in cases:
        people.add(case.get("person_id", "").removeprefix("'"))
        people.update(map(ast.literal_eval, _SUGGESTED_ID.findall(case.get("note", ""))))
    return people - {""}


def read_last_contacts(report_dir: Path) -> Earlier | None:
    """A report's last contacts by person and case, or None if it cannot be read."""
    found: Earlier = defaultdict(dict)
    try:
        for row in _read(report_dir / CONTACTS):
            last = datetime.fromisoformat(row["last_contact"])
            found[row["person_id"]][row["case_id"]] = last.timestamp()
    except (OSError, ValueError, KeyError, TypeError, csv.Error):
        return None
    return dict(found)


def _read(path: Path) -> Iterator[dict[str, str]]:
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        yield from csv.DictReader(file, restval="")


def _text(table: pd.DataFrame, zone: tzinfo, *, exact: bool) -> str:
    # One format for a whole row is twice as quick as the csv module, and this path is the hot one.
    forms, columns = zip(*(_cells(column, zone, exact) for _, column in table.items()), strict=True)
    lines = map(",".join(forms).__mod__, zip(*columns, strict=True))
    return "\n".join([",".join(table.columns), *lines, ""])


def _cells(column: pd.Series, zone: tzinfo, exact: bool) -> tuple[str, list[Any]]:
    """A column's %-format and its values."""
    match column.dtype.kind:
        case "M":
            return "%s", iso_times(column, zone)
        case "b":
            return "%s", ["true" if value else "false" for value in column.tolist()]
        case "f":
            form = f"%.{decimals(str(column.name))}f"
            if column.hasnans:
                return "%s", ["" if np.isnan(value) else form % value for value in column.tolist()]
            return form, column.tolist()
        case "O":
            codes, distinct = column.fillna("").factorize()
            texts = [
                _quoted(text if exact else inert(text)) for text in map(str, distinct.tolist())
            ]
            return "%s", [texts[code] for code in codes.tolist()]
    return "%s", column.tolist()


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def inert(text: str) -> str:
    """Text that no spreadsheet runs. Removing one leading apostrophe, if any, restores it."""
    return "'" + text if is_formula(text) or text.startswith("'") else text
