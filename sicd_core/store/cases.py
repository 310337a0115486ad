"""The case register.

A document is one revision of a case. A change adds a revision and marks the earlier ones as
replaced, so the register can be read as it stood at any time. Times are UTC seconds.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from sicd_core.model.cases import Case
from sicd_core.model.fixes import DAY

if TYPE_CHECKING:
    from pymongo.database import Database

COLLECTION = "cases"


@dataclass(frozen=True)
class Entry:
    case: Case
    registered: float
    closed: float | None

    def state(self, moment: float, active_days: int) -> str:
        """One of active, closed, or lapsed once late data is no longer expected."""
        if self.closed is not None and self.closed <= moment:
            return "closed"
        end = self.case.end
        if end is not None and max(end, self.registered) + active_days * DAY <= moment:
            return "lapsed"
        return "active"


def entries(db: Database, before: float = float("inf")) -> list[Entry]:
    """Each case as it was last registered before a time, by case id."""
    in_force = {
        "registered": {"$lt": before},
        "$or": [{"replaced": None}, {"replaced": {"$gte": before}}],
    }
    revisions = sorted(db[COLLECTION].find(in_force), key=lambda found: found["registered"])
    latest = {revision["case_id"]: revision for revision in revisions}
    return [_entry(latest[case_id]) for case_id in sorted(latest)]


def register(db: Database, cases: Iterable[Case], now: float, reopen: bool = False) -> int:
    """Add new cases and revise changed ones; return how many those were.

    An unchanged case is left as it is, so a line list that is sent again each day does not undo
    a closure. With `reopen` it starts afresh.
    """
    known = set() if reopen else {entry.case for entry in entries(db)}
    fresh = [case for case in cases if case not in known]
    if fresh:
        collection = db[COLLECTION]
        collection.insert_many([asdict(case) | {"registered": now} for case in fresh])
        earlier = {"case_id": {"$in": [case.case_id for case in fresh]}, "registered": {"$lt": now}}
        collection.update_many(earlier | {"replaced": None}, {"$set": {"replaced": now}})
    return len(fresh)


def close(db: Database, case_ids: list[str], now: float) -> None:
    still_open = {"case_id": {"$in": case_ids}, "closed": None}
    db[COLLECTION].update_many(still_open, {"$set": {"closed": now}})


def forget(db: Database, person_id: str) -> int:
    """Erase a person's cases, given the id as it is stored; return how many there were."""
    return _erase(db, {"person_id": person_id})


def purge(db: Database, before: int) -> int:
    """Erase what was closed, replaced or over before a time; return how many cases that touched."""
    past = {"$lt": before}
    over = [{"closed": past}, {"replaced": past}, {"end": past, "registered": past}]
    return _erase(db, {"$or": over})


def _erase(db: Database, query: dict[str, Any]) -> int:
    case_ids = {found["case_id"] for found in db[COLLECTION].find(query, ["case_id"])}
    db[COLLECTION].delete_many(query)
    return len(case_ids)


def _entry(revision: dict[str, Any]) -> Entry:
    case = Case(revision["case_id"], revision["person_id"], revision["start"], revision["end"])
    return Entry(case, revision["registered"], revision.get("closed"))
