"""The folder in which files are dropped.

A file stays where it is until its fixes are stored. A run that dies therefore leaves nothing to
recover, and two runs that take the same file only repeat work, since ingest is idempotent.

Anything at all may be dropped here, so nothing in this module opens an item or trusts its name.
"""

# ruff: noqa: PTH112 (Path.is_dir raises where permissions deny a look)

import fcntl
import hashlib
import logging
import os
import stat
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import psutil

from sicd_core.base.files import private_dir, whole_file
from sicd_core.settings import CONFIG_FILE

log = logging.getLogger(__name__)

DONE, REJECTED = "done", "rejected"
REASON = ".reason.txt"
UNFINISHED = (".part", ".partial", ".filepart", ".crdownload", ".tmp")
CLUTTER = ("thumbs.db", "desktop.ini", "lost+found")

_LONGEST_NAME = 255 - len(REASON)  # bytes


@dataclass(frozen=True)
class Arrival:
    """A file or a folder in the inbox. Any write to it changes its `version`."""

    path: Path
    version: str
    changed: float
    unfinished: bool = False
    fault: str | None = None  # why it must not even be opened

    @classmethod
    def at(cls, path: Path) -> "Arrival | None":
        try:
            own = path.lstat()
        except OSError:
            return None
        try:
            held, fault = _states(path), None
        except _Unusable as error:
            held, fault = {}, str(error)
        states = [own, *held.values()]
        marks = repr([(state.st_ino, state.st_size, state.st_mtime_ns) for state in states])
        # Copying tools set the modification time back, which they cannot do to the change time.
        changed = max(state.st_ctime for state in states)
        unfinished = any(found.name.lower().endswith(UNFINISHED) for found in (path, *held))
        return cls(path, _digest(marks.encode()), changed, unfinished, fault)


class Inbox:
    """A subfolder with a settings file is a feed: it stays, and its items are taken one by one."""

    def __init__(self, folder: Path) -> None:
        self.folder = private_dir(folder)

    def waiting(self) -> list[Path]:
        """All that has yet to be ingested, whether or not it has fully arrived."""
        found = []
        for path in _listing(self.folder):
            if path.name in (DONE, REJECTED) and os.path.isdir(path):
                continue
            if self._is_feed(path):
                found += [inner for inner in _listing(path) if inner.name != CONFIG_FILE]
            else:
                found.append(path)
        return [path for path in found if not _empty_folder(path)]

    def rejected(self) -> list[Path]:
        return _listing(self.folder / REJECTED)

    def feed_of(self, path: Path) -> Path | None:
        return None if path.parent == self.folder else path.parent

    def name_of(self, path: Path) -> str:
        """An item's path within the inbox, fit for a log or a report."""
        text = os.fsencode(path.relative_to(self.folder)).decode(errors="backslashreplace")
        return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)

    def token_of(self, path: Path) -> str:
        """Stands for an item between tasks. Its name may be a person's, or not be text at all."""
        return _digest(os.fsencode(path.relative_to(self.folder)))

    def settled(self, seconds: float) -> list[Arrival]:
        """What has fully arrived, after giving files that are still growing a short while."""
        deadline = time.monotonic() + 2 * seconds
        while True:
            found = [one for one in map(Arrival.at, self.waiting()) if one and not one.unfinished]
            quiet = [arrival for arrival in found if time.time() - arrival.changed >= seconds]
            if len(quiet) == len(found) or time.monotonic() >= deadline:
                break
            time.sleep(min(1, seconds))
        busy = _open_for_writing() if quiet else set()
        return [arrival for arrival in quiet if Path(os.path.realpath(arrival.path)) not in busy]

    def accept(self, name: str | Path, version: str) -> bool:
        return self._move(self.folder / name, version, DONE)

    def reject(self, name: str | Path, version: str, reason: str) -> bool:
        return self._move(self.folder / name, version, REJECTED, reason)

    def _is_feed(self, path: Path) -> bool:
        return os.path.lexists(path / CONFIG_FILE) and not _leads_back(path, self.folder)

    def _move(self, path: Path, version: str, where: str, reason: str | None = None) -> bool:
        """Move an arrival, unless it has gone, has changed since it was read, or is stuck."""
        with self._locked():
            arrival = Arrival.at(path)
            if arrival is None or arrival.version != version:
                return False
            name = "-".join(path.relative_to(self.folder).parts)
            shown, folder = self.name_of(path), self.folder / where
            try:
                if os.path.lexists(folder) and not os.path.isdir(folder):
                    aside = folder.rename(_free_path(self.folder, f"file-{where}"))
                    path = aside if path == folder else path
                target = _free_path(private_dir(folder), name)
                with _explained(target, reason):
                    path.rename(target)
            except OSError as error:
                log.error("%s cannot be moved to %s: %s.", shown, where, error.strerror)
                return False
        return True

    @contextmanager
    def _locked(self) -> Iterator[None]:
        handle = os.open(self.folder, os.O_RDONLY)
        try:
            with suppress(OSError):  # not every file system can lock a folder
                fcntl.flock(handle, fcntl.LOCK_EX)
            yield
        finally:
            os.close(handle)


