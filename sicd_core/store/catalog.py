"""The catalog: one document that says which partitions make up the store.

Replacing that document is the only commit, so a reader sees all of a batch or none of it. A
lease keeps the partitions that a run reads, and those that it writes, from being swept.
"""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymongo import ReturnDocument
from pymongo.errors import PyMongoError

from sicd_core.base.arrays import Array, join
from sicd_core.base.errors import SettingsError, StoreError
from sicd_core.settings import Settings, flag_name
from sicd_core.settings.method import StoreSettings
from sicd_core.store.connection import Database
from sicd_core.store.schema import FORMAT, ID_TYPES, PARTITION, ROSTER_ID, partition_ids

_CATALOG = {"_id": "catalog"}
_LEASE_SECONDS = 48 * 3600
_MOST_NOTES = 200

Notes = list[dict[str, Any]]


class Superseded(StoreError):
    """The store changed under a run in a way that it cannot ignore. Starting again is safe."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "The data that this run began with was replaced or erased meanwhile. Run it again."
        )


@dataclass(frozen=True)
class Snapshot:
    """The store as one commit left it."""

    partitions: Array  # by period and then shard
    built_with: dict[str, Any]  # empty until the first commit
    notes: Notes  # warnings of past ingests: text, first_period, last_period
    version: int
    batch: int = 0  # the lease that protects it, under whose number a writer writes

    def between(self, first_period: int, last_period: int) -> Array:
        start, stop = np.searchsorted(self.partitions["period"], [first_period, last_period + 1])
        return self.partitions[start:stop]

    def settle(self, settings: Settings) -> Settings:
        """The settings, with the store's own in place of defaults. A conflict is refused."""
        names = StoreSettings.model_fields if self.built_with else ()
        stored = {name: self.built_with[name] for name in names}
        for name, value in stored.items():
            if name in settings.model_fields_set and getattr(settings, name) != value:
                raise SettingsError(
                    f"{name} ({flag_name(name)}) is {getattr(settings, name):g}, but this store "
                    f"was built with {value:g}. Leave the setting out, or use another SICD_HOME."
                )
        return settings.replace(**stored)


def read_snapshot(db: Database) -> Snapshot:
    """The current state, unprotected: enough to look at the catalog, not to read partitions."""
    return _parse(db.catalog.find_one(_CATALOG) or {})


def lease(db: Database) -> Snapshot:
    """The current state, which stays readable until `release`."""
    read_snapshot(db)  # a newer format is refused before anything is written
    while True:
        document = _count(db, "batches")
        snapshot = _parse(document, document["batches"])
        record = {"expires": time.time() + _LEASE_SECONDS, "reads": snapshot.partitions.tobytes()}
        db.leases.insert_one({"_id": snapshot.batch} | record)
        # A sweep that missed this lease has changed the version.
        if db.catalog.count_documents(_CATALOG | {"version": snapshot.version}):
            return snapshot
        release(db, snapshot)


def release(db: Database, snapshot: Snapshot) -> None:
    db.leases.delete_one({"_id": snapshot.batch})


@contextmanager
def leased(db: Database) -> Iterator[Snapshot]:
    snapshot = lease(db)
    try:
        yield snapshot
    except BaseException:
        with suppress(PyMongoError):  # the first fault is the one to report
            release(db, snapshot)
        raise
    release(db, snapshot)


def check_lease(db: Database, snapshot: Snapshot) -> None:
    """Call after reading: if the lease still stands, nothing that was read had been swept."""
    if not db.leases.count_documents({"_id": snapshot.batch}):
        raise Superseded


