"""The people who are kept out of later data, known by salted hashes of their ids.

An entry is "SALT:HASH". A store has one salt, and one more for each store restored into it.
"""

import hashlib
import secrets
from collections.abc import Iterable

from sicd_core.store.server.connection import Database

COLLECTION = "blocklist"

_BYTES = 16


class Blocklist:
    """Ask it `person_id in blocklist`, with the id as it is stored."""

    def __init__(self, entries: Iterable[str] = ()) -> None:
        self.entries = frozenset(entries)
        self._salts = sorted({entry.partition(":")[0] for entry in self.entries})

    def __len__(self) -> int:
        return len(self.entries)

    def __contains__(self, person_id: str) -> bool:
        return any(_entry(salt, person_id) in self.entries for salt in self._salts)

    def entries_of(self, person_id: str) -> list[str]:
        return sorted({_entry(salt, person_id) for salt in self._salts} & self.entries)

    def entry_for(self, person_id: str) -> str:
        """The entry that blocks this person, or that would."""
        if known := self.entries_of(person_id):
            return known[0]
        return _entry(self._salts[0] if self._salts else secrets.token_hex(_BYTES), person_id)


def read_blocklist(db: Database) -> Blocklist:
    return Blocklist(document["_id"] for document in db[COLLECTION].find())


def block(db: Database, entry: str) -> None:
    db[COLLECTION].replace_one({"_id": entry}, {}, upsert=True)


def unblock(db: Database, entries: Iterable[str]) -> None:
    db[COLLECTION].delete_many({"_id": {"$in": list(entries)}})


def _entry(salt: str, person_id: str) -> str:
    text = person_id.encode(errors="surrogatepass")
    return f"{salt}:{hashlib.blake2b(text, digest_size=_BYTES, key=salt.encode()).hexdigest()}"
