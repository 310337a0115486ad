"""Which files of a folder are data, and what their paths say."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path, PurePath
from typing import TypeVar
from urllib.parse import unquote

from sicd_core.readers.files.sources import printable, reading

_TAKEOUT_SUFFIXES = (".json", ".kml", ".gz", ".tgz", ".zip")

T = TypeVar("T")


def is_clutter(path: PurePath) -> bool:
    """Files that systems and data sets leave beside the data."""
    return (
        path.name.startswith((".", "~$", "_SUCCESS", "_committed_", "_started_"))
        or path.name in ("Thumbs.db", "desktop.ini", "_metadata", "_common_metadata", "labels.txt")
        or "__MACOSX" in path.parts
        or "_temporary" in path.parts  # what a Spark or Hadoop job has not committed
    )


def in_takeout(parts: tuple[str, ...]) -> bool:
    return any(part.partition(" ")[0] == "Takeout" for part in parts[:-1])


def of_use_in_takeout(path: PurePath) -> bool:
    return path.name.lower().endswith(_TAKEOUT_SUFFIXES)


def folder_columns(name: str) -> dict[str, str]:
    """Spark and Hive move a column into the folders' names: person_id=007/part-0.csv."""
    return {key: unquote(value) for key, value in re.findall(r"(\w+)=([^/]*)(?=/)", name)}


def first_and_last(ordered: Sequence[T]) -> list[T]:
    """Where to look for the one file of many that has their header."""
    return [*ordered[:20], *ordered[20:][-5:]]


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
