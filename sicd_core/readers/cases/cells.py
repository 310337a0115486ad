"""Small tables that people type, in any of the formats of a case list."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from sicd_core.base.errors import InputError
from sicd_core.readers.files.sources import reading, unpacked
from sicd_core.readers.formats import tables_of
from sicd_core.readers.tables.columns import Sought
from sicd_core.readers.tables.ids import tidy_ids
from sicd_core.readers.tables.reasons import MISSHAPEN, REMEDIES
from sicd_core.readers.tables.table import Rows, Table
from sicd_core.settings import Settings


def tables_in(path: Path, sought: Sought, settings: Settings) -> Iterator[Table]:
    for source in unpacked(path):
        with reading(source.name):
            yield from tables_of(source, sought, settings)


def refuse_misshapen(table: Table, rows: Rows) -> None:
    if rows.misshapen is not None and rows.misshapen.any():
        row = rows.numbers[int(rows.misshapen.argmax())]
        raise InputError(f"{table.name}, row {row}: {MISSHAPEN}. {REMEDIES[MISSHAPEN]}")


def read_cells(
    path: Path, settings: Settings, columns: Mapping[str, Sequence[str]], required: Sequence[str]
) -> list[tuple[int, dict[str, str]]]:
    """Each row's number and its cells, tidied like ids. `columns` gives each key's header names."""
    found = []
    for table in tables_in(path, Sought(tuple(columns), None, tuple(required), columns), settings):
        with reading(table.name):
            for rows in table.rows():
                refuse_misshapen(table, rows)
                cells = {key: tidy_ids(column).to_pylist() for key, column in rows.cells.items()}
                for index, number in enumerate(rows.numbers):
                    row = {key: column[index] for key, column in cells.items()}
                    found.append((number, dict.fromkeys(required, "") | row))
    return found
