"""Retention, erasure and backup of what investigators record. The caller writes the audit log."""

import re

from sicd_core.casework.ids import case_key, split_case_id
from sicd_core.casework.tracked import without_fixes
from sicd_core.privacy.pseudonyms import revealed, sealed
from sicd_core.settings import Settings
from sicd_core.store.casework import cases, directory, outcomes, places, purged_rows
from sicd_core.store.server.connection import Database

# A backup copies these whole. A restore adds the documents whose _id is missing.
COLLECTIONS = (purged_rows.COLLECTION, outcomes.COLLECTION, directory.COLLECTION, places.COLLECTION)


def forget_casework(
    db: Database, person_id: str, mention: re.Pattern[str], settings: Settings
) -> dict[str, int]:
    """Erase what is recorded of a person, and count it. Call this before their cases are erased.

    That is their details, the places that they told of, the outcomes of calls to them or about
    their cases, and each `mention` of their id in a note or a warning.
    """
    their_cases = {case_key(case_id, settings) for case_id in cases.ids_of(db, person_id)}
    raw_id = revealed(person_id, settings)
    theirs = [
        logged.id
        for logged in outcomes.read(db)
        if logged.outcome.person_id == person_id
        or logged.outcome.case_id in their_cases
        or split_case_id(revealed(logged.outcome.case_id, settings))[0] == raw_id
    ]

    def without_them(text: str) -> str:
        return sealed(mention.sub("…", revealed(text, settings)), settings)

    outcomes.edit_notes(db, without_them)
    cases.edit_warnings(db, without_them)
    return {
        "outcomes": outcomes.erase(db, theirs),
        "directory": directory.erase(db, [person_id]),
        "places": places.forget(db, person_id),
    }


def purge_casework(db: Database, before: int) -> dict[str, int]:
    """Erase what is older than a time, and count it. Call this after the fixes and the cases.

    A name stays for as long as its person has a fix or a case, and so may have to be called.
    """
    old = set(directory.imported_before(db, before))
    old -= {entry.case.person_id for entry in cases.entries(db)}
    return {
        "outcomes": outcomes.purge(db, before),
        "directory": directory.erase(db, without_fixes(db, old)),
        "places": places.purge(db, before),
    }
