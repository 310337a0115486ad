"""Risk reports: the list, and each report's files. An official gets only the summaries."""

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import FileResponse

from sicd_core.desk.access import Official, refusal
from sicd_core.desk.accounts import Role
from sicd_core.desk.rendering import HEADERS, page
from sicd_core.operation import shelf
from sicd_core.operation.inbox import Inbox
from sicd_core.privacy import audit
from sicd_core.settings import load_settings

router = APIRouter()


@router.get("/")
def list_reports(request: Request, visitor: Official) -> Response:
    settings = load_settings()
    reports = shelf.list_reports(settings.reports_dir)
    if visitor.role is Role.OFFICIAL:
        summaries = [report for report in reports if _for_officials(report.name, *report.files)]
        return page(request, "summaries.html", reports=summaries, settings=settings, shelf=shelf)
    rejected = len(Inbox(settings.inbox_dir).rejected())
    return page(
        request, "reports.html", reports=reports, rejected=rejected, settings=settings, shelf=shelf
    )


@router.get("/{report}/{name}")
def open_report(report: str, name: str, visitor: Official) -> Response:
    if visitor.role is Role.OFFICIAL and not _for_officials(report, name):
        raise refusal(Role.INVESTIGATOR)
    settings = load_settings()
    path = shelf.report_file(settings.reports_dir, report, name)
    if path is None:
        raise HTTPException(404, "There is no such report. It may have been purged.")
    audit.record(settings, "open report", visitor.name, report=report, file=name)
    return FileResponse(path, headers=HEADERS, filename=None if path.suffix == ".html" else name)


def _for_officials(report: str, *files: str) -> bool:
    """Only a night's summary is about nobody in particular."""
    return report.startswith(f"{shelf.NIGHTLY}-") and shelf.SUMMARY in files
