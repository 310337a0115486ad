"""The last step of the screening DAGs: warn, write the report, and record who asked."""

import logging
from dataclasses import replace
from pathlib import Path

from sicd_core.operation import shelf
from sicd_core.operation.freshness import data_warnings, inbox_warnings
from sicd_core.operation.inbox import Inbox
from sicd_core.operation.register import local
from sicd_core.operation.run import Run
from sicd_core.pipeline.screening.stages import Screening
from sicd_core.privacy import audit
from sicd_core.report import write_report
from sicd_core.store.status import status

log = logging.getLogger(__name__)


def shelve_report(run: Run, kind: str) -> Path:
    """Write the report of a merged screening, and return the file to open first."""
    settings, moment = run.settings, local(run.moment, run.settings)
    day, name = f"{moment.day} {moment:%B %Y}", shelf.folder_name(kind, moment)
    if kind == shelf.NIGHTLY:
        title = f"Nightly screening, {day}"
        previous = shelf.previous_nightly(settings.reports_dir, moment)
    else:
        title, previous = f"New case, {day} at {moment:%H:%M}", None
        name += f"-{run.key[-6:]}"  # two cases may be entered in one second

    findings = Screening(settings, run.key).findings()
    confirmed = findings.cases[findings.cases.generation == 1]
    cases, pairs = len(confirmed), len(findings.contacts)
    warnings = [] if cases else [f"No case was active on {day}."]
    warnings += data_warnings(status(settings), run.moment, settings)
    warnings += inbox_warnings(Inbox(settings.inbox_dir))
    person_id = confirmed.person_id.item() if kind == shelf.NEW_CASE else None
    details = {"dag": run.dag_id, "report": name, "cases": cases, "person_id": person_id}
    audit.record(settings, "screen", run.actor, **details)
    page = write_report(
        replace(findings, warnings=(*warnings, *findings.warnings)),
        settings.replace(**findings.counts["store"]["built_with"]),
        settings.reports_dir / name,
        title=title,
        previous=previous,
        inputs={"dag_id": run.dag_id, "run_id": run.run_id, "as_of": run.moment.isoformat()},
    )
    for warning in warnings:
        log.warning(warning)
    log.info("Cases: %d. Contacts: %s. Report: %s", cases, pairs or "none", page)
    return page
