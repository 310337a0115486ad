"""`sicd screen` where it has most to do, against the peer."""

from pathlib import Path

import pandas as pd

from benchmarks import copies, peer
from benchmarks.lab import PLAIN, Lab
from benchmarks.measure import Figures, duration, gigabytes, megabytes, ratio
from benchmarks.tables import read_table

_BETWEEN_CITIES = 0.05  # degrees


def recorded(lab: Lab) -> Figures:
    """`sicd screen` on each city, recorded contacts only, against the peer's join."""
    rows = []
    for name in lab.cities:
        city = lab.city(name)
        usage, pairs = city.checked_screen(*PLAIN, repeats=lab.repeats)
        join = city.answer.join_seconds
        times = [duration(usage.seconds), duration(join), ratio(join, usage.seconds)]
        sizes = [gigabytes(usage.peak_bytes), megabytes(_size(city.report))]
        rows.append([f"`{name}`", len(read_table(city.cases)), *times, *sizes, pairs])
    return Figures(
        "Recorded contacts only",
        [
            *("City", "Cases", "`sicd screen`", "DuckDB's join", "Speed-up"),
            *("Peak memory", "Report", "Pairs checked"),
        ],
        rows,
        "With `--max-speed 0 --bridge 0 --formats csv`. sicd's whole process, with the embedded "
        "server's start and stop, against the join alone.",
    )


def everything(lab: Lab) -> Figures:
    """The same with every default: the speed filter, estimates and the whole report."""
    rows = []
    for name in lab.cities:
        city = lab.city(name, filtered=True)
        usage, contacts = city.screen(repeats=lab.repeats)
        pairs, join = peer.check(city.answer.pairs, contacts), city.answer.join_seconds
        times = [duration(usage.seconds), duration(join), ratio(usage.seconds, join)]
        sizes = [gigabytes(usage.peak_bytes), *map(megabytes, (_size(city.report), usage.written))]
        rows.append(
            [f"`{name}`", duration(city.ingest.seconds), *times, *sizes, pairs, len(contacts)]
        )
    return Figures(
        "Every default",
        [
            *("City", "`sicd ingest`", "`sicd screen`", "DuckDB's join", "Time against the join"),
            *("Peak memory", "Report", "Written, with staging", "Pairs checked", "Pairs listed"),
        ],
        rows,
        "The recorded pairs are checked. The peer has no estimates, and writes no report.",
    )


def ten_cities(lab: Lab) -> Figures:
    """Ten copies of the first city side by side, with ten times the cases and every default."""
    name = next(iter(lab.cities))
    city = lab.city(name, filtered=True)
    longitudes = pd.read_parquet(city.fixes, columns=["longitude"])["longitude"]
    width = longitudes.max() - longitudes.min() + _BETWEEN_CITIES
    with lab.folder("ten-cities") as folder:
        ten, expected = copies.side_by_side(city, folder, width)
        runs = {"`sicd ingest`": (city.ingest, ten.ingest)}
        for label, flags in {"`sicd screen`, recorded only": PLAIN, "`sicd screen`": ()}.items():
            usage, contacts = ten.screen(*flags)
            pairs = peer.check(expected, contacts)
            runs[label] = (city.checked_screen(*flags)[0], usage)
        cases, report = len(read_table(ten.cases)), megabytes(_size(ten.report))
    note = f"{cases:,} cases, and a report of {report}. {pairs:,} pairs checked."
    return copies.growth(f"Ten cities like `{name}`", runs, note)


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.iterdir())
