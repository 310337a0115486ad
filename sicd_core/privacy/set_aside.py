"""The lists of rows that ingests set aside, which hold ids and positions like the store."""

import csv
import os
from collections.abc import Callable
from pathlib import Path

from sicd_core.base.files import whole_file
from sicd_core.settings import Settings


def set_aside_dir(settings: Settings) -> Path:
    """It has a folder for each ingest that set rows aside."""
    return settings.home / "set-aside"


def copy_without(source: Path, target: Path, is_theirs: Callable[[str], bool]) -> int:
    """Copy a list, or replace it, without the rows of some ids. Returns how many those were."""
    dropped = 0
    with source.open(newline="", encoding="utf-8") as given, whole_file(target) as draft:
        written = source.stat()
        rows = csv.DictReader(given)
        with draft.open("w", newline="", encoding="utf-8") as copy:
            kept = csv.DictWriter(copy, rows.fieldnames or [], lineterminator="\n")
            kept.writeheader()
            for row in rows:
                # An id that a spreadsheet would run is listed behind an apostrophe.
                if any(map(is_theirs, {row["person_id"], row["person_id"].removeprefix("'")})):
                    dropped += 1
                else:
                    kept.writerow(row)
        os.utime(draft, ns=(written.st_atime_ns, written.st_mtime_ns))  # retention goes by this
    return dropped
