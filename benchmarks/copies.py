"""Ten copies of a workload, side by side. A turn of the globe keeps every distance."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from benchmarks import peer
from benchmarks.lab import Workload
from benchmarks.measure import Figures, Usage, duration, gigabytes, ratio
from benchmarks.tables import derive, read_table

COPIES = 10


def side_by_side(one: Workload, folder: Path, degrees: float) -> tuple[Workload, pd.DataFrame]:
    """The copies, each so much further east, and the pairs that they must list."""
    ten = replace(one, fixes=folder / "fixes", cases=folder / "cases.csv", folder=folder)
    for copy in range(COPIES):
        east = f"(round(longitude * 1e7)::bigint + {round(copy * degrees * 1e7)})"
        query = f"""select * replace (person_id || '/{copy}' as person_id,
            (({east} + 1800000000) % 3600000000 - 1800000000) / 1e7 as longitude) from source"""
        derive(one.fixes, query, ten.fixes / f"{copy}.parquet")
    _copied(read_table(one.cases)).to_csv(ten.cases, index=False)
    return ten, _copied(peer.listed(one.answer.pairs))


def growth(title: str, runs: dict[str, tuple[Usage, Usage]], note: str) -> Figures:
    return Figures(
        title,
        ["Command", "One", "Ten", "Growth", "Peak memory of one", "Of ten"],
        [
            [
                name,
                duration(one.seconds),
                duration(ten.seconds),
                ratio(ten.seconds, one.seconds),
                gigabytes(one.peak_bytes),
                gigabytes(ten.peak_bytes),
            ]
            for name, (one, ten) in runs.items()
        ],
        note,
    )


def _copied(table: pd.DataFrame) -> pd.DataFrame:
    ids = table.columns.intersection(peer.PAIR)
    return pd.concat(table.assign(**{c: table[c] + f"/{n}" for c in ids}) for n in range(COPIES))
