"""The names and phone numbers of the people who may have to be called."""

import json
import time
from collections.abc import Iterable, Mapping
from pathlib import Path

from sicd_core.casework.fields import checked_text
from sicd_core.casework.ids import stored_person
from sicd_core.model.casework import Details
from sicd_core.privacy import audit
from sicd_core.privacy.pseudonyms import revealed, sealed
from sicd_core.settings import Settings
from sicd_core.store.casework import directory as stored
from sicd_core.store.server.connection import connect

LONGEST_DETAIL = 300


def checked_details(name: str, phone: str) -> Details:
    return Details(
        checked_text("name", name, LONGEST_DETAIL), checked_text("phone", phone, LONGEST_DETAIL)
    )


def add_details(
    people: Mapping[str, Details],
    settings: Settings,
    *,
    source: Path | None = None,
    actor: str | None = None,
) -> int:
    """Return how many people were new or changed. An empty detail leaves the stored one."""
    given = {stored_person(id_, settings): checked_details(*one) for id_, one in people.items()}
    with connect(settings) as db:
        known = look_up(settings, given)
        merged = {
            id_: Details(*(new or old for new, old in zip(one, known.get(id_, one), strict=True)))
            for id_, one in given.items()
        }
        sources = [source] if source else None
        audit.record(settings, "import directory", actor, people=len(merged), sources=sources)
        # With the id in it, two people's equal details are not equal once encrypted.
        texts = {id_: sealed(_as_text(id_, one), settings) for id_, one in merged.items()}
        stored.put(db, texts, time.time())
    return sum(one != known.get(id_) for id_, one in merged.items())


def look_up(settings: Settings, people: Iterable[str] | None = None) -> dict[str, Details]:
    """The details of these people or of all, by their ids as a report shows them."""
    with connect(settings) as db:
        found = stored.read(db, people)
    return {id_: Details(*json.loads(revealed(text, settings))[1:]) for id_, text in found.items()}


def remove_details(people: Iterable[str], settings: Settings, *, actor: str | None = None) -> int:
    ids = [stored_person(person_id, settings) for person_id in people]
    with connect(settings) as db:
        audit.record(settings, "remove from directory", actor, people=len(ids))
        return stored.erase(db, ids)


def _as_text(person_id: str, details: Details) -> str:
    return json.dumps([person_id, *details], ensure_ascii=False)
