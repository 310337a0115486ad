"""Erase a person, and find the files that are not sicd's to change and still name them."""

import csv
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from sicd_core.base.arrays import Array
from sicd_core.base.errors import InputError
from sicd_core.base.files import clear_drafts, private_dir, remove, whole_file
from sicd_core.care.rewrite import change_store, fixes_lost, rewrite
from sicd_core.engine import staging
from sicd_core.engine.workers import run_units
from sicd_core.model.tracks import Tracks, person_keys
from sicd_core.pipeline.ingest.units import Swap
from sicd_core.privacy import audit, pseudonyms
from sicd_core.readers import (
    Tally,
    looks_like_cases,
    read_cases,
    read_unit,
    split_inputs,
    tidy_id,
)
from sicd_core.report import people_named
from sicd_core.settings import Settings
from sicd_core.store import cases, catalog
from sicd_core.store.catalog import Snapshot
from sicd_core.store.connection import Database, connect
from sicd_core.store.rosters import Rosters
from sicd_core.store.schema import partition_ids

_BLOCK_BYTES = 1 << 24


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
        """Either id in free text, but not as a part of a longer word or number."""
        ids = "|".join(map(re.escape, (self.stored_id, self.raw_id)))
        return re.compile(rf"(?<![^\W_])(?<!\d[.:])(?:{ids})(?![^\W_])(?![.:]\d)")


@dataclass(frozen=True)
class Erased:
    fixes: int
    cases: int
    set_aside_rows: int
    runs: int  # that had staged data, and must start again


@dataclass(frozen=True)
class Remains:
    reports: list[Path]
    files: list[Path]  # inputs and exports
    unreadable: list[Path]
    backups: list[Path]


def forget(person: Person, settings: Settings) -> Erased:
    """Safe to repeat, and to run at any time: runs in progress are made to fail."""
    with connect(settings) as db:
        audit.record(settings, "forget", person_id=person.stored_id)
        # Once before, so that no ingest brings them back, and once for runs that began meanwhile.
        runs = _stop_runs(db, settings)
        erased_cases = cases.forget(db, person.stored_id)
        rows = sum(_drop_rows(path, person) for path in settings.home.glob("set-aside/*/*.csv"))
        swap = change_store(settings, partial(_without, person, settings))
        catalog.edit_notes(
            db, lambda notes: [n | {"text": person.mention.sub("…", n["text"])} for n in notes]
        )
        runs += _stop_runs(db, settings)
        catalog.sweep(db, thorough=True)
    return Erased(fixes_lost(swap), erased_cases, rows, runs)


def find_remains(person: Person, settings: Settings) -> Remains:
    """Look in the home, and wherever the audit log says that something was read or written."""
    folders = {*settings.reports_dir.glob("*"), *_logged(settings, "folder")}
    # A report that was killed while being written lies hidden beside the finished ones.
    shelves = {settings.reports_dir, *folders, *(folder.parent for folder in folders)}
    drafts = [draft for shelf in shelves for draft in shelf.glob(".part-report-*/*")]
    reports = {folder.resolve() for folder in (*folders, *drafts)}

    readings = dict.fromkeys(_files(settings.inbox_dir), settings)
    for path, entry in (*audit.paths(settings, "out"), *audit.paths(settings, "sources")):
        as_ingested = settings.replace(**{name: entry.get(name) for name in audit.READ_WITH})
        readings |= dict.fromkeys(_files(path), as_ingested)
    files = sorted(readings)
    local = settings.replace(engine="local")
    verdicts = run_units(local, "Searching", lambda f: _names(f, person, readings[f]), files)
    return Remains(
        sorted(folder for folder in reports if person.among(people_named(folder))),
        [file for file, named in zip(files, verdicts, strict=True) if named],
        [file for file, named in zip(files, verdicts, strict=True) if named is None],
        sorted(_logged(settings, "backup")),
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
    for folder in settings.home.glob("set-aside/*"):
        clear_drafts(folder)
    catalog.revoke_leases(db)
    return stopped


def _without(person: Person, settings: Settings, db: Database, snapshot: Snapshot) -> Swap:
    keys = person_keys(pa.array([person.stored_id]))
    holders = set(partition_ids(Rosters(db, snapshot).entries(snapshot.partitions, keys)))
    wanted = np.array([place in holders for place in partition_ids(snapshot.partitions)], bool)
    return rewrite(snapshot, snapshot.partitions[wanted], partial(_others, keys), settings)


def _others(keys: Array, tracks: Tracks) -> Tracks:
    return tracks.take(np.flatnonzero(tracks.keys != keys[0]))


def _drop_rows(path: Path, person: Person) -> int:
    """Take the person's rows out of a list of rows that were set aside."""
    dropped = 0
    with path.open(newline="", encoding="utf-8") as source, whole_file(path) as draft:
        written = path.stat()
        rows = csv.DictReader(source)
        with draft.open("w", newline="", encoding="utf-8") as target:
            kept = csv.DictWriter(target, rows.fieldnames or [], lineterminator="\n")
            kept.writeheader()
            for row in rows:
                owner = row["person_id"]
                if person.among([owner, owner.removeprefix("'")]):
                    dropped += 1
                else:
                    kept.writerow(row)
        os.utime(draft, ns=(written.st_atime_ns, written.st_mtime_ns))  # retention goes by this
    return dropped


def _logged(settings: Settings, detail: str) -> set[Path]:
    return {path for path, _ in audit.paths(settings, detail) if path.exists()}


def _files(path: Path) -> Iterator[Path]:
    found = path.rglob("*") if path.is_dir() else [path]
    return (file.resolve() for file in found if file.is_file())


def _names(file: Path, person: Person, settings: Settings) -> bool | None:
    """Whether a file names the person, as ingest would read it or else as text. None if unknown."""
    tally = Tally()
    with suppress(InputError, OSError), _scratch(settings) as scratch:
        if looks_like_cases(file, settings):
            return person.among(case.person_id for case in read_cases(file, settings).cases)
        for portion in split_inputs([file], settings):
            for chunk in read_unit(portion, settings, tally, Path(scratch)):
                if person.among(chunk.people.take(np.unique(chunk.person)).to_pylist()):
                    return True
        if not tally.set_aside:
            return False
    return bool(person.mention.search(file.name)) or _mentions(file, person)


def _scratch(settings: Settings) -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="search-", dir=private_dir(settings.staging_dir))


def _mentions(file: Path, person: Person) -> bool | None:
    binary = False
    with suppress(OSError), file.open(encoding="utf-8", errors="replace") as stream:
        while text := "".join(stream.readlines(_BLOCK_BYTES)):
            binary |= "\0" in text
            text = text.replace("\0", "")  # so that UTF-16 is searched too
            if (person.raw_id in text or person.stored_id in text) and person.mention.search(text):
                return True
        return None if binary else False
    return None
