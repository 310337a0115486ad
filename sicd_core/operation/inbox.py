"""The folder in which files are dropped.

A file stays where it is until its fixes are stored. A run that dies therefore leaves nothing to
recover, and two runs that take the same file only repeat work, since ingest is idempotent.
"""

import hashlib
import time
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import psutil
from filelock import FileLock

from sicd_core.base.files import private_dir, whole_file

DONE, REJECTED = "done", "rejected"
REASON = ".reason.txt"
UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp")
CLUTTER = ("thumbs.db", "desktop.ini", "lost+found")


@dataclass(frozen=True)
class Arrival:
    """A file or a folder in the inbox. Any write to it changes its `version`."""

    path: Path
    version: str
    changed: float

    @classmethod
    def at(cls, path: Path) -> "Arrival | None":
        try:
            states = [(part if part.exists() else path).lstat() for part in _parts(path)]
        except FileNotFoundError:
            return None
        marks = repr([(state.st_ino, state.st_size, state.st_mtime_ns) for state in states])
        # Copying tools set the modification time back, which they cannot do to the change time.
        changed = max(state.st_ctime for state in states)
        return cls(path, hashlib.sha256(marks.encode()).hexdigest()[:16], changed)


class Inbox:
    def __init__(self, folder: Path) -> None:
        self.folder = private_dir(folder)

    def waiting(self) -> list[Path]:
        """All that has yet to be ingested, whether or not it has fully arrived."""
        return [path for path in _listing(self.folder) if path.name not in (DONE, REJECTED)]

    def rejected(self) -> list[Path]:
        return [path for path in _listing(self.folder / REJECTED) if not path.name.endswith(REASON)]

    def settled(self, seconds: float) -> list[Arrival]:
        """What has fully arrived, after giving files that are still growing a short while."""
        deadline = time.monotonic() + 2 * seconds
        while True:
            paths = [path for path in self.waiting() if not _unfinished(path)]
            found = [arrival for path in paths if (arrival := Arrival.at(path))]
            quiet = [arrival for arrival in found if time.time() - arrival.changed >= seconds]
            if len(quiet) == len(found) or time.monotonic() >= deadline:
                break
            time.sleep(min(1, seconds))
        busy = _open_for_writing() if quiet else set()
        return [arrival for arrival in quiet if arrival.path.resolve() not in busy]

    def accept(self, name: str, version: str) -> bool:
        return self._move(name, version, DONE)

    def reject(self, name: str, version: str, reason: str) -> bool:
        return self._move(name, version, REJECTED, reason)

    def _move(self, name: str, version: str, where: str, reason: str | None = None) -> bool:
        """Move an arrival, unless it has gone or has changed since it was read."""
        folder = private_dir(self.folder / where)
        with FileLock(self.folder / ".lock", mode=0o600):
            arrival = Arrival.at(self.folder / name)
            if arrival is None or arrival.version != version:
                return False
            names = (f"{number}-{name}" if number > 1 else name for number in count(1))
            taken = {path.name for path in folder.iterdir()}
            target = folder / next(free for free in names if free not in taken)
            if reason is not None:
                with whole_file(folder / (target.name[:200] + REASON)) as draft:
                    draft.write_text(reason + "\n", encoding="utf-8", errors="replace")
            arrival.path.rename(target)
        return True


def _listing(folder: Path) -> list[Path]:
    return sorted(
        path
        for path in folder.glob("*")
        if not path.name.startswith((".", "~$")) and path.name.lower() not in CLUTTER
    )


def _parts(path: Path) -> list[Path]:
    return [path, path.resolve(), *sorted(path.rglob("*"))]


def _unfinished(path: Path) -> bool:
    return any(part.name.lower().endswith(UNFINISHED) for part in _parts(path))


def _open_for_writing() -> set[Path]:
    """Files that a visible process is writing, and their folders: a stalled copy looks settled."""
    files = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            files |= {
                Path(file.path)
                for file in process.open_files()
                if getattr(file, "mode", "r") != "r"
            }
    return files.union(*(file.parents for file in files))
