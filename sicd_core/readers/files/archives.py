"""Archives and compressed files as plain files. Nothing is written under a name from an archive."""

from __future__ import annotations

import bz2
import gzip
import io
import lzma
import re
import tarfile
import zipfile
from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path, PurePath
from typing import IO, Any

import pyarrow as pa

from sicd_core.base.errors import InputError
from sicd_core.readers.files import limits
from sicd_core.readers.files.folders import (
    first_and_last,
    in_takeout,
    is_clutter,
    of_use_in_takeout,
)
from sicd_core.readers.files.sources import (
    ZIP,
    Neighbour,
    Source,
    UnusableError,
    damaged,
    printable,
    reading,
)
from sicd_core.readers.files.table_logs import TableLogs

_GZIP = b"\x1f\x8b"
_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    _GZIP: lambda packed: gzip.GzipFile(fileobj=packed, mode="rb"),
    **{b"BZh%d1AY&SY" % level: bz2.BZ2File for level in range(1, 10)},
    b"\xfd7zXZ\0": lzma.LZMAFile,
    b"\x28\xb5\x2f\xfd": lambda packed: pa.CompressedInputStream(packed, "zstd"),
    b"\x04\x22\x4d\x18": lambda packed: pa.CompressedInputStream(packed, "lz4"),
}
_PACKED = (ZIP, *_COMPRESSIONS)
_HEADER_BYTES = 1 << 14

Members = Sequence[tuple[PurePath, Callable[[], Any]]]  # each file, and how to open it


def unpacked(
    path: Path,
    scratch: Path | None = None,
    found: bool = False,
    takeout: bool = False,
    neighbours: Callable[[], Sequence[Neighbour]] = tuple,
) -> Iterator[Source]:
    """The file itself, or the files in it. Each can be read until the next is asked for."""
    if takeout and not of_use_in_takeout(path):
        return
    if not found and path.exists() and not path.is_file():
        raise InputError(f"{printable(path)} is not a file. Give the path of a saved file.")
    source = Source(str(path), partial(path.open, "rb"), path, scratch, found, takeout, neighbours)
    if source.head.startswith(_PACKED) or _is_tar(source):
        yield from _unpack(source, _Allowance(source.name, path.stat().st_size), depth=0)
    else:
        yield source


def neighbours_among(files: Members) -> list[Neighbour]:
    """Those of these files that begin with a line of words. Any may be compressed."""
    found = []
    for path, opener in files:
        with suppress(InputError):
            source = Source(str(path), opener)
            if source.head.startswith(tuple(_COMPRESSIONS)):
                source = _decompressed(source, _Allowance(source.name, 0))
            line = re.split(rb"[\r\n]", source.head[:_HEADER_BYTES], maxsplit=1)[0]
            if not re.search(rb"\d[-.,/:]\d", line):
                found.append(Neighbour(printable(path.name), line.decode("utf-8-sig", "replace")))
    return found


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


class _Metered(io.BufferedIOBase):
    def __init__(self, stream: IO[bytes], reached: Callable[[int], None]) -> None:
        self.stream, self.reached, self.position = stream, reached, 0

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        data = self.stream.read(limits.MB if size is None or size < 0 else size)
        self.position += len(data)
        self.reached(self.position)
        return data


def _decompressed(source: Source, allowance: _Allowance) -> Source:
    decoder = next(open_ for mark, open_ in _COMPRESSIONS.items() if source.head.startswith(mark))
    charged = 0

    def reached(position: int) -> None:
        nonlocal charged  # each byte counts once, however often the file is read
        allowance.spend(max(0, position - charged))
        charged = max(charged, position)

    @contextmanager
    def opener() -> Iterator[_Metered]:
        with source.open() as packed, decoder(packed) as stream:
            yield _Metered(stream, reached)

    inner = replace(source, open=opener, path=None)
    if source.path and _may_exceed(source, source.path, allowance):
        # Unpacking alone tells whether it is too large, long before parsing would.
        with reading(source.name):
            deque(inner.blocks(limits.MB), maxlen=0)
    return inner


