"""Folders and archives as plain files. Nothing is ever written under a name from an archive."""

from __future__ import annotations

import gzip
import io
import os
import shutil
import tempfile
import zipfile
import zlib
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any

from sicd_core.base.errors import InputError
from sicd_core.readers.files import limits

HEAD_BYTES = limits.MB
ZIP, GZIP, PARQUET = b"PK\x03\x04", b"\x1f\x8b", b"PAR1"
_TAKEOUT_SUFFIXES = (".json", ".kml", ".gz", ".zip")


@dataclass
class Source:
    """A file on disk or in an archive, which can be read any number of times."""

    name: str
    open: Callable[[], Any]
    path: Path | None = None
    scratch: Path | None = None
    found: bool = False  # in a folder or an archive, not named by the user
    takeout: bool = False  # part of a Google Takeout, where most files are about other things
    head: bytes = field(init=False)

    def __post_init__(self) -> None:
        self.name = printable(self.name)
        with reading(self.name), self.open() as stream:
            self.head = stream.read(HEAD_BYTES)

    @property
    def small(self) -> bool:
        """Whether `head` is all of it."""
        return len(self.head) < HEAD_BYTES

    def blocks(self, size: int) -> Iterator[bytes]:
        if self.small:
            yield self.head
            return
        with self.open() as stream:
            yield from iter(partial(stream.read, size), b"")

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        if self.small:
            yield io.BytesIO(self.head)
        elif self.path:
            with self.path.open("rb") as file:
                yield file
        else:
            with tempfile.TemporaryFile(dir=self.scratch) as copy, self.open() as stream:
                shutil.copyfileobj(stream, copy)
                copy.seek(0)
                yield copy


def printable(name: str | Path) -> str:
    return str(name).encode(errors="backslashreplace").decode()


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the faults of a disk or an archive into messages."""
    try:
        yield
    except (EOFError, zlib.error, zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError):
        raise damaged(name) from None
    except OSError as error:
        if not error.strerror:
            raise damaged(name) from None
        raise InputError(
            f"{name} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def damaged(name: str) -> InputError:
    return InputError(f"{name} is damaged or cut short. Export or copy it again.")


def is_clutter(path: PurePath) -> bool:
    """Files that systems and data sets leave beside the data."""
    return (
        path.name.startswith((".", "~$", "_SUCCESS"))
        or path.name in ("Thumbs.db", "desktop.ini", "_metadata", "_common_metadata", "labels.txt")
        or "__MACOSX" in path.parts
    )


def in_takeout(parts: tuple[str, ...]) -> bool:
    return any(part.partition(" ")[0] == "Takeout" for part in parts[:-1])


def files_below(folder: Path) -> Iterator[Path]:
    """The regular files of a folder and its subfolders, in order."""

    def fail(error: OSError) -> None:
        with reading(printable(error.filename)):
            raise error

    visited = set()
    for parent, folders, names in os.walk(folder, onerror=fail, followlinks=True):
        if (real := os.path.realpath(parent)) in visited:
            folders.clear()
            continue
        visited.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in map(Path(parent).joinpath, sorted(names)):
            # A broken link is kept, so that it is reported.
            if not is_clutter(path) and (path.is_file() or not path.exists()):
                yield path


def unpacked(
    path: Path, scratch: Path | None = None, found: bool = False, takeout: bool = False
) -> Iterator[Source]:
    """The file itself, or the files in it. Each can be read until the next is asked for."""
    if takeout and not path.name.lower().endswith(_TAKEOUT_SUFFIXES):
        return
    if not found and path.exists() and not path.is_file():
        raise InputError(f"{printable(path)} is not a file. Give the path of a saved file.")
    source = Source(str(path), partial(path.open, "rb"), path, scratch, found, takeout)
    if source.head.startswith((ZIP, GZIP)):
        yield from _unpack(source, _Allowance(source.name, path.stat().st_size), depth=0)
    else:
        yield source


class _Allowance:
    """The bytes and files to which one archive, with all that it holds, may still unpack."""

    def __init__(self, name: str, size: int) -> None:
        self.name = name
        self.bytes = max(size * limits.EXPANSION, limits.EXPANSION_FLOOR)
        self.members = limits.ARCHIVE_MEMBERS

    def spend(self, size: int, members: int = 0) -> None:
        self.bytes -= size
        self.members -= members
        if self.bytes < 0 or self.members < 0:
            excess = f"{limits.EXPANSION} times its size"
            excess = f"{limits.ARCHIVE_MEMBERS:,} files" if self.members < 0 else excess
            raise InputError(
                f"{self.name} unpacks to more than {excess}, which is the limit. "
                "If you trust it, unpack it yourself and ingest the folder."
            )


class _MeteredGzip(gzip.GzipFile):
    def __init__(self, packed: IO[bytes], reached: Callable[[int], None]) -> None:
        super().__init__(fileobj=packed, mode="rb")
        self.reached = reached

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        self.reached(self.tell())
        return data


def _gunzipped(source: Source, allowance: _Allowance) -> Source:
    charged = 0

    def reached(position: int) -> None:
        nonlocal charged  # each byte counts once, however often the file is read
        allowance.spend(max(0, position - charged))
        charged = max(charged, position)

    @contextmanager
    def opener() -> Iterator[_MeteredGzip]:
        with source.open() as packed, _MeteredGzip(packed, reached) as stream:
            yield stream

    inner = replace(source, open=opener, path=None)
    if source.path and _stated_size(source.path) > allowance.bytes:
        # Either too large or cut short. Unpacking alone tells which, long before parsing would.
        with reading(source.name):
            deque(inner.blocks(limits.MB), maxlen=0)
    return inner


def _stated_size(path: Path) -> int:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 4))
        return int.from_bytes(file.read(), "little")


def _unpack(source: Source, allowance: _Allowance, depth: int) -> Iterator[Source]:
    if not source.head.startswith((ZIP, GZIP)):
        yield source
    elif depth == limits.ARCHIVE_NESTING:
        raise InputError(
            f"{source.name} is nested in more than {depth} archives, which is the limit. "
            "Unpack it yourself and ingest the folder."
        )
    elif source.head.startswith(GZIP):
        yield from _unpack(_gunzipped(source, allowance), allowance, depth + 1)
    else:
        with reading(source.name), source.seekable() as file, zipfile.ZipFile(file) as archive:
            members = archive.infolist()
            if any(member.header_offset < 0 for member in members):
                raise damaged(source.name)
            allowance.spend(sum(member.file_size for member in members), len(members))
            if {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                yield source  # a workbook, or another office document
                return
            for member in _members(source, archive):
                yield from _unpack(member, allowance, depth + 1)


def _members(source: Source, archive: zipfile.ZipFile) -> Iterator[Source]:
    for member in sorted(archive.infolist(), key=lambda member: member.filename):
        path = PurePath(member.filename.replace("\\", "/"))
        takeout = source.takeout or in_takeout(path.parts)
        if member.filename.endswith("/") or is_clutter(path):
            continue
        if takeout and not path.name.lower().endswith(_TAKEOUT_SUFFIXES):
            continue
        if member.flag_bits & 1 or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{source.name} has a password or an unusual compression. "
                "Unpack it yourself and ingest the folder."
            )
        opener = partial(archive.open, member)
        yield Source(f"{source.name}/{path}", opener, None, source.scratch, True, takeout)
