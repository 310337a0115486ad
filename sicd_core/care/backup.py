"""Back the store up into one file, and restore it by one commit.

The file is a ZIP archive: a description, the audit log, and each collection's documents as BSON.
"""

import os
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import bson
import numpy as np

from sicd_core.base.errors import InputError, SettingsError, StoreError
from sicd_core.base.files import clear_drafts, whole_file
from sicd_core.care.forget import Person, forget
from sicd_core.care.verify import SOUND, verdicts_on
from sicd_core.engine.workers import progress
from sicd_core.privacy import audit
from sicd_core.settings import Settings
from sicd_core.store import cases, catalog
from sicd_core.store.catalog import Snapshot
from sicd_core.store.codec import DamagedStore
from sicd_core.store.connection import Database, connect, key_fingerprint
from sicd_core.store.schema import (
    FORMAT,
    ID_TYPES,
    PARTITION,
    ROSTER_ID,
    create_indexes,
    partition_ids,
)
from sicd_core.store.writes import Document, Documents

_DESCRIPTION, _LOG = "sicd-backup.bson", "audit.jsonl"
_DOCUMENTS_AT_ONCE = 500


def backup(settings: Settings, out: Path) -> int:
    """Write the store as it now is, while other runs go on. Returns the number of fixes."""
    created = audit.now()
    with connect(settings) as db, catalog.leased(db) as snapshot:
        # Either would replace the last good backup, just when that is needed.
        if not len(snapshot.partitions) and not cases.entries(db):
            raise StoreError("The store is empty, so no backup was written. Check SICD_HOME.")
        if (verdicts_on(snapshot, settings, with_index=True) != SOUND).any():
            raise DamagedStore("No backup was written")
        audit.record(settings, "backup", backup=out)
        description = {
            "format": FORMAT,
            "created": created,
            "key": key_fingerprint(settings),
            "partitions": snapshot.partitions.tobytes(),
            "built_with": snapshot.built_with,
            "notes": snapshot.notes,
        }
        clear_drafts(out.parent)
        with whole_file(out) as draft, draft.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                archive.writestr(_DESCRIPTION, bson.encode(description))
                archive.write(audit.log_file(settings), _LOG)
                _write(archive, cases.COLLECTION, db[cases.COLLECTION].find())
                for name in ID_TYPES:
                    _write(archive, name, _current(db, snapshot, name))
            catalog.check_lease(db, snapshot)
            file.flush()
            os.fsync(file.fileno())
    return int(snapshot.partitions["clean"].sum())


def restore(settings: Settings, source: Path, *, replace: bool = False) -> tuple[int, int]:
    """Returns the fixes in the backup, and how many people were forgotten since, and so again."""
    with _opened(source) as archive:
        description = bson.decode(archive.read(_DESCRIPTION))
        _check_usable(description, source, settings)
        partitions = np.frombuffer(description["partitions"], PARTITION).copy()
        with connect(settings) as db:
            with catalog.leased(db) as snapshot:
                if len(snapshot.partitions) and not replace:
                    raise StoreError(
                        "This store is not empty. Restore into a new SICD_HOME or database, or "
                        "give --replace to lose the fixes that it now holds."
                    )
                if not audit.log_file(settings).exists():
                    with whole_file(audit.log_file(settings)) as draft:
                        draft.write_bytes(archive.read(_LOG))
                audit.record(settings, "restore", backup=source)
                _load(db, archive, snapshot.batch)
                partitions["batch"] = snapshot.batch
                catalog.commit(
                    db,
                    snapshot,
                    periods_read=np.union1d(partitions["period"], snapshot.partitions["period"]),
                    removed=snapshot.partitions,
                    added=partitions,
                    built_with=description["built_with"],
                    notes=description["notes"],
                )
            catalog.sweep(db, thorough=True)
            forgotten = _forgotten_since(description["created"], settings)
            for person_id in forgotten:
                forget(Person.named(person_id, settings), settings)
    return int(partitions["clean"].sum()), len(forgotten)


def _current(db: Database, snapshot: Snapshot, name: str) -> Iterator[Document]:
    stored = partition_ids(snapshot.partitions)
    for done, place in enumerate(stored, 1):
        yield from db[name].find(catalog.in_partition(place, name))
        progress.get()(f"Copying {name}", done, len(stored))


def _write(archive: zipfile.ZipFile, name: str, documents: Iterable[Document]) -> None:
    with archive.open(f"{name}.bson", "w", force_zip64=True) as member:
        for document in documents:
            member.write(bson.encode(document))


def _read(archive: zipfile.ZipFile, name: str) -> Iterator[Document]:
    with archive.open(f"{name}.bson") as member:
        yield from bson.decode_file_iter(member)


@contextmanager
def _opened(source: Path) -> Iterator[zipfile.ZipFile]:
    """The archive, once every checksum in it has been found right."""
    wanted = {_DESCRIPTION, _LOG, *(f"{name}.bson" for name in (*ID_TYPES, cases.COLLECTION))}
    with source.open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            whole = wanted <= set(archive.namelist()) and archive.testzip() is None
        except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError, OSError):
            whole = False
        if not whole:
            raise InputError(
                f"{source} is damaged, or was not written by `sicd backup`. Nothing was restored."
            )
        yield archive


def _check_usable(description: dict[str, Any], source: Path, settings: Settings) -> None:
    if description["format"] > FORMAT:
        raise InputError(f"{source} was written by a newer sicd. Upgrade sicd.")
    if description["key"] != key_fingerprint(settings):
        remedy = "Set the key that it was made with" if description["key"] else "Leave the key out"
        raise SettingsError(
            f"pseudonym_key (SICD_PSEUDONYM_KEY) does not match {source}. {remedy}."
        )


def _load(db: Database, archive: zipfile.ZipFile, batch: int) -> None:
    """Insert the partitions as a batch that is not yet committed. Cases that are there stay."""
    create_indexes(db)
    stop = ROSTER_ID.itemsize
    number = np.array(batch, ROSTER_ID["batch"]).tobytes()
    for name in reversed(ID_TYPES):
        documents = _read(archive, name)
        while some := list(islice(documents, _DOCUMENTS_AT_ONCE)):
            for document in some:
                old = document["_id"]
                document["_id"] = old[: stop - len(number)] + number + old[stop:]
            Documents(**{name: some}).insert(db)
    known = {case["_id"] for case in db[cases.COLLECTION].find({}, ["_id"])}
    if lost := [case for case in _read(archive, cases.COLLECTION) if case["_id"] not in known]:
        db[cases.COLLECTION].insert_many(lost)


def _forgotten_since(created: str, settings: Settings) -> set[str]:
    return {
        entry["person_id"]
        for entry in audit.entries(settings)
        if entry["action"] == "forget" and entry["time"] >= created
    }