def _may_exceed(source: Source, path: Path, allowance: _Allowance) -> bool:
    size = path.stat().st_size
    if not source.head.startswith(_GZIP):
        return size < limits.MB  # these formats state no size, and a small file unpacks quickly
    with path.open("rb") as file:
        file.seek(max(0, size - 4))
        return int.from_bytes(file.read(), "little") > allowance.bytes


def _is_tar(source: Source) -> bool:
    return source.head[257:263] in (b"ustar\0", b"ustar ") and b"\0" in source.head[:257]


def _unpack(source: Source, allowance: _Allowance, depth: int) -> Iterator[Source]:
    if not source.head.startswith(_PACKED) and not _is_tar(source):
        yield source
        return
    if depth == limits.ARCHIVE_NESTING:
        raise InputError(
            f"{source.name} is nested in more than {depth} archives, which is the limit. "
            "Unpack it yourself and ingest the folder."
        )
    try:
        if source.head.startswith(tuple(_COMPRESSIONS)):
            yield from _unpack(_decompressed(source, allowance), allowance, depth + 1)
            return
        listed = _zip_members if source.head.startswith(ZIP) else _tar_members
        with (
            reading(source.name),
            source.seekable() as file,
            listed(source, file, allowance) as held,
        ):
            if {"[Content_Types].xml", "mimetype"} & {str(path) for path, _ in held}:
                yield source  # a workbook, or another office document
                return
            for member in _sources(source, held):
                yield from _unpack(member, allowance, depth + 1)
    except UnusableError as fault:
        if not source.found:
            raise
        yield replace(source, fault=fault)


@contextmanager
def _zip_members(source: Source, file: IO[bytes], allowance: _Allowance) -> Iterator[Members]:
    def opened(member: zipfile.ZipInfo) -> IO[bytes]:
        if member.flag_bits & 1 or member.compress_type not in (0, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{source.name} has a password or an unusual compression. "
                "Unpack it yourself and ingest the folder."
            )
        return archive.open(member)

    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        if any(member.header_offset < 0 for member in members):
            raise damaged(source.name)
        allowance.spend(sum(member.file_size for member in members), len(members))
        files = (member for member in members if not member.filename.endswith("/"))
        yield _in_order((member.filename, partial(opened, member)) for member in files)


@contextmanager
def _tar_members(source: Source, file: IO[bytes], allowance: _Allowance) -> Iterator[Members]:
    with tarfile.open(fileobj=file, mode="r:") as archive:
        files = []
        for member in archive:
            if member.size < 0:
                raise damaged(source.name)
            # Its bytes are counted already, but for the holes of a sparse file.
            allowance.spend(member.size if member.issparse() else 0, members=1)
            if member.isfile():
                files.append((member.name, partial(archive.extractfile, member)))
        file.seek(archive.offset)
        if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):  # the mark of its end
            raise damaged(source.name)
        yield _in_order(files)


def _in_order(files: Iterable[tuple[str, Callable[[], Any]]]) -> Members:
    ordered = sorted(files, key=lambda file: file[0])
    return [(PurePath(name.replace("\\", "/")), opener) for name, opener in ordered]


def _sources(archive: Source, members: Members) -> Iterator[Source]:
    by_folder: dict[PurePath, dict[str, Callable[[], Any]]] = defaultdict(dict)
    for path, opener in members:
        by_folder[path.parent][path.name] = opener

    def read(path: PurePath) -> bytes:
        with by_folder[path.parent][path.name]() as stream:
            return bytes(stream.read())

    @cache
    def neighbours(folder: PurePath) -> list[Neighbour]:
        files = [(folder / name, opener) for name, opener in by_folder[folder].items()]
        return neighbours_among(first_and_last([file for file in files if not is_clutter(file[0])]))

    logs = TableLogs(lambda folder: by_folder.get(folder, ()), read, archive.name)
    for path, opener in members:
        takeout = archive.takeout or in_takeout(path.parts)
        if is_clutter(path) or (takeout and not of_use_in_takeout(path)) or not logs.allows(path):
            continue
        name, beside = f"{archive.name}/{path}", partial(neighbours, path.parent)
        yield Source(name, opener, None, archive.scratch, True, takeout, beside)
