"""report.xlsx: the report's tables, in local time."""

from pathlib import Path

import pandas as pd

from sicd_core.report.content import Report
from sicd_core.report.csv_files import rounded
from sicd_core.report.method import method_lines
from sicd_core.report.sheets import write_sheets

MAX_ROWS = 1_048_575  # Excel's limit, less the header
MAX_EPISODES = 50_000  # keeps the workbook quick to write and to open


def write(report: Report, folder: Path) -> None:
    episodes = report.longest_episodes(MAX_EPISODES).loc[:, :"latitude"]
    about = [
        ("Title", report.title),
        ("Created", report.created.astimezone(report.zone).replace(tzinfo=None)),
        ("Time zone", str(report.zone)),
        *((_heading(name), count) for name, count in report.summary().items()),
        *(("Warning", text) for text in (*report.notes, *report.warnings)),
    ]
    sheets = {}
    for name, table, rows, whole in (
        ("Call list", report.call_table(), len(report.calls), "call-list.csv"),
        ("Pairs", report.contacts, len(report.contacts), "contacts.csv"),
        ("Episodes", episodes, len(report.episodes), "episodes.csv"),
        ("Cases", report.cases, len(report.cases), "coverage.csv"),
    ):
        sheet = _for_people(report, table.head(MAX_ROWS))
        if len(sheet) < rows:
            about.append(("Warning", f"{name}: {len(sheet):,} of {rows:,} rows. {whole} has all."))
            name = f"{name} (part)"
        sheets[name] = sheet
    sheets["About"] = pd.DataFrame(about + method_lines(report), columns=["Item", "Value"])
    write_sheets(folder / "report.xlsx", sheets)


def _for_people(report: Report, table: pd.DataFrame) -> pd.DataFrame:
    times = {name: report.local(table[name]) for name in table.select_dtypes("datetimetz")}
    return rounded(table.assign(**times)).rename(columns=_heading)


def _heading(name: str) -> str:
    words = name.replace("_", " ").capitalize()
    return words.removesuffix(" m") + " (m)" if words.endswith(" m") else words
