"""What the benchmarks share. Each store and each answer of the peer is made once."""

import compileall
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from statistics import median_low
from typing import Any

import pandas as pd

import sicd_core
from benchmarks import peer
from benchmarks.measure import Usage, sicd
from benchmarks.tables import read_table
from sicd_core.base.errors import InputError
from sicd_core.model.cases import Case
from sicd_core.readers import read_cases
from sicd_core.settings import Settings, load_settings
from sicd_core.simulation.city import Scenario, simulate_city
from sicd_core.simulation.phones import Phones
from sicd_core.store.server.connection import connect

# What the peer does too, and no more.
UNFILTERED = ("--max-speed", 0)
PLAIN = ("--bridge", 0, "--formats", "csv")

CITIES = {
    "app": Scenario(cases=1000, seed=101, phones=Phones("app")),
    "feed": Scenario(cases=1000, seed=102, phones=Phones("feed")),
}


@dataclass
class Workload:
    fixes: Path
    cases: Path
    folder: Path
    ingest_flags: tuple[object, ...] = UNFILTERED

    def __post_init__(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)
        self.home, self.report = self.folder / "home", self.folder / "report"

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
        command = ("screen", self.cases, "--out", self.report, *flags)
        usage = median_low(sicd(self.store, *command) for _ in range(repeats))
        return usage, read_table(self.report / "contacts.csv")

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
    cities: Mapping[str, Scenario | Path] = field(default_factory=CITIES.copy)
    _made: dict[tuple[Path, bool], Workload] = field(default_factory=dict)

    def workload(self, name: str, *, filtered: bool = False) -> Workload:
        """One of those that are cut from GeoLife."""
        fixes, cases = self.workloads / f"{name}.parquet", cases_file(self.workloads, name)
        return self._shared(fixes, cases, filtered, "Add --geolife or --town to build them.")

    def city(self, name: str, *, filtered: bool = False) -> Workload:
        """A dense city: a folder that was given, or a simulation."""
        source = self.cities[name]
        folder = source if isinstance(source, Path) else self.scratch / "cities" / name
        if isinstance(source, Scenario) and not folder.exists():
            city = simulate_city(self.scaled(source))
            simulated(city.fixes, city.cases, folder)
            city.contacts.to_csv(folder / "truth.csv", index=False)
        return self._shared(folder / "fixes.parquet", folder / "cases.csv", filtered, "See --city.")

    def scaled(self, scenario: Scenario) -> Scenario:
        people, cases = (round(n * self.size) for n in (scenario.people, scenario.cases))
        return replace(scenario, people=max(people, 8), cases=max(cases, 2))

    def _shared(self, fixes: Path, cases: Path, filtered: bool, remedy: str) -> Workload:
        if not (fixes.exists() and cases.exists()):
            raise InputError(f"{fixes} or {cases} is missing. {remedy}")
        if (fixes, filtered) not in self._made:
            folder = self.scratch / f"workload-{len(self._made)}"
            flags = () if filtered else UNFILTERED
            self._made[fixes, filtered] = Workload(fixes, cases, folder, flags)
        return self._made[fixes, filtered]

    @contextmanager
    def folder(self, name: str) -> Iterator[Path]:
        """Room for files that only one benchmark needs."""
        (self.scratch / name).mkdir()
        yield self.scratch / name
        shutil.rmtree(self.scratch / name)

    def compile_kernels(self) -> None:
        """Compile them if this is their first use, and load them. No benchmark times that."""
        compileall.compile_dir(Path(sicd_core.__file__).parent, quiet=1)  # as pip would have
        town = simulate_city(Scenario(people=40, days=2, cases=4))
        with self.folder("compile") as folder:
            files = simulated(town.fixes, town.cases, folder)
            sicd_core.ingest(files.fixes, home=files.home)
            sicd_core.screen(files.cases, home=files.home, out=files.report)
            sicd_core.screen(files.cases, home=files.home, out=files.report, bridge=0)


def cases_file(folder: Path, name: str) -> Path:
    return folder / f"{name if name in ('paper', 'city') else 'real'}-cases.csv"


def simulated(
    fixes: pd.DataFrame, cases: pd.DataFrame, folder: Path, flags: tuple[object, ...] = UNFILTERED
) -> Workload:
    workload = Workload(folder / "fixes.parquet", folder / "cases.csv", folder, flags)
    fixes.to_parquet(workload.fixes, compression="zstd")
    cases.to_csv(workload.cases, index=False)
    return workload
