"""A screening's findings as files: a page for officials, tables, exports and a manifest."""

from __future__ import annotations

from collections.abc import Mapping
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from sicd_core.report.content import assemble
from sicd_core.report.csv_files import CONTACTS, people_named, write_csv
from sicd_core.report.folder import publishing
from sicd_core.report.manifest import write_manifest

if TYPE_CHECKING:
    from sicd_core.model.casework import Casework
    from sicd_core.model.findings import Findings
    from sicd_core.settings import Settings

__all__ = ["people_named", "write_report"]

PAGE = "report.html"

# Modules with a `write(report, folder)`, imported on demand so that CSV alone stays quick.
_WRITERS = {
    "html": "page",
    "xlsx": "workbook",
    "geojson": "geojson",
    "godata": "godata",
    "sormas": "sormas",
    "summary": "summary",
}


def write_report(
    findings: Findings,
    settings: Settings,
    out: Path,
    *,
    title: str | None = None,
    previous: Path | None = None,
    inputs: Mapping[str, Any] | None = None,
    casework: Casework | None = None,
) -> Path:
    """Write a report into the folder `out`, and return the file to open first.

    `previous` is the folder of an earlier report, against which people are marked as new.
    `inputs` is recorded in the manifest. The CSV files and the manifest are always written.
    """
    report = assemble(findings, settings, title, previous)
    with publishing(out) as draft:
        write_csv(report, draft)
        for name in report.formats:
            if name in _WRITERS:
                import_module(f"{__name__}.{_WRITERS[name]}").write(report, draft)
        write_manifest(report, draft, inputs or {})
    return out / (PAGE if "html" in report.formats else CONTACTS)
