"""report.html."""

from pathlib import Path

from sicd_core.report.content import Report


def write(report: Report, folder: Path) -> None:
    page = '<!doctype html><meta charset="utf-8">' + report.call_table().to_html(index=False)
    (folder / "report.html").write_text(page, encoding="utf-8")
