"""report.html: one file that needs nothing else, and may ask for nothing but map tiles."""

import base64
import hashlib
import logging
from pathlib import Path
from typing import Any

from sicd_core.base.errors import InputError
from sicd_core.report.base_map import read_base_map
from sicd_core.report.calls import Priority
from sicd_core.report.content import Report
from sicd_core.report.manifest import recorded_settings
from sicd_core.report.page_data import page_data
from sicd_core.report.templates import asset, render
from sicd_core.settings.report import TILE_SERVER

SCRIPTS = ("base", "table", "map", "evidence", "calls", "cases", "places", "network")
THIN_COVERAGE = 0.5  # of a case's window
PLAIN_ROWS = 500  # for viewers that run no script, such as a phone's mail preview

log = logging.getLogger(__name__)


def write(report: Report, folder: Path) -> None:
    settings = report.settings
    tiles = settings.tiles.get_secret_value() if settings.tiles else None
    server = TILE_SERVER.match(tiles or "")
    data, cuts = page_data(report)
    data |= {
        "map": {"base": _base_map(report), "tiles": tiles, "credit": settings.map_credit},
        "thinCoverage": THIN_COVERAGE,
    }
    script = "\n".join(asset(f"{name}.js") for name in SCRIPTS)
    screened = report.cases[report.cases.screened.astype(bool) & (report.cases.generation == 1)]
    page = render(
        "report.html",
        report,
        title=report.title,
        warnings=report.warnings,
        cuts=cuts,
        summary=report.summary(),
        calls=report.calls[:PLAIN_ROWS],
        tiers={
            tier.label: count
            for tier in Priority
            if (count := sum(call.priority is tier for call in report.calls))
        },
        met_again=sum(call.change == "met again" for call in report.calls),
        thin_cases=int((screened.covered_hours < THIN_COVERAGE * screened.window_hours).sum()),
        settings=recorded_settings(settings),
        data=data,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        tile_server=server[0] if server else "",
    )
    (folder / "report.html").write_text(page, encoding="utf-8")


def _base_map(report: Report) -> dict[str, list[Any]] | None:
    if report.settings.base_map is None:
        return None
    try:
        return read_base_map(report.settings.base_map)
    except InputError as error:
        # A night's call list is worth more than its backdrop.
        warning = f"{error} The maps are drawn without it."
        log.warning(warning)
        report.warnings.append(warning)
        return None
