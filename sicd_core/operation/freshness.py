"""Warnings that the data behind a report is late, thin or left out."""

from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from statistics import median
from typing import Any

from sicd_core.casework.ids import some_ids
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
        "Rejected, with the reasons in inbox/rejected": [
            inbox.name_of(path).partition("/")[2] for path in inbox.rejected()
        ],
        "Still in the inbox": [inbox.name_of(path) for path in inbox.waiting()],
    }
    return [
        f"{state}: {some_ids(names, NAMES_SHOWN)}. Their data is not yet in any report."
        for state, names in lacking.items()
        if names
    ]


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
