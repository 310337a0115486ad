"""What an ingest and a screening share: a staging folder, and a lease on the store."""

from __future__ import annotations

import fcntl
import hashlib
import pickle
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar, Self

from sicd_core.errors import SicdError, StoreError
from sicd_core.files import private_dir, whole_file
from sicd_core.settings import Settings
from sicd_core.store import catalog
from sicd_core.store.catalog import Snapshot
from sicd_core.store.connection import Database, connect, server_in_use

_OWNER_LOCK = "owner.lock"
_SNAPSHOT = "snapshot"


class Run:
    """All state lives in the staging folder, so any process can take up any stage."""

    kind: ClassVar[str]

    def __init__(self, settings: Settings, run_id: str) -> None:
        self.settings = settings
        readable = re.sub(r"[^A-Za-z0-9]+", "-", run_id)[:48]
        self.name = f"{self.kind}-{readable}-{hashlib.sha256(run_id.encode()).hexdigest()[:8]}"
        self.folder = settings.staging_dir / self.name

    @classmethod
    @contextmanager
    def once(cls, settings: Settings) -> Iterator[Self]:
        """A run that this process carries out whole. If it is killed, the next one clears up."""
        run = cls(settings, uuid.uuid4().hex[:12])
        with server_in_use(settings), (private_dir(run.folder) / ".lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            Path(lock.name).rename(run.folder / _OWNER_LOCK)
            try:
                _discard_abandoned(settings)
                yield run
            except BaseException:
                with suppress(StoreError):  # the first fault is the one to report
                    run.discard()
                raise
            run.discard()

    def discard(self) -> None:
        """Delete the staging files, and give up the lease."""
        _discard(self.settings, self.folder)

    @property
    def snapshot(self) -> Snapshot:
        snapshot: Snapshot = self._recall(_SNAPSHOT)
        return snapshot

    def _lease(self, db: Database) -> Snapshot:
        """Begin, or begin again, from the store as it now is."""
        if self._has(_SNAPSHOT):
            catalog.release(db, self.snapshot)
        snapshot = catalog.lease(db)
        self._keep(_SNAPSHOT, snapshot)
        return snapshot

    def _has(self, name: str) -> bool:
        return (self.folder / name).exists()

    def _keep(self, name: str, value: object) -> None:
        with whole_file(self.folder / name) as draft:
            draft.write_bytes(pickle.dumps(value, pickle.HIGHEST_PROTOCOL))

    def _recall(self, name: str) -> Any:
        return pickle.loads(self._output(name).read_bytes())

    def _output(self, name: str) -> Path:
        """A file that an earlier stage must have written."""
        if not self._has(name):
            raise SicdError(
                f"{self.folder / name} is missing: an earlier stage did not finish, or its files "
                "were deleted. Run again from the first stage."
            )
        return self.folder / name


def _discard(settings: Settings, folder: Path) -> None:
    try:
        snapshot = pickle.loads((folder / _SNAPSHOT).read_bytes())
    except FileNotFoundError:
        return
    finally:
        shutil.rmtree(folder, ignore_errors=True)
    with connect(settings) as db:
        catalog.release(db, snapshot)


def _discard_abandoned(settings: Settings) -> None:
    for path in settings.staging_dir.glob(f"*/{_OWNER_LOCK}"):
        with suppress(BlockingIOError, FileNotFoundError), path.open("r+") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            _discard(settings, path.parent)
