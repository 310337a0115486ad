"""Names that `sicd reveal` still imports from here."""

from pathlib import Path

from sicd_core.base.spreadsheets import inert, spreadsheet_bytes
from sicd_core.report.folder import CONTACTS

__all__ = ["CONTACTS", "inert", "write_for_spreadsheet"]


def write_for_spreadsheet(path: Path, text: str) -> None:
    path.write_bytes(spreadsheet_bytes(text))
