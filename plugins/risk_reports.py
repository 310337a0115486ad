"""The "Risk reports" page in Airflow's interface."""

from datetime import datetime
from pathlib import Path

from airflow.api_fastapi.app import get_auth_manager
from airflow.api_fastapi.core_api.security import GetUserDep, requires_access_dag
from airflow.plugins_manager import AirflowPlugin
from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.responses import FileResponse
from fastapi.templating import Jinja2Templates

from sicd_core.operation import shelf
from sicd_core.operation.inbox import Inbox
from sicd_core.operation.register import local
from sicd_core.operation.wiring import reports_url
from sicd_core.privacy import audit
from sicd_core.settings import load_settings

HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "SAMEORIGIN",
}

templates = Jinja2Templates(Path(__file__).with_name("templates"))
may_read = Depends(requires_access_dag("GET", param_dag_id="sicd_nightly_screening"))
app = FastAPI(openapi_url=None, dependencies=[may_read])


@app.get("/")
def list_reports(request: Request) -> Response:
    settings = load_settings()

    def shown(moment: datetime) -> str:
        return f"{local(moment, settings):%Y-%m-%d %H:%M %Z}"

    content = {
        "reports": shelf.list_reports(settings.reports_dir),
        "rejected": len(Inbox(settings.inbox_dir).rejected()),
        "nightly_at": f"{settings.nightly_at} {settings.timezone or 'UTC'}",
        "page": shelf.PAGE,
        "shown": shown,
    }
    return templates.TemplateResponse(request, "reports.html", content, headers=HEADERS)


@app.get("/{report}/{name}")
def open_report(report: str, name: str, user: GetUserDep) -> Response:
    settings = load_settings()
    path = shelf.report_file(settings.reports_dir, report, name)
    if path is None:
        raise HTTPException(404, "There is no such report. It may have been purged.")
    audit.record(settings, "open report", user.get_name(), report=report, file=name)
    return FileResponse(path, headers=HEADERS, filename=None if path.suffix == ".html" else name)


@app.exception_handler(HTTPException)
def explain(request: Request, error: HTTPException) -> Response:
    login = error.status_code != 404 and get_auth_manager().get_url_login(next_url=reports_url())
    content = {"problem": error.detail, "login": login}
    return templates.TemplateResponse(request, "refusal.html", content, error.status_code, HEADERS)


class RiskReports(AirflowPlugin):
    name = "sicd_risk_reports"
    fastapi_apps = [{"app": app, "url_prefix": f"/{shelf.ROUTE}", "name": "Risk reports"}]  # noqa: RUF012
    external_views = [  # noqa: RUF012
        {
            "name": "Risk reports",
            "href": reports_url(),
            "destination": "nav",
            "url_route": shelf.ROUTE,
        }
    ]
