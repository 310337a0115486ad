"""The two applications of the plugin, and the least role that each of their parts needs."""

from sicd_core.desk.access import investigator, official, operator
from sicd_core.desk.pages import calls, cases, deliveries, front, password, places, reports, runs
from sicd_core.desk.rendering import new_app
from sicd_core.operation.shelf import DESK_ROUTE, ROUTE

desk = new_app()
for needed, parts in (
    (official, [front, password]),
    (investigator, [calls, cases, places, runs]),
    (operator, [deliveries]),
):
    for part in parts:
        desk.include_router(part.router, dependencies=[needed])

risk_reports = new_app()
risk_reports.include_router(reports.router, dependencies=[official])

BY_ROUTE = {DESK_ROUTE: desk, ROUTE: risk_reports}
