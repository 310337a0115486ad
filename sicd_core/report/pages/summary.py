"""summary.html, for wider circulation: no ids, no places and no small counts.

The title and the warnings are left out too, since they may name a person.
"""

from collections import Counter
from datetime import date, timedelta
from pathlib import Path

from sicd_core.report.clock import local_dates
from sicd_core.report.content import Report
from sicd_core.report.pages.templates import render
from sicd_core.report.triage.priority import Priority


def write(report: Report, folder: Path) -> None:
    limit, counts = report.settings.small_count, report.summary()
    to_call = report.people.priority < Priority.NOTIFY
    calls = report.calls[to_call]
    confirmed = report.tables.cases.screened[report.tables.cases.generation == 1].to_numpy(bool)
    tiers = Counter(report.people.priority[to_call].tolist())
    estimated = int((calls.basis == "estimated").sum())
    tables = {
        "Cases": {"Screened": int(confirmed.sum()), "Not screened": int((~confirmed).sum())},
        "People by priority": {
            tier.label: tiers[tier] for tier in Priority if tiers[tier] or tier <= Priority.LOW
        },
        "People by evidence": {"Recorded": len(calls) - estimated, "Estimated only": estimated},
    }
    if (new := counts["new_people"]) is not None:
        tables["People since the previous report"] = {"New": new, "Listed before": len(calls) - new}
    if len(calls) >= limit:
        days = local_dates(report.people.last[to_call], report.zone)
        tables["People by last contact"] = _by_period(days.tolist())
    totals = {"Cases": len(confirmed), "People to call": len(calls)}
    for name, key in (("People to notify", "people_to_notify"), ("Calls done", "people_done")):
        if total := counts[key]:
            totals[name] = total
    page = render(
        "summary.html",
        report,
        limit=limit,
        totals={name: None if 0 < total < limit else total for name, total in totals.items()},
        tables={name: hide_small(table, limit) for name, table in tables.items()},
    )
    (folder / "summary.html").write_text(page, encoding="utf-8")


def hide_small(counts: dict[str, int], limit: int) -> dict[str, int | None]:
    """Counts with None for each below `limit`, and for as many more as keep it from being deduced.

    The total is published, so the hidden counts have a known sum. That sum must leave room for
    any one of them to reach the limit.
    """
    hidden = {name for name, count in counts.items() if 0 < count < limit}
    if hidden:
        for name in sorted(counts, key=lambda name: (not counts[name], counts[name])):
            if len(hidden) > 1 and sum(counts[each] for each in hidden) >= limit + len(hidden) - 1:
                break
            hidden.add(name)
    return {name: None if name in hidden else count for name, count in counts.items()}


def _by_period(days: list[date]) -> dict[str, int]:
    """Counts by week, or by year over a long span. Empty periods are kept, to hide among."""
    first, last = min(days), max(days)
    if (last - first).days > 180:
        years = Counter(day.year for day in days)
        return {str(year): years[year] for year in range(first.year, last.year + 1)}
    monday = first - timedelta(days=first.weekday())
    weeks = Counter((day - monday).days // 7 for day in days)
    return {
        f"Week of {monday + timedelta(weeks=week):%d %b %Y}": weeks[week]
        for week in range(max(weeks) + 1)
    }
