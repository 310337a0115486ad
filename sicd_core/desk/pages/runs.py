"""A run's progress, which ends on its report."""

from urllib.parse import quote

from fastapi import APIRouter, HTTPException, Request, Response

from sicd_core.desk.access import Investigator
from sicd_core.desk.rendering import REPORTS, go_to, page
from sicd_core.desk.work import dag_runs
from sicd_core.operation import shelf

router = APIRouter(prefix="/runs")


@router.get("/{kind}/{run_id}")
def follow_run(kind: str, run_id: str, request: Request, visitor: Investigator) -> Response:
    found = dag_runs.progress(kind, run_id) if kind in dag_runs.DAG_IDS else []
    if not found:
        raise HTTPException(404, "There is no such run. It may have been purged.")
    if found[0].state != "done":
        dag_id = dag_runs.DAG_IDS[kind]
        return page(request, "run.html", run=found[0], kind=kind, dag_id=dag_id)
    for report in shelf.list_reports(visitor.settings.reports_dir):
        if (report.kind, report.run_id) == (kind, run_id):
            return go_to(f"{REPORTS}/{quote(report.name)}/{report.first_file}")
    raise HTTPException(404, "This run's report is gone. It may have been purged.")
