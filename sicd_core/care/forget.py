"""Erase a person, and keep them out of later data."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from sicd_core.base.arrays import Array
from sicd_core.base.files import clear_drafts, remove
from sicd_core.care.rewrite import change_store, fixes_lost, rewrite
from sicd_core.casework.upkeep import forget_casework
from sicd_core.engine import staging
from sicd_core.model.tracks import Tracks, person_keys
from sicd_core.pipeline.ingest.units import Swap
from sicd_core.privacy import audit, pseudonyms
from sicd_core.privacy.set_aside import copy_without, set_aside_dir
from sicd_core.readers import tidy_id
from sicd_core.settings import Settings
from sicd_core.store import blocklist, catalog, deliveries
from sicd_core.store.blocklist import Blocklist
from sicd_core.store.casework import cases, directory, outcomes
from sicd_core.store.catalog import Snapshot
from sicd_core.store.rosters import Rosters
from sicd_core.store.schema import partition_ids
from sicd_core.store.server.connection import Database, connect


@dataclass(frozen=True)
class Person:
    stored_id: str
    raw_id: str

    @classmethod
    def named(cls, person_id: str, settings: Settings) -> "Person":
        stored_id = pseudonyms.stored_id(tidy_id(person_id), settings)
        return cls(stored_id, pseudonyms.revealed(stored_id, settings))

    def among(self, ids: Iterable[str]) -> bool:
        return not {self.stored_id, self.raw_id}.isdisjoint(ids)

    @property
    def mention(self) -> re.Pattern[str]:
        """Either id in free text, but not inside a longer word or number."""
        ids = "|".join(map(re.escape, (self.stored_id, self.raw_id)))
        return re.compile(rf"(?<![^\W_])(?<!\d[.:])(?:{ids})(?![^\W_])(?![.:]\d)")


@dataclass(frozen=True)
class Erased:
    fixes: int
    cases: int
    set_aside_rows: int
    runs: int  # that had staged data, and must start again
    records: dict[str, int]  # of casework, by kind


def forget(person: Person, settings: Settings, *, block: bool = False) -> Erased:
    """Safe to repeat, and to run at any time: runs in progress are made to fail.

    With `block`, later ingests leave the person out, and the audit log has only their hash.
    """
    with connect(settings) as db:
        blocked = blocklist.read_blocklist(db)
        if block or person.stored_id in blocked:
            entry = blocked.entry_for(person.stored_id)
            audit.record(settings, "forget", blocked=entry)
            blocklist.block(db, entry)
        else:
            audit.record(settings, "forget", person_id=person.stored_id)
        # Once before, so that no ingest brings them back, and once for runs that began meanwhile.
        runs = _stop_runs(db, settings)
        records = forget_casework(db, person.stored_id, person.mention, settings)
        erased_cases = cases.forget(db, person.stored_id)
        lists = set_aside_dir(settings).glob("*/*.csv")
        rows = sum(copy_without(path, path, lambda id_: person.among([id_])) for path in lists)
        swap = change_store(settings, partial(_without, person, settings))
        _blot_out(person, db, settings)
        runs += _stop_runs(db, settings)
        catalog.sweep(db, thorough=True)
    return Erased(fixes_lost(swap), erased_cases, rows, runs, records)


def unblock(person: Person, settings: Settings) -> bool:
    """Let later ingests store the person again. False if they were not blocked."""
    with connect(settings) as db:
        if entries := blocklist.read_blocklist(db).entries_of(person.stored_id):
            audit.record(settings, "unblock", unblocked=entries)
            blocklist.unblock(db, entries)
    return bool(entries)


def forget_again(since: str, settings: Settings) -> int:
    """After a restore, repeat the erasures, blocks and unblocks that were logged since a time.

    Whoever is blocked is erased too. Returns how many people were.
    """
    people, hashes = set(), set()
    with connect(settings) as db:
        for entry in audit.entries(settings):
            if entry["time"] < since:
                continue
            if entry["action"] == "unblock":
                blocklist.unblock(db, entry["unblocked"])
            elif entry["action"] == "forget" and "blocked" in entry:
                blocklist.block(db, entry["blocked"])
                hashes.add(entry["blocked"])
            elif entry["action"] == "forget":
                people.add(entry["person_id"])
        people |= _blocked_people(db, Blocklist([*hashes, *blocklist.read_blocklist(db).entries]))
        for person_id in sorted(people):
            forget(Person.named(person_id, settings), settings)
    return len(people)


def _blot_out(person: Person, db: Database, settings: Settings) -> None:
    """Warnings and deliveries name files, which are often named after people."""
    blot = partial(person.mention.sub, "…")

    def blotted(note: dict[str, Any]) -> dict[str, Any]:
        # The numbers in a warning of a contradiction are nobody's id.
        return note if "against" in note else note | {"text": blot(note["text"])}

    catalog.edit_notes(db, lambda notes: list(map(blotted, notes)))
    deliveries.edit_files(
        db, lambda name: pseudonyms.sealed(blot(pseudonyms.revealed(name, settings)), settings)
    )


def _stop_runs(db: Database, settings: Settings) -> int:
    staging.discard_abandoned(settings)
    stopped = 0
    for path in staging.staged(settings):
        with suppress(FileNotFoundError):
            if path.is_dir():
                staging.withdraw(settings, path)
                stopped += 1
            elif path.stat().st_size:
                remove(path)
    for folder in set_aside_dir(settings).glob("*"):
        clear_drafts(folder)
    catalog.revoke_leases(db)
    return stopped


def _without(person: Person, settings: Settings, db: Database, snapshot: Snapshot) -> Swap:
    keys = person_keys(pa.array([person.stored_id]))
    holders = set(partition_ids(Rosters(db, snapshot).entries(snapshot.partitions, keys)))
    if holders:
        deliveries.drop_checksums(db)
    wanted = np.array([id_ in holders for id_ in partition_ids(snapshot.partitions)], bool)
    return rewrite(snapshot, snapshot.partitions[wanted], partial(_others, keys), settings)


def _others(keys: Array, tracks: Tracks) -> Tracks:
    return tracks.take(np.flatnonzero(tracks.keys != keys[0]))


def _blocked_people(db: Database, blocked: Blocklist) -> set[str]:
    """The stored ids that a blocklist knows."""
    if not blocked:
        return set()
    people = {entry.case.person_id for entry in cases.entries(db)}
    people |= {logged.outcome.person_id for logged in outcomes.read(db)} | {*directory.read(db)}
    with catalog.leased(db) as snapshot:
        for _, names in Rosters(db, snapshot).names(snapshot.partitions):
            people.update(names.to_pylist())
    return {person_id for person_id in people if person_id in blocked}
