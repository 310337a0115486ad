"""Merge what the leaves staged, a few cases at a time, so that memory does not grow with them."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sicd_core.base.arrays import (
    Array,
    bounds_of,
    group_bounds,
    join,
    load_arrays,
    pack,
    save_arrays,
    slices,
)
from sicd_core.base.compiled import in_threads
from sicd_core.estimate.cases import NOWHERE, Whereabouts
from sicd_core.estimate.rides import RIDE
from sicd_core.estimate.sharing import SHARED
from sicd_core.estimate.verdict import judge_pairs
from sicd_core.model.tracks import FIX
from sicd_core.pipeline.screening.columns import Listed, estimated_columns, recorded_columns
from sicd_core.pipeline.screening.leaves import join_matches
from sicd_core.pipeline.screening.units import CaseUnit
from sicd_core.query.irjq import reduce_by_pair
from sicd_core.query.irq import Matches
from sicd_core.query.records import CASE, Scoring
from sicd_core.settings import Settings

_FIXES_A_ROW = 8  # merging a row takes as much memory as reading this many fixes


@dataclass(frozen=True)
class StagedRows:
    """A file of a leaf, whose arrays are by case.

    Files are mapped anew for each span, since pages that stay mapped count as memory in use.
    """

    path: Path
    cases: Array  # in rising order, perhaps repeated
    bounds: dict[str, Array]  # of their rows in each array

    def of(self, cases: Array) -> dict[str, Array]:
        """The rows of these successive cases, and the file's other arrays."""
        start, stop = np.searchsorted(self.cases, [cases["number"][0], cases["number"][-1] + 1])
        if start == stop:
            return {}
        arrays = load_arrays(self.path)
        for name, bounds in self.bounds.items():
            arrays[name] = arrays[name][bounds[start] : bounds[stop]]
        return arrays


def _staged_matches(path: Path) -> StagedRows:
    rows = load_arrays(path)["cases"]
    bounds = {name: bounds_of(rows[name]) for name in ("visits", "intervals")}
    return StagedRows(path, rows["case"].copy(), bounds | {"cases": np.arange(len(rows) + 1)})


def _staged_estimates(path: Path) -> StagedRows:
    arrays = load_arrays(path)
    return StagedRows(path, arrays["cases"].copy(), {"rows": arrays["bounds"].copy()})


def stage_estimates(path: Path, rows: Array) -> None:
    """Save SHARED or RIDE rows, which are by case."""
    bounds = group_bounds(rows["case"])
    save_arrays(path, rows=rows, cases=rows["case"][bounds[:-1]], bounds=bounds)


class Merge:
    def __init__(
        self,
        matches: list[Path],
        estimated: list[Path],
        unit_file: Callable[[int], Path],
        settings: Settings,
    ) -> None:
        self._matches = [_staged_matches(path) for path in matches]
        self._estimated = [_staged_estimates(path) for path in estimated]
        self._unit_file, self._settings = unit_file, settings
        people = [load_arrays(path)["keys"] for path in matches]
        self._keys = np.unique(join(people, np.dtype(np.int64)))
        self._numbers = [np.searchsorted(self._keys, keys).astype(np.int32) for keys in people]

    def listed(self, units: list[CaseUnit]) -> list[Listed]:
        """The pairs to list and their episodes. There is at least one, to give the columns."""
        sizes = np.zeros(sum(len(unit.cases) for unit in units))
        for files, name in ((self._matches, "visits"), (self._estimated, "rows")):
            for file in files:
                sizes += np.bincount(file.cases, np.diff(file.bounds[name]), len(sizes))
        most_rows = self._settings.chunk_fixes // _FIXES_A_ROW + 1
        spans = [
            CaseUnit(unit.number, unit.cases[span], unit.place)
            for unit in units
            for span in slices(pack(sizes[unit.cases["number"]], most_rows))
        ]
        return in_threads(self._merge, spans or [CaseUnit(0, np.empty(0, CASE))])

    def _merge(self, span: CaseUnit) -> Listed:
        cases, settings = span.cases, self._settings
        own = {"fixes": np.empty(0, FIX), **NOWHERE._asdict()}
        if len(cases):
            own = load_arrays(self._unit_file(span.number))
        scoring = Scoring.of(settings, span.place)
        recorded = reduce_by_pair(self._matches_of(cases), self._keys, own["fixes"], scoring)
        if not settings.bridge:
            return recorded_columns(recorded, recorded.pairs["listed"])
        where = Whereabouts(own["stays"], own["ticks"]).of(cases["number"])
        found = [arrays["rows"] for file in self._estimated if (arrays := file.of(cases))]
        shared, rides = (
            join([rows for rows in found if rows.dtype == kind], kind) for kind in (SHARED, RIDE)
        )
        verdicts = judge_pairs(where, shared, rides, recorded, scoring, settings)
        return estimated_columns(verdicts, where)

    def _matches_of(self, cases: Array) -> Matches:
        """All leaves' matches of these cases, with people numbered alike in all."""
        found, people = [], [np.empty(0, np.int32)]
        for file, numbers in zip(self._matches, self._numbers, strict=True):
            if rows := file.of(cases):
                found.append(Matches(rows["cases"], rows["visits"], rows["intervals"]))
                people.append(numbers[rows["visits"]["person"]])
        matches = join_matches(found)
        matches.visits["person"] = np.concatenate(people)
        return matches