def commit(
    db: Database,
    snapshot: Snapshot,
    *,
    periods_read: Array,
    removed: Array,
    added: Array,
    built_with: Mapping[str, Any],
    notes: Sequence[Mapping[str, Any]] = (),
) -> None:
    """Swap partitions, unless another commit changed a period that this batch read.

    Repeating a commit that went through does nothing.
    """
    gone = set(partition_ids(removed))
    while True:
        current = read_snapshot(db)
        if snapshot.batch in current.partitions["batch"]:
            return
        check_lease(db, snapshot)
        then, now = (
            s.partitions[np.isin(s.partitions["period"], periods_read)] for s in (snapshot, current)
        )
        if partition_ids(then) != partition_ids(now) or current.built_with not in (
            snapshot.built_with,
            built_with,
        ):
            raise Superseded
        kept = np.array([place not in gone for place in partition_ids(current.partitions)], bool)
        partitions = join([current.partitions[kept], added], PARTITION)
        partitions = partitions[np.lexsort((partitions["shard"], partitions["period"]))]
        all_notes = current.notes + [dict(note) for note in notes if note not in current.notes]
        fields = {
            "partitions": partitions.tobytes(),
            "built_with": dict(built_with),
            "notes": all_notes[-_MOST_NOTES:],
        }
        if _advance(db, current, fields):
            return


def edit_notes(db: Database, edit: Callable[[Notes], Notes]) -> None:
    while True:
        current = read_snapshot(db)
        notes = edit(current.notes)
        if notes == current.notes or _advance(db, current, {"notes": notes}):
            return


def revoke_leases(db: Database) -> None:
    """Let the next sweep remove all that is not current. Runs in progress will be Superseded."""
    db.leases.delete_many({})
    _count(db, "version")  # fails a commit that has just checked its lease


def sweep(db: Database, *, thorough: bool = False) -> None:
    """Delete the partitions that are neither current nor leased.

    A partition's roster is written first and deleted last, so the rosters list them all. Only a
    writer that kept going after its lease was revoked leaves others, which `thorough` finds.
    """
    stored = {
        document["_id"][: ROSTER_ID.itemsize]
        for name in (ID_TYPES if thorough else ["rosters"])
        for document in db[name].find({}, {"_id": 1}).hint("_id_")
    }
    db.leases.delete_many({"expires": {"$lt": time.time()}})
    # A writer that is not seen here has committed already, or will fail on the new version.
    leases = list(db.leases.find())
    stored -= set(partition_ids(_parse(_count(db, "version")).partitions))
    leases += db.leases.find()
    for held in leases:
        stored -= set(partition_ids(np.frombuffer(held["reads"], PARTITION)))
    writers = {held["_id"] for held in leases}
    dead = [place for place in stored if np.frombuffer(place, ROSTER_ID)["batch"][0] not in writers]
    for start in range(0, len(dead), 200):
        for name in ID_TYPES:
            ranges = [in_partition(place, name) for place in dead[start : start + 200]]
            db[name].delete_many({"$or": ranges})


def in_partition(place: bytes, collection: str) -> dict[str, Any]:
    """A filter for one partition's documents."""
    size = ID_TYPES[collection].itemsize
    return {"_id": {"$gte": place.ljust(size, b"\0"), "$lte": place.ljust(size, b"\xff")}}


def _advance(db: Database, current: Snapshot, fields: dict[str, Any]) -> bool:
    """Change the catalog, unless someone else has since it was read."""
    update = {"$set": fields | {"version": current.version + 1}}
    return bool(
        db.catalog.update_one(_CATALOG | {"version": current.version}, update).matched_count
    )


def _count(db: Database, counter: str) -> dict[str, Any]:
    """Raise one of the catalog's counters, and return the catalog."""
    update = {"$inc": {"batches": 0, "version": 0, counter: 1}, "$setOnInsert": {"format": FORMAT}}
    after = ReturnDocument.AFTER
    return (
        db.catalog.find_one_and_update(_CATALOG, update, upsert=True, return_document=after) or {}
    )


def _parse(document: Mapping[str, Any], batch: int = 0) -> Snapshot:
    if document.get("format", FORMAT) > FORMAT:
        raise StoreError(
            f"This store has format version {document['format']}, and this sicd reads up to "
            f"version {FORMAT}. Upgrade sicd."
        )
    return Snapshot(
        np.frombuffer(document.get("partitions", b""), PARTITION),
        document.get("built_with", {}),
        document.get("notes", []),
        document.get("version", 0),
        batch,
    )
