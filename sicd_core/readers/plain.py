"""Clean CSV, Parquet, GeoLife and case files."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as csv
import pyarrow.parquet as pq

from sicd_core.errors import InputError
from sicd_core.model import DAY, UNITS_PER_DEGREE, Case, Fixes
from sicd_core.settings import Settings


@dataclass
class Tally:
    rows_read: int = 0
    set_aside: dict[str, int] = field(default_factory=dict)
    stay_rows: int = 0
    stay_fixes: int = 0
    fixes: int = 0
    warnings: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)

    def add(self, other: Tally) -> None:
        self.rows_read += other.rows_read
        self.fixes += other.fixes
        self.files = list(dict.fromkeys(self.files + other.files))
        for reason, count in other.set_aside.items():
            self.set_aside[reason] = self.set_aside.get(reason, 0) + count

    def check(self) -> None:
        if self.fixes * 2 < self.rows_read:
            raise InputError("Most rows are unusable.")

    def save_set_aside(self, path: Path) -> bool:
        return False


@dataclass(frozen=True)
class Portion:
    path: Path
    groups: tuple[int, ...] = ()


@dataclass(frozen=True)
class CaseList:
    cases: list[Case]
    warnings: list[str]


def split_inputs(paths: Sequence[Path], settings: Settings) -> list[Portion]:
    portions = []
    for path in paths:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if file.suffix == ".parquet":
                meta = pq.read_metadata(file)
                count = meta.num_row_groups
                step = max(1, settings.chunk_fixes * count // max(1, meta.num_rows))
                for at in range(0, count, step):
                    portions.append(Portion(file, tuple(range(at, min(count, at + step)))))
            elif file.suffix in (".csv", ".plt"):
                portions.append(Portion(file))
    return portions


def read_portion(
    portion: Portion, settings: Settings, tally: Tally, scratch: Path
) -> Iterator[Fixes]:
    path = portion.path
    tally.files.append(str(path))
    if path.suffix == ".parquet":
        file = pq.ParquetFile(path, read_dictionary=["person_id"])
        table = file.read_row_groups(portion.groups, use_threads=False)
    elif path.suffix == ".plt":
        names = ["latitude", "longitude", "a", "b", "c", "day", "clock"]
        rows = pd.read_csv(path, skiprows=6, names=names)
        rows["timestamp"] = pd.to_datetime(rows.day + " " + rows.clock)
        table = pa.table(rows.assign(person_id=path.parent.parent.name))
    else:
        types = csv.ConvertOptions(column_types={"person_id": pa.string()})
        table = csv.read_csv(path, convert_options=types)
    yield from _fixes(table, settings, tally)


def read_frame(
    frame: pd.DataFrame, settings: Settings, tally: Tally, scratch: Path
) -> Iterator[Fixes]:
    yield from _fixes(pa.table(frame), settings, tally)


def _fixes(whole: pa.Table, settings: Settings, tally: Tally) -> Iterator[Fixes]:
    for at in range(0, len(whole), settings.chunk_fixes):
        table = whole.slice(at, settings.chunk_fixes)
        ids = pc.dictionary_encode(table["person_id"]).combine_chunks()
        when = table["timestamp"].to_numpy().astype("M8[s]").view(np.int64)
        lon, lat = table["longitude"].to_numpy(), table["latitude"].to_numpy()
        good = (abs(lon) <= 180) & (abs(lat) <= 90) & ((lon != 0) | (lat != 0))
        good &= (when >= 631_152_000) & (when <= time.time() + DAY)
        kept = int(good.sum())
        if kept < len(good):
            tally.add(Tally(set_aside={"out of range": len(good) - kept}))
        tally.rows_read += len(good)
        tally.fixes += kept
        keep = slice(None) if kept == len(good) else good
        x, y = (np.rint(v[keep] * UNITS_PER_DEGREE).astype(np.int32) for v in (lon, lat))
        person = ids.indices.to_numpy().astype(np.int32)[keep]
        yield Fixes(
            ids.dictionary.cast(pa.string()), person, when[keep], x, y, np.zeros(kept, bool)
        )


def parse_time(text: str, settings: Settings) -> int:
    stamp = pd.Timestamp(text)
    return int((stamp if stamp.tz else stamp.tz_localize(settings.timezone or "UTC")).timestamp())


def read_cases(source: Path | pd.DataFrame, settings: Settings) -> CaseList:
    frame = pd.read_csv(source, dtype=str) if isinstance(source, Path) else source

    def side(value: Any) -> int | None:
        return None if pd.isna(value) else parse_time(str(value), settings)

    cases = [
        Case(
            str(row.get("case_id", row["person_id"])),
            str(row["person_id"]),
            side(row.get("start")),
            side(row.get("end")),
        )
        for row in frame.to_dict("records")
    ]
    return CaseList(cases, [])


def looks_like_cases(path: Path) -> bool:
    with path.open("rb") as file:
        header = file.readline(4096)
    return b"person_id" in header and b"latitude" not in header


def similar_ids(unknown: Sequence[str], known: pa.StringArray) -> dict[str, list[str]]:
    folded = {name.lstrip("0").casefold(): name for name in known.to_pylist()}
    return {u: [folded[k]] for u in unknown if (k := u.lstrip("0").casefold()) in folded}
