"""What the benchmarks share. Each store and each answer of the peer is made once."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from statistics import median_low
from typing import Any

import pandas as pd

import sicd_core
from benchmarks import peer
from benchmarks.measure import Usage, sicd
from benchmarks.workloads import cases_file, read_table
from sicd_core.base.errors import InputError
from sicd_core.model.cases import Case
from sicd_core.readers import read_cases
from sicd_core.settings import Settings, load_settings
from sicd_core.simulation.town import simulate_town
from sicd_core.store.connection import connect

# What the peer does too, and no more.
UNFILTERED = ("--max-speed", 0)
PLAIN = ("--bridge", 0, "--formats", "csv")


@dataclass
class Workload:
    fixes: Path
    cases: Path
    folder: Path
    ingest_flags: tuple[object, ...] = UNFILTERED

    def __post_init__(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        self.home = self.folder / "home"

    @cached_property
    def ingest(self) -> Usage:
        return sicd(self.home, "ingest", self.fixes, *self.ingest_flags)

    @property
    def store(self) -> Path:
        """The home, with the fixes in it."""
        _ = self.ingest
        return self.home

    @cached_property
    def peer_build(self) -> float:
        """Having no speed filter, the peer takes a filtered store's fixes from its export."""
        fixes = self.fixes
        if self.ingest_flags[:2] != UNFILTERED:
            fixes = self.folder / "export.parquet"
            sicd(self.store, "export", "--out", fixes)
        return peer.build(fixes, self.folder / "peer.duckdb")

    @cached_property
    def answer(self) -> peer.Answer:
        return self.ask_peer(read_table(self.cases))

    def ask_peer(self, cases: pd.DataFrame, **thresholds: float) -> peer.Answer:
        _ = self.peer_build
        return peer.screen(self.folder / "peer.duckdb", cases, **thresholds)

    def screen(self, *flags: object, repeats: int = 1) -> tuple[Usage, pd.DataFrame]:
        """The median run of `sicd screen`, and its contacts, which the caller must check."""
        out = self.folder / "report"
        command = ("screen", self.cases, "--out", out, *flags)
        usage = median_low(sicd(self.store, *command) for _ in range(repeats))
        return usage, read_table(out / "contacts.csv")

    def checked_screen(self, *flags: object, repeats: int = 1) -> tuple[Usage, int]:
        """The median run, and the number of pairs that agreed with the peer."""
        usage, contacts = self.screen(*flags, repeats=repeats)
        return usage, peer.check(self.answer.pairs, contacts)

    @contextmanager
    def warm(self, **settings: Any) -> Iterator[tuple[list[Case], Settings]]:
        """The cases and the settings for work in this process, with the server up."""
        loaded = load_settings(home=self.store, **{"bridge": 0, "formats": "csv"} | settings)
        with connect(loaded):
            yield list(read_cases(self.cases, loaded).cases), loaded


@dataclass
class Lab:
    workloads: Path
    scratch: Path
    charts: Path
    repeats: int
    size: float = 1  # of the data that the benchmarks simulate themselves, against the full size
    _made: dict[tuple[str, bool], Workload] = field(default_factory=dict)

    def workload(self, name: str, *, filtered: bool = False) -> Workload:
        fixes, cases = self.workloads / f"{name}.parquet", cases_file(self.workloads, name)
        if not (fixes.exists() and cases.exists()):
            raise InputError(f"{fixes} or {cases} is missing. Add --geolife to build them.")
        if (name, filtered) not in self._made:
            folder = self.scratch / f"{name}-{len(self._made)}"
            self._made[name, filtered] = Workload(
                fixes, cases, folder, () if filtered else UNFILTERED
            )
        return self._made[name, filtered]

    @contextmanager
    def folder(self, name: str) -> Iterator[Path]:
        """Room for files that only one benchmark needs."""
        (self.scratch / name).mkdir()
        yield self.scratch / name
        shutil.rmtree(self.scratch / name)

    def compile_kernels(self) -> None:
        """Compile them if this is their first use, and load them. No benchmark times that."""
        town = simulate_town(people=10, days=2)
        with self.folder("compile") as folder:
            files = simulated(town.fixes, town.cases, folder)
            sicd_core.ingest(files.fixes, home=files.home)
            sicd_core.screen(files.cases, home=files.home, out=folder / "report")


def simulated(
    fixes: pd.DataFrame, cases: pd.DataFrame, folder: Path, flags: tuple[object, ...] = UNFILTERED
) -> Workload:
    workload = Workload(folder / "fixes.parquet", folder / "cases.csv", folder, flags)
    fixes.to_parquet(workload.fixes, compression="zstd")
    cases.to_csv(workload.cases, index=False)
    return workload
