"""Small tables that people type, as text by role, in any of the formats of a case list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from sicd_core.base.errors import InputError
from sicd_core.base.spreadsheets import restored
from sicd_core.readers.cases.grid import AllColumns, Grid, grids_in
from sicd_core.readers.headings.casework import SPELLINGS, SmallKind, rank_as
from sicd_core.readers.headings.words import plain
from sicd_core.readers.tables.ids import tidy_ids, warn_of_guessed_encoding
from sicd_core.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

_REQUIRED = {
    "outcomes": ("person_id", "outcome"),
    "directory": ("person_id",),
    "places": ("name",),
}


class TableRow(NamedTuple):
    file: str
    number: int
    cells: dict[str, str]  # for every role of its kind; "" where the table has none


@dataclass(frozen=True)
class SmallTable:
    rows: list[TableRow]
    columns: dict[str, dict[str, str]]  # by file, then by role
    warnings: list[str]


def read_table(source: Path | pd.DataFrame, kind: SmallKind, settings: Settings) -> SmallTable:
    """Cells are tidied like ids. A first and a last name are joined as `name`."""
    roles = tuple(SPELLINGS[kind])
    sought = AllColumns(settings.columns, partial(small_role, kind), roles, _REQUIRED[kind])
    found = SmallTable([], {}, [])
    for grid in grids_in(source, sought, settings):
        name, labels = grid.table.name, columns_as(kind, grid)
        for role, label in labels.items():
            grid.refuse_twins(role, label)
        for number, cells in _cells(grid, labels):
            found.rows.append(TableRow(name, number, _completed(dict.fromkeys(roles, "") | cells)))
        found.columns[name] = labels
        found.warnings.extend(f"{name}: {note}" for note in grid.table.notes)
    if not found.columns:
        raise InputError(f"{source} holds no table. Check that it is the right file.")
    return found


def small_role(kind: SmallKind, name: str) -> str | None:
    return next((role for role in SPELLINGS[kind] if rank_as(kind, role, name) is not None), None)


def columns_as(kind: SmallKind, grid: Grid) -> dict[str, str]:
    """The label for each role, if the grid is a table of this kind."""
    labels = {role: label for role, label in grid.chosen.items() if role in SPELLINGS[kind]}
    for role in SPELLINGS[kind]:
        ranked = [
            (rank, label)
            for label, name in grid.headings.items()
            if (rank := rank_as(kind, role, name)) is not None and label not in labels.values()
        ]
        if ranked and role not in labels:
            labels[role] = min(ranked)[1]
    return {role: label for role, label in labels.items() if label}


def _completed(cells: dict[str, str]) -> dict[str, str]:
    if "last_name" in cells:
        first, last = cells.pop("first_name"), cells.pop("last_name")
        # Beside a surname, `nombre` is the first name. Beside a first name, `nom` is the surname.
        missing = (first, cells["name"], last) if not (first and last) else (first, last)
        if not cells["name"] or (first or last) not in cells["name"]:
            cells["name"] = " ".join(filter(None, missing))
    return cells


def _cells(grid: Grid, labels: Mapping[str, str]) -> list[tuple[int, dict[str, str]]]:
    grid.refuse_misshapen()
    columns = {}
    for role, label in labels.items():
        text = tidy_ids(grid.rows.cells[label])
        warn_of_guessed_encoding(grid.table, text)
        columns[role] = [restored(cell) for cell in text.to_pylist()]
    return [
        (number, {role: column[index] for role, column in columns.items()})
        for index, number in enumerate(grid.rows.numbers)
    ]


def read_cells(
    path: Path, settings: Settings, columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> list[tuple[int, dict[str, str]]]:
    """Each row's number and its cells, for a table whose `columns` the caller spells out."""
    known = {
        plain(spelling): (role, rank)
        for role, spellings in reversed(list(columns.items()))
        for rank, spelling in enumerate(spellings)
    }

    def role_of(name: str) -> str | None:
        return known[plain(name)][0] if plain(name) in known else None

    found = []
    for grid in grids_in(path, AllColumns(None, role_of, (), tuple(required)), settings):
        ranked = ((known[plain(n)], label) for label, n in grid.headings.items() if role_of(n))
        labels = {role: label for (role, _), label in sorted(ranked, reverse=True)}
        for role, label in labels.items():
            grid.refuse_twins(role, label)
        found += _cells(grid, labels)
    return found
