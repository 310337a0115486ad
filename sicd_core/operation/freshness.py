"""Warnings that the data behind a report is late, thin or left out."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any

from sicd_core.operation.inbox import Inbox
from sicd_core.settings import Settings

USUAL_DAYS = 7
NAMES_SHOWN = 5
CONSEQUENCE = "Contacts may be missing: check the data feed."


def data_warnings(status: Mapping[str, Any], moment: datetime, settings: Settings) -> list[str]:
    """What is amiss at `moment` with a store whose status is given."""
    if not status["fixes"]:
        return [f"The store holds no location data. {CONSEQUENCE}"]
    found = [_stale(status["last_fix"], moment, settings), _thin(status["days"], moment, settings)]
    return [f"{warning} {CONSEQUENCE}" for warning in found if warning]


def inbox_warnings(inbox: Inbox) -> list[str]:
    """Files whose fixes or cases are not in the store."""
    lacking = {
        "Rejected, with the reasons in inbox/rejected": inbox.rejected(),
        "Still in the inbox": inbox.waiting(),
    }
    return [
        f"{state}: {_some_names(paths)}. Their data is not yet in any report."
        for state, paths in lacking.items()
        if paths
    ]


def _some_names(paths: list[Path]) -> str:
    names = ", ".join(path.name for path in paths[:NAMES_SHOWN])
    more = f" and {len(paths) - NAMES_SHOWN:,} more" if len(paths) > NAMES_SHOWN else ""
    return names.encode(errors="replace").decode() + more


def _stale(last_fix: str, moment: datetime, settings: Settings) -> str | None:
    hours = (moment - datetime.fromisoformat(last_fix)) / timedelta(hours=1)
    if hours <= settings.stale_hours:
        return None
    age = f"{hours:.0f} hours" if hours < 72 else f"{hours // 24:,.0f} days"
    return f"The newest location data is {age} old."


def _thin(days: Mapping[str, int], moment: datetime, settings: Settings) -> str | None:
    """Compare the last whole UTC day with the median of the week before it."""
    today = moment.astimezone(UTC).date()
    latest, *earlier = (str(today - timedelta(days=back)) for back in range(1, USUAL_DAYS + 2))
    usual = median([days[day] for day in earlier if day in days] or [0])
    fixes = days.get(latest, 0)
    if fixes >= usual * settings.low_volume:
        return None
    return f"The data for {latest} (UTC) has {fixes:,} fixes, where {usual:,.0f} a day is usual."
