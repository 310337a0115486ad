"""episodes.geojson: a point for each encounter, where the two were closest."""

import json
from dataclasses import replace
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from sicd_core.report.content import Report
from sicd_core.report.files.lines import TEXT, Cell, decimals, iso_time, lines, numbers
from sicd_core.report.texts import as_arrow, coded, mended

_OPENING = '{"type":"Feature","geometry":{"type":"Point","coordinates":['


def write(report: Report, folder: Path) -> None:
    episodes = report.tables.episodes[report.exported[report.tables.pair]]
    cells = [
        Cell(np.arange(len(episodes)) > 0, TEXT, as_arrow(["\n", ",\n"])),
        _number(episodes.longitude).between(_OPENING, ","),
        _number(episodes.latitude).between("", ']},"properties":{'),
    ]
    properties = episodes.drop(columns=["longitude", "latitude"])
    for name, column in properties.items():
        first, *rest = _values(column, report.zone)
        cells += [first.between(f'"{name}":'), *rest]
        cells[-1] = cells[-1].between("", "}}" if name == properties.columns[-1] else ",")
    with (folder / "episodes.geojson").open("wb") as file:
        file.write(b'{"type":"FeatureCollection","features":[')
        file.writelines(lines(cells))
        file.write(b"\n]}\n")


def _number(column: pd.Series) -> Cell:
    return Cell(numbers(column), decimals(str(column.name)), missing="null")


def _values(column: pd.Series, zone: tzinfo) -> list[Cell]:
    if column.dtype.kind == "M":
        cells = iso_time(column, zone)
        cells[0] = cells[0].between('"')
        return [*cells[:-1], cells[-1].between("", '"')]
    if column.dtype.kind in "fiu":
        return [_number(column)]
    codes, texts = coded(column)
    escaped = mended(texts, r'["\\\x00-\x1f]', lambda text: json.dumps(text)[1:-1])
    return [replace(Cell(codes, TEXT, escaped).between('"', '"'), missing="null")]
