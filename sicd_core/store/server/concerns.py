"""What a write waits for and where a read goes: as the URI asks, but never less than is safe."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl

if TYPE_CHECKING:
    from pymongo.database import Database

_WAIT_MS = 600_000  # for a majority, unless the URI has wTimeoutMS. MongoDB's own is for ever.
_MOST_VOTERS = 7  # in any replica set


def with_safe_concerns(db: Database[dict[str, Any]]) -> Database[dict[str, Any]]:
    """Writes reach the journals of a majority at least, and reads see every one of them once."""
    from pymongo import ReadPreference, WriteConcern
    from pymongo.read_concern import ReadConcern

    asked = db.client.write_concern.document
    members = asked.get("w", "majority")
    if isinstance(members, int) and not _is_a_majority(members, db):
        members = "majority"
    # `available` also returns the copies that a move between shards leaves behind.
    level = db.client.read_concern.level
    return db.with_options(
        read_preference=ReadPreference.PRIMARY,
        read_concern=ReadConcern("local" if level == "available" else level),
        write_concern=WriteConcern(members, asked.get("wtimeout", _WAIT_MS), j=True),
    )


def options_not_followed(db: Database[dict[str, Any]], uri: str) -> list[str]:
    """A sentence for each option in the URI that has no effect. None quotes a value."""
    from pymongo.common import get_validated_options

    client, asked = db.client, db.client.write_concern.document
    members = db.write_concern.document["w"]
    overruled = {
        "w": asked.get("w", members) != members,
        "journal": asked.get("j") is False,
        "readPreference": client.read_preference != db.read_preference,
        "readConcernLevel": client.read_concern != db.read_concern,
    }
    found = [
        f"`{name}` in mongo_uri is overruled, since it could lose writes or read stale data."
        for name in overruled
        if overruled[name]
    ]
    for name, value in parse_qsl(uri.partition("?")[2].replace(";", "&")):
        with warnings.catch_warnings(action="ignore"):
            if not get_validated_options({name: value}, warn=True):
                found.append(f"`{name}` in mongo_uri is ignored: its name or value is wrong.")
    return found


def _is_a_majority(members: int, db: Database[dict[str, Any]]) -> bool:
    if members < 2:
        return False
    hello = db.command("hello")
    if hello.get("msg") == "isdbgrid":  # the shards' sizes are not known here
        return members > _MOST_VOTERS // 2
    voters = sum(len(hello.get(kind, ())) for kind in ("hosts", "passives", "arbiters"))
    return 0 < voters < 2 * members
