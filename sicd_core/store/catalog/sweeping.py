"""Delete the documents that no run can need any more."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from sicd_core.base.arrays import Array
from sicd_core.store.catalog import leases, pages, root
from sicd_core.store.documents import starting_with
from sicd_core.store.schema import (
    CLAIMS,
    DELIVERIES,
    PAGES,
    PREFIX_BYTES,
    ROSTERS,
    UNDER_A_ROSTER,
    batch_of,
    claims_prefixes,
    delivery_ids,
    partition_ids,
)
from sicd_core.store.server.connection import Database

_RANGES_A_QUERY = 200

# By collection, the beginnings of some ids. Those of ROSTERS stand for all that is under them.
_Prefixes = dict[str, set[bytes]]


def sweep(db: Database, *, thorough: bool = False) -> None:
    """Delete what is neither current nor leased.

    A partition's roster is written first and deleted last, so the rosters list them all. Only a
    writer that kept going after its lease was revoked leaves others, which `thorough` finds.
    """
    dead = {name: _stored(db, name) for name in (ROSTERS, CLAIMS, DELIVERIES, PAGES)}
    for name in UNDER_A_ROSTER if thorough else ():
        dead[ROSTERS] |= _stored(db, name)
    # A writer that is not seen here has committed already, or will fail on the new version.
    held = leases.standing(db)
    root.count(db, "version")
    current = root.read_snapshot(db)
    held += db.leases.find()

    _spare(dead, current.partitions, current.deliveries, current.pages)
    seen = set(current.pages)
    for lease in held:
        with suppress(pages.MissingPage):  # then it is being given up
            unseen = _unseen(lease, seen)
            _spare(dead, *pages.read_tables(db, unseen), pages.ids_in(unseen))
            seen.update(pages.ids_in(unseen))
    writers = {lease["_id"] for lease in held}
    for name, prefixes in dead.items():
        gone = sorted(prefix for prefix in prefixes if batch_of(prefix) not in writers)
        for start in range(0, len(gone), _RANGES_A_QUERY):
            some = gone[start : start + _RANGES_A_QUERY]
            for collection in (*UNDER_A_ROSTER, ROSTERS) if name == ROSTERS else (name,):
                ranges = [starting_with(prefix, collection) for prefix in some]
                db[collection].delete_many({"$or": ranges})


def _stored(db: Database, collection: str) -> set[bytes]:
    ids = db[collection].find({}, {"_id": 1}).hint("_id_")
    return {document["_id"][:PREFIX_BYTES] for document in ids}


def _unseen(lease: Mapping[str, Any], seen: set[bytes]) -> dict[str, list[bytes]]:
    listed = pages.listed_in(lease)
    return {table: [id_ for id_ in ids if id_ not in seen] for table, ids in listed.items()}


def _spare(
    dead: _Prefixes, partitions: Array, deliveries: Array, page_ids: Iterable[bytes]
) -> None:
    dead[ROSTERS].difference_update(partition_ids(partitions))
    dead[CLAIMS].difference_update(claims_prefixes(partitions))
    dead[DELIVERIES].difference_update(delivery_ids(deliveries))
    dead[PAGES].difference_update(page_ids)
