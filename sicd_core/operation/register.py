"""The case register as operators use it: by the ids they know, whatever the store calls them."""

import time
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from sicd_core.base.errors import InputError
from sicd_core.model.cases import Case
from sicd_core.privacy import audit
from sicd_core.privacy.pseudonyms import stored_case, stored_id
from sicd_core.settings import Settings
from sicd_core.store import cases as stored
from sicd_core.store.connection import connect

FIELDS = {
    "person_id": "The person's id, exactly as in the location data.",
    "case_id": "The case's own number. By default, the person's id.",
    "onset_date": "The first day of symptoms. The window opens some days before it.",
    "test_date": "The day of the positive test, used if there is no onset date.",
    "isolation_date": "The day on which isolation began. The window closes at its end.",
    "start": "The start of the window, in place of the dates.",
    "end": "The end of the window, which is not part of it.",
}


def local(moment: datetime, settings: Settings) -> datetime:
    return moment.astimezone(ZoneInfo(settings.timezone or "UTC"))


def describe_case(values: Mapping[str, Any], settings: Settings) -> Case:
    """One case from the values of FIELDS, read by the same rules as a row of a case file."""
    import pandas as pd

    from sicd_core.readers import read_cases

    row = {name: values[name] for name in FIELDS if values.get(name)}
    if "person_id" not in row:
        raise InputError("A case needs a person's id.")
    return read_cases(pd.DataFrame([row]), settings).cases[0]


def add_cases(
    cases: Iterable[Case], settings: Settings, *, reopen: bool = False, actor: str | None = None
) -> int:
    """Register cases; return how many were new or changed."""
    given = [stored_case(case, settings) for case in cases]
    with connect(settings) as db:
        audit.record(settings, "add cases", actor, cases=len(given))
        return stored.register(db, given, time.time(), reopen)


def close_cases(case_ids: Sequence[str], settings: Settings) -> None:
    """Close all of these cases or, if one is unknown, none."""
    with connect(settings) as db:
        known = {entry.case.case_id for entry in stored.entries(db)}
        found = [name if name in known else stored_id(name, settings) for name in case_ids]
        for given, case_id in zip(case_ids, found, strict=True):
            if case_id not in known:
                raise InputError(f"There is no case {given!r}. `sicd cases list --all` shows them.")
        audit.record(settings, "close cases", cases=len(found))
        stored.close(db, found, time.time())


def active_cases(moment: datetime, settings: Settings, *, up_to_now: bool = False) -> list[Case]:
    """The cases of a run at `moment`: those still active then, registered by the end of that day.

    `up_to_now` adds those registered since, for a run that is late.
    """
    midnight = local(moment, settings).replace(hour=0, minute=0, second=0, microsecond=0)
    before = float("inf") if up_to_now else (midnight + timedelta(days=1)).timestamp()
    with connect(settings) as db:
        entries = stored.entries(db, before)
    return [
        entry.case
        for entry in entries
        if entry.state(moment.timestamp(), settings.active_days) == "active"
    ]
