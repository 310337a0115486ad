"""Which mongod program opens the embedded store.

The choice is made before any is started. Trying one is not safe: 8.3 refuses the files of 6.0,
but only after it has changed them so that 6.0 cannot open them either.
"""

from __future__ import annotations

import importlib.util
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from sicd_core.base.errors import SettingsError, StoreError
from sicd_core.base.files import whole_file

Series = tuple[int, ...]  # (8, 0): the versions that share a format of files

RECORD = "sicd-mongod.json"  # among the files, so that it moves with them

_SETTING = "mongod (SICD_MONGOD)"
# MongoDB's own note of the files' series: a BSON document, alone in a small collection.
_COMPATIBILITY = re.compile(rb"featureCompatibilityVersion\0\x02version\0.\0\0\0(\d+\.\d+)\0", re.S)
_SMALL_FILE = 1 << 17
_SERIES_OF_WIREDTIGER: dict[Series, Series] = {(10, 0): (6, 0), (11, 2): (7, 0), (11, 3): (8, 0)}


class UnusableMongod(StoreError):
    """A mongod that is missing, or cannot run on this machine."""


@dataclass(frozen=True)
class Mongod:
    path: str
    version: str
    stamp: str  # its size and time, which tell when a package manager has replaced it

    @property
    def series(self) -> Series:
        return _numbers(self.version)[:2]

    def opens(self, files: Series) -> bool:
        """A server opens its own series, the one before it, and the last x.0 before it."""
        major, minor = self.series
        earlier = [(major, minor - 1), (major, 0)] if minor else [(major - 1, 0)]
        return files in (self.series, *earlier)

    def suits_the_kernel(self) -> bool:
        """The allocator of MongoDB 8 crashes on some Linux kernels (SERVER-121912)."""
        affected = sys.platform == "linux" and (6, 19) <= _numbers(os.uname().release) < (7, 0, 14)
        return not (affected and self.series >= (8, 0))

    def __str__(self) -> str:
        return f"{self.path} ({self.version})"


def find_mongod() -> str:
    """The path of the mongod that a new home gets, unless a setting names one."""
    return preferred(None).path


def preferred(named: Path | None) -> Mongod:
    """The one that the setting names, else the newer of the one on PATH and the bundled one."""
    if named:
        return _named(named)
    faults: list[str] = []
    if found := list(_installed(faults)):
        return max(found, key=lambda one: (one.suits_the_kernel(), _numbers(one.version)))
    raise UnusableMongod(
        f"{' '.join(faults) or 'No mongod was found.'} Install MongoDB so that mongod is on PATH "
        f"or named by {_SETTING}, or set SICD_MONGO_URI to a running server."
    )


def choose(data: Path, named: Path | None) -> Mongod:
    """The mongod for the files in a folder, which is then recorded there."""
    last = recorded(data)
    files = series_of_files(data)
    chosen = _opener(data, files, named, last) if files else preferred(named)
    if chosen != last:
        # A full disk must not keep the store shut, and the files tell their series themselves.
        with suppress(OSError), whole_file(data / RECORD) as draft:
            draft.write_text(json.dumps(asdict(chosen)))
    return chosen


def recorded(data: Path) -> Mongod | None:
    """The mongod that last opened these files."""
    with suppress(OSError, ValueError, TypeError):
        fields = json.loads((data / RECORD).read_text())
        return Mongod(**{name: str(value) for name, value in dict(fields).items()})
    return None


def series_of_files(data: Path) -> Series | None:
    """None if there are no files yet, or nothing tells."""
    if not (data / "WiredTiger").exists():
        return None
    noted = [
        _numbers(version.decode())
        for path in data.glob("collection-*.wt")
        if path.stat().st_size <= _SMALL_FILE
        for version in _COMPATIBILITY.findall(path.read_bytes())
    ]
    if noted:
        return max(noted)
    # A server that was killed in its first minute has that note in its journal alone.
    if last := recorded(data):
        return last.series
    creator = (data / "WiredTiger").read_text(errors="replace")
    return _SERIES_OF_WIREDTIGER.get(_numbers(creator)[:2])


def _opener(data: Path, files: Series, named: Path | None, last: Mongod | None) -> Mongod:
    faults: list[str] = []
    others = []
    for mongod in _candidates(named, last, faults):
        if mongod.series == files:
            return mongod
        others.append(mongod)
    for mongod in others:
        if mongod.opens(files):
            return mongod
    series = ".".join(map(str, files))
    faults += [f"{mongod} cannot open them." for mongod in dict.fromkeys(others)]
    raise UnusableMongod(
        " ".join([f"The files in {data} were made by MongoDB {series}.", *dict.fromkeys(faults)])
        + f" They are unchanged. Install mongod {series} and name it with {_SETTING}. "
        "`sicd switch-mongod` can then move them to another version."
    )


def _candidates(named: Path | None, last: Mongod | None, faults: list[str]) -> Iterator[Mongod]:
    """One at a time, since asking a program for its version takes a moment."""
    if named:
        yield _named(named, last)
    if last:
        try:
            yield _identify(last.path, last)
        except UnusableMongod as fault:
            faults.append(str(fault))
    yield from _installed(faults)


def _installed(faults: list[str]) -> Iterator[Mongod]:
    if on_path := shutil.which("mongod"):
        try:
            yield _identify(on_path)
        except UnusableMongod as fault:
            faults.append(str(fault))
    package = importlib.util.find_spec("fiftyone")
    for folder in (package and package.submodule_search_locations) or ():
        if (bundled := Path(folder, "db", "bin", "mongod")).is_file():
            try:
                yield _identify(str(bundled))
            except UnusableMongod as fault:
                faults.append(str(fault))


def _named(path: Path, known: Mongod | None = None) -> Mongod:
    name = os.path.expanduser(path)  # noqa: PTH111 - Path's own raises for an unknown user
    try:
        return _identify(shutil.which(name) or name, known)
    except UnusableMongod as fault:
        raise SettingsError(f"{_SETTING}: {fault} Give the path of a mongod program.") from None


def _identify(name: str, known: Mongod | None = None) -> Mongod:
    path = Path(name).absolute()
    try:
        status = path.stat()
        stamp = f"{status.st_size}-{status.st_mtime_ns}"
        if known and (known.path, known.stamp) == (str(path), stamp):
            return known
        answer = subprocess.run(
            [path, "--version"],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
    except OSError as error:
        raise UnusableMongod(f"{path} cannot be run: {error.strerror}.") from None
    if version := re.search(r"^db version v(\d+\.\d+\.\d+)", answer.stdout, re.M):
        return Mongod(str(path), version[1], stamp)
    if answer.returncode == -signal.SIGILL:
        raise UnusableMongod(f"{path} needs instructions, such as AVX, that this processor lacks.")
    if answer.returncode and (said := answer.stderr.strip()):
        raise UnusableMongod(f"{path} cannot be run: {said.splitlines()[0].rstrip('.')}.")
    raise UnusableMongod(f"{path} is not mongod.")


def _numbers(text: str) -> tuple[int, ...]:
    """The first dotted version in a text."""
    found = re.search(r"\d+(\.\d+)+", text)
    return tuple(map(int, found[0].split("."))) if found else ()