class Attempts:
    """Counts the processes that died while reading an item, since no `except` can see that.

    A reader holds a lock on a file of its own, and deletes the file when it is through.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @contextmanager
    def at(self, arrival: Arrival) -> Iterator[int]:
        """Yields the number of earlier attempts at this version that died."""
        dead = [path for path in self.folder.glob(f"{arrival.version}-*") if _unlocked(path)]
        own = private_dir(self.folder) / f"{arrival.version}-{uuid.uuid4().hex[:8]}"
        with own.open("wb") as mark:
            fcntl.flock(mark, fcntl.LOCK_EX)
            try:
                yield len(dead)
            except Exception:  # and not a time limit or a signal, which count as a death
                _delete([own, *dead])
                raise
            _delete([own, *dead])


def _delete(paths: list[Path]) -> None:
    for path in paths:
        path.unlink(missing_ok=True)


def _unlocked(path: Path) -> bool:
    with suppress(OSError), path.open("r+b") as mark:
        fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
        return True
    return False


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _children(folder: Path) -> list[Path]:
    try:
        return sorted(folder.iterdir())
    except OSError:
        return []


def _listing(folder: Path) -> list[Path]:
    return [
        path
        for path in _children(folder)
        if not path.name.startswith((".", "~$"))
        and not path.name.endswith(REASON)
        and path.name.lower() not in CLUTTER
    ]


def _empty_folder(path: Path) -> bool:
    """It may be about to become a feed."""
    with suppress(OSError):
        return not any(path.iterdir())
    return False


def _leads_back(link: Path, place: Path) -> bool:
    return Path(os.path.realpath(place)).is_relative_to(os.path.realpath(link))


class _Unusable(Exception):
    """Its text goes on from the item's name."""


def _states(item: Path) -> dict[Path, os.stat_result]:
    """Of all that an item is or holds, through links."""
    try:
        mode = item.stat().st_mode
    except OSError as error:
        problem = f"cannot be read: {error.strerror}. If it is a link, copy the file instead."
        raise _Unusable(problem) from None
    if not stat.S_ISREG(mode) and not stat.S_ISDIR(mode):
        raise _Unusable("is a pipe, a socket or a device. Save the data as a file.")
    states, pending, visited = {}, [item], set()
    while pending:
        with suppress(OSError):  # the reader reports a member that cannot be read
            path = pending.pop()
            state = states[path] = path.stat()
            if stat.S_ISDIR(state.st_mode) and (state.st_dev, state.st_ino) not in visited:
                visited.add((state.st_dev, state.st_ino))
                if path.is_symlink() and _leads_back(path, item.parent):
                    raise _Unusable("is or holds a link that leads back to the inbox. Remove it.")
                pending += _children(path)
    return states


def _free_path(folder: Path, name: str) -> Path:
    """A name that is taken gets a number before it, and one that is too long loses its middle."""
    for number in count(1):
        free = f"{number}-{name}" if number > 1 else name
        while len(os.fsencode(free)) > _LONGEST_NAME:
            free = free[: len(free) // 2] + free[len(free) // 2 + 1 :]
        if not os.path.lexists(folder / free):
            break
    return folder / free


@contextmanager
def _explained(target: Path, reason: str | None) -> Iterator[None]:
    """Put the reason in place first, so that no rejected item lacks one."""
    if reason is None:
        yield
        return
    note = target.with_name(target.name + REASON)
    with whole_file(note) as draft:
        draft.write_text(reason + "\n", encoding="utf-8", errors="backslashreplace")
    try:
        yield
    except OSError:
        note.unlink()
        raise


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
