"""The outcomes of calls, a document each.

Documents are only added, so people who work at once lose nothing. One that was a mistake is marked
as retracted. The caller encrypts ids and notes.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable
from dataclasses import asdict, dataclass, fields
from typing import TYPE_CHECKING

from sicd_core.model.casework import Outcome
from sicd_core.store.casework import purged_rows

if TYPE_CHECKING:
    from sicd_core.store.server.connection import Database

COLLECTION = "outcomes"


@dataclass(frozen=True)
class Logged:
    id: str
    outcome: Outcome
    entered: float  # later than `outcome.recorded` if a file gave the date of the call
    row: str | None = None  # the digest of the row from which it was imported
    retracted: float | None = None


def add(db: Database, logged: Iterable[Logged]) -> int:
    """Add those whose ids are new, and return how many they were."""
    from pymongo import UpdateOne

    inserts = [
        UpdateOne(
            {"_id": one.id},
            {"$setOnInsert": asdict(one.outcome) | {"entered": one.entered, "row": one.row}},
            upsert=True,
        )
        for one in logged
    ]
    return db[COLLECTION].bulk_write(inserts).upserted_count if inserts else 0


def read(db: Database, person_id: str | None = None) -> list[Logged]:
    """All outcomes, or those of one person's calls, the oldest first."""
    names = [field.name for field in fields(Outcome) if field.name != "shown"]
    found = [
        Logged(
            document["_id"],
            Outcome(
                **{name: document[name] for name in names},
                shown=tuple((start, end) for start, end in document.get("shown", ())),
            ),
            document["entered"],
            document["row"],
            document.get("retracted"),
        )
        for document in db[COLLECTION].find({"person_id": person_id} if person_id else {})
    ]
    return sorted(found, key=lambda one: (one.outcome.recorded, one.entered, one.id))


def retract(db: Database, ids: Collection[str], now: float) -> int:
    standing = {"_id": {"$in": list(ids)}, "retracted": None}
    return db[COLLECTION].update_many(standing, {"$set": {"retracted": now}}).modified_count


def edit_notes(db: Database, edit: Callable[[str], str]) -> None:
    for document in db[COLLECTION].find({"note": {"$ne": ""}}, ["note"]).to_list():
        if (note := edit(document["note"])) != document["note"]:
            db[COLLECTION].update_one({"_id": document["_id"]}, {"$set": {"note": note}})


def erase(db: Database, ids: Collection[str]) -> int:
    return db[COLLECTION].delete_many({"_id": {"$in": list(ids)}}).deleted_count


def purge(db: Database, before: int) -> int:
    old: dict[str, object] = {"recorded": {"$lt": before}}
    imported = db[COLLECTION].find(old | {"row": {"$ne": None}})
    purged_rows.remember(db, {document["row"]: document["person_id"] for document in imported})
    return db[COLLECTION].delete_many(old).deleted_count
