"""What came of each call."""

from __future__ import annotations

import time
import uuid
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import cast

from sicd_core.casework.fields import FieldError, checked_id, checked_text
from sicd_core.casework.ids import by_key, case_key, stored_person
from sicd_core.model.casework import Outcome, Verdict
from sicd_core.privacy import audit
from sicd_core.privacy.pseudonyms import revealed, sealed
from sicd_core.settings import Settings
from sicd_core.store import cases
from sicd_core.store import outcomes as stored
from sicd_core.store.connection import Database, connect
from sicd_core.store.outcomes import Logged

LONGEST_NOTE = 2000
VERDICTS: dict[Verdict, str] = {
    "contact": "reached and a contact",
    "not_a_contact": "not a contact",
    "no_answer": "no answer",
    "became_a_case": "became a case",
}


def record_outcome(
    case_id: str,
    person_id: str,
    verdict: str,
    settings: Settings,
    *,
    note: str = "",
    covers_until: float | None = None,
    corrects: str | None = None,
    actor: str | None = None,
) -> str:
    """Add an outcome to those of a call, and return its id.

    It covers the encounters that began by `covers_until`, by default now. `corrects` is the id of
    a mistaken outcome of the same call, which it replaces.
    """
    now = time.time()
    actor = actor or audit.current_user()
    outcome = as_stored(
        Outcome(case_id, person_id, cast(Verdict, verdict), now, covers_until or now, note, actor),
        settings,
    )
    logged = Logged(uuid.uuid4().hex[:12], outcome, now)
    with connect(settings) as db:
        if corrects and corrects not in _ids_of_call(db, outcome.case_id, outcome.person_id):
            raise FieldError({"corrects": "This call has no outcome with that id."})
        audit.record(
            settings, "record outcome", actor, person_id=outcome.person_id, outcome=logged.id
        )
        stored.add(db, [logged])
        if corrects:
            stored.retract(db, [corrects], now)
    return logged.id


def reopen_call(
    case_id: str, person_id: str, settings: Settings, *, actor: str | None = None
) -> int:
    """Retract each outcome of a call, so that it is open again; return how many there were."""
    key = case_key(checked_id("case_id", case_id), settings)
    person_id = stored_person(person_id, settings)
    with connect(settings) as db:
        audit.record(settings, "reopen call", actor, person_id=person_id)
        return stored.retract(db, _ids_of_call(db, key, person_id), time.time())


def retract_outcomes(ids: Collection[str], settings: Settings, *, actor: str | None = None) -> None:
    """Take back all of these outcomes or, if one is unknown, none."""
    with connect(settings) as db:
        if unknown := set(ids) - {logged.id for logged in stored.read(db)}:
            problem = f"There is no outcome {min(unknown)!r}. `sicd outcomes list` shows them."
            raise FieldError({"id": problem})
        audit.record(settings, "retract outcomes", actor, outcomes=sorted(ids))
        stored.retract(db, ids, time.time())


def list_outcomes(
    settings: Settings, *, case_ids: Iterable[str] = (), with_retracted: bool = False
) -> list[Logged]:
    """The oldest first. `case_ids` says how a report shows cases that are not in the register."""
    with connect(settings) as db:
        registered = [entry.case.case_id for entry in cases.entries(db)]
        found = stored.read(db)
    shown = by_key([*registered, *case_ids], settings)

    def readable(outcome: Outcome) -> Outcome:
        case_id = shown.get(outcome.case_id, outcome.case_id)
        return replace(outcome, case_id=case_id, note=revealed(outcome.note, settings))

    return [
        replace(logged, outcome=readable(logged.outcome))
        for logged in found
        if with_retracted or logged.retracted is None
    ]


def as_stored(outcome: Outcome, settings: Settings) -> Outcome:
    """An outcome as it was typed, checked and encrypted."""
    if outcome.verdict not in VERDICTS:
        raise FieldError({"outcome": f"Give one of: {', '.join(VERDICTS.values())}."})
    note = checked_text("note", outcome.note, LONGEST_NOTE)
    return replace(
        outcome,
        case_id=case_key(checked_id("case_id", outcome.case_id), settings),
        person_id=stored_person(outcome.person_id, settings),
        note=note and sealed(note, settings),
    )


def _ids_of_call(db: Database, key: str, person_id: str) -> list[str]:
    return [logged.id for logged in stored.read(db, person_id) if logged.outcome.case_id == key]
