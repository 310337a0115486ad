"""Rows set aside, as they were written, so that they can be looked up."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from sicd_core.readers.tables.values import as_text, trimmed

if TYPE_CHECKING:
    from sicd_core.readers.fixes.checks import Checked

# Each column of the file, and the roles whose cells it shows.
_VALUES = {
    "timestamp": ("start_date", "date", "start", "timestamp"),
    "end": ("end_date", "end"),
    "longitude": ("longitude",),
    "latitude": ("latitude",),
    "position": ("position",),
    "accuracy": ("accuracy",),
}
HEADER = ",".join(["file", "row", "reason", "person_id", *_VALUES]).encode() + b"\n"


def append_set_aside(path: Path, checked: Checked, files: Sequence[tuple[str, slice]]) -> None:
    """Add a batch's faulty rows to a private file. `files` says which rows came from where."""
    reason = np.full(len(checked.rows), -1)
    for number, faulty in enumerate(checked.faults.values()):
        reason[faulty] = number
    at = np.flatnonzero(reason >= 0)
    file = np.searchsorted([rows.start for _, rows in files], at, side="right") - 1
    columns = [
        pa.array([name for name, _ in files]).take(file),
        pa.array(checked.rows.numbers_as_array()[at]),
        pa.array(list(checked.faults)).take(reason[at]),
        checked.people.take(checked.person[at]),
    ]
    cells = checked.rows.cells
    for roles in _VALUES.values():
        texts = [trimmed(cells[role].take(at)) for role in roles if role in cells]
        joined = pc.binary_join_element_wise(pa.repeat("", len(at)), *texts, " ")
        columns.append(pc.utf8_trim_whitespace(joined))
    table = pa.table([_inert(column) for column in columns], HEADER.decode().split(","))
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o600), "ab") as target:
        csv.write_csv(table, target, csv.WriteOptions(include_header=False))


def _inert(column: pa.Array) -> pa.StringArray:
    """An apostrophe before anything but a number that a spreadsheet would run as a formula."""
    text = as_text(column)
    number = pc.match_substring_regex(text, r"^[-+][\d.,]+$")
    return pc.if_else(number, text, pc.replace_substring_regex(text, r"^([-=+@])", r"'\1"))
