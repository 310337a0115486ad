"""A file to read, wherever it lies, and the faults of reading it."""

from __future__ import annotations

import io
import lzma
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePath
from typing import IO, Any, NamedTuple

import pyarrow as pa

from sicd_core.base.errors import InputError
from sicd_core.readers.files import limits

HEAD_BYTES = limits.MB
ZIP, PARQUET = b"PK\x03\x04", b"PAR1"
_DAMAGE = (
    *(EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
    *(pa.ArrowInvalid, NotImplementedError, UnicodeDecodeError),
)


class UnusableError(InputError):
    """A broken file. In a folder or an archive it is set aside, and the rest go on."""


class Neighbour(NamedTuple):
    """A file whose first line may be a header."""

    name: str
    line: str


@dataclass
class Source:
    """A file on disk or in an archive, which can be read any number of times."""

    name: str
    open: Callable[[], Any]
    path: Path | None = None
    scratch: Path | None = None
    found: bool = False  # in a folder or an archive, not named by the user
    takeout: bool = False  # in a Google Takeout, where most files are about other things
    neighbours: Callable[[], Sequence[Neighbour]] = tuple  # some that were delivered beside it
    fault: UnusableError | None = None  # of a found file, raised when its turn comes
    head: bytes = field(init=False, default=b"")

    def __post_init__(self) -> None:
        self.name = printable(self.name)
        if self.fault:
            return
        try:
            with reading(self.name), self.open() as stream:
                self.head = stream.read(HEAD_BYTES)
        except UnusableError as fault:
            if not self.found:
                raise
            self.fault = fault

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


def printable(name: str | PurePath) -> str:
    return str(name).encode(errors="backslashreplace").decode()


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn the faults of a disk or an archive into messages."""
    try:
        yield
    except _DAMAGE:
        raise damaged(name) from None
    except OSError as error:
        if not error.strerror:
            raise damaged(name) from None
        raise InputError(
            f"{name} cannot be read: {error.strerror}. Check the path and its permissions."
        ) from None


def damaged(name: str) -> UnusableError:
    return UnusableError(f"{name} is damaged or cut short. Export or copy it again.")
