"""Screening: plan the SFT, join each leaf, and merge. IRQ is the plan with a leaf for each case."""

from __future__ import annotations

import shutil
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pyarrow as pa

from sicd_core.arrays import (
    Array,
    bounds_of,
    group_bounds,
    join,
    load_arrays,
    pack,
    save_arrays,
    slices,
    spread,
    take,
)
from sicd_core.compiled import in_threads
from sicd_core.errors import InputError
from sicd_core.findings import Findings
from sicd_core.index import sft
from sicd_core.index.boxes import BOX
from sicd_core.model import DAY, Case
from sicd_core.pipeline import leaves
from sicd_core.pipeline.engine import leaf_limits, run_pieces
from sicd_core.pipeline.pseudonyms import stored_case
from sicd_core.pipeline.run import Run
from sicd_core.query.merge import Columns, merge_stretches
from sicd_core.query.records import CASE_LEG, STRETCH, Scoring
from sicd_core.query.trajectories import COVERAGE, build_trajectories
from sicd_core.settings import Settings
from sicd_core.store.catalog import Snapshot
from sicd_core.store.connection import Database, connect
from sicd_core.store.rosters import Rosters
from sicd_core.store.scans import PackedLegs, check_element_count
from sicd_core.tracks import person_keys

Algorithm = Literal["irjq", "irq"]

_CASE = np.dtype([("number", "i8"), ("key", "i8"), ("start", "i8"), ("end", "i8")])
_FOREVER = 2**40


@dataclass(frozen=True)
class _Group:
    """Cases whose tracks are read together. Case i has `entries[bounds[i]:bounds[i + 1]]`."""

    number: int
    cases: Array
    bounds: Array
    entries: Array


@dataclass(frozen=True)
class _Plan:
    algorithm: Algorithm
    cases: list[Case]
    coverage: Array
    leaves: int
    segments: int


def screen(cases: Sequence[Case], settings: Settings, algorithm: Algorithm = "irjq") -> Findings:
    """The contacts of these cases, and of their contacts for as many generations as are set."""
    with connect(settings), Screening.once(settings) as run:
        run.join_leaves(run.plan(cases, algorithm))
        return run.conclude()


class Screening(Run):
    """Each stage is safe to repeat, and all see the store as `plan` found it."""

    kind = "screening"

    def plan(self, cases: Sequence[Case], algorithm: Algorithm = "irjq") -> int:
        """Segment the cases, and share the segments out. Returns the number of leaves."""
        with connect(self.settings) as db:
            self._lease(db)
        return self._plan([stored_case(case, self.settings) for case in cases], algorithm)

    def join_leaf(self, number: int) -> None:
        self._each("Joining", self._join_leaf, [number])

    def join_leaves(self, count: int) -> None:
        self._each("Joining leaves", self._join_leaf, range(count))

    def merge(self) -> dict[str, Any]:
        """Conclude, and keep the findings for a later process. Returns their counts."""
        findings = self.conclude()
        self._keep("findings", findings)
        return findings.counts

    def findings(self) -> Findings:
        findings: Findings = self._recall("findings")
        return findings

    def conclude(self) -> Findings:
        """Merge the leaves, all of which must have been joined, and trace onward."""
        from sicd_core.pipeline.onward import trace_onward

        return trace_onward(self._merge(), self.settings, self._screen_generation)

    def _screen_generation(self, generation: int, cases: list[Case]) -> Findings:
        later = Screening(self.settings, self.name)
        later.folder = self.folder / f"generation-{generation}"
        later._keep("snapshot", self.snapshot)
        later.join_leaves(later._plan(cases, "irjq"))
        return later._merge()

    def _each(self, stage: str, work: Any, pieces: Sequence[Any]) -> list[Any]:
        return run_pieces(self.settings, stage, work, pieces)

    def _plan(self, cases: list[Case], algorithm: Algorithm) -> int:
        for name in ("groups", "leaves"):
            shutil.rmtree(self.folder / name, ignore_errors=True)
        snapshot = self.snapshot
        settings = snapshot.settle(self.settings)
        with connect(settings) as db:
            check_element_count(db, snapshot)
            cases, groups = _group_cases(db, snapshot, cases, settings)
        coverage = self._each("Reading cases", partial(self._read_group, settings), groups)
        files = [load_arrays(self._output(f"groups/{group.number}")) for group in groups]
        legs = join([file["legs"] for file in files], CASE_LEG)
        boxes = join([file["boxes"] for file in files], BOX)
        if algorithm == "irq":
            members = np.split(np.arange(len(legs)), group_bounds(legs["case"])[1:])[:-1]
        else:
            work = sft.estimate_work(boxes, legs["fixes"])
            members = sft.build_leaves(
                boxes, work, *leaf_limits(settings, work.sum()), settings.sft_resolution
            )
        for number, rows in enumerate(members):
            path = self.folder / f"leaves/{number}.legs"
            save_arrays(path, legs=take(legs, rows), boxes=take(boxes, rows))
        segments = int(legs["segments"].sum())
        self._keep(
            "plan", _Plan(algorithm, cases, join(coverage, COVERAGE), len(members), segments)
        )
        return len(members)

    def _read_group(self, settings: Settings, group: _Group) -> Array:
        with connect(settings) as db:
            bounds, fixes = Rosters(db, self.snapshot).fixes(group.entries)
        found = build_trajectories(fixes, bounds[group.bounds], group.cases, settings)
        found.legs["group"] = group.number
        path = self.folder / f"groups/{group.number}"
        save_arrays(path, encoded=found.encoded, legs=found.legs, boxes=found.boxes)
        return found.coverage

    def _join_leaf(self, number: int) -> None:
        leaf = load_arrays(self._output(f"leaves/{number}.legs"))
        groups = leaf["legs"]["group"]
        encoded = {
            group: load_arrays(self._output(f"groups/{group}"))["encoded"].data
            for group in np.unique(groups).tolist()
        }
        with connect(self.settings) as db:
            stretches, counts = leaves.join_leaf(
                db,
                self.snapshot,
                PackedLegs(leaf["legs"], groups, encoded),
                leaf["boxes"],
                Scoring.of(self.settings),
                self.settings.chunk_fixes,
            )
        self._keep(f"leaves/{number}.counts", counts)
        save_arrays(self.folder / f"leaves/{number}.stretches", stretches=stretches)

    def _merge(self) -> Findings:
        from sicd_core.pipeline.assemble import assemble

        plan: _Plan = self._recall("plan")
        counts, found = Counter[str](), []
        for number in range(plan.leaves):
            found.append(load_arrays(self._output(f"leaves/{number}.stretches"))["stretches"])
            counts.update(self._recall(f"leaves/{number}.counts"))
        scoring = Scoring.of(self.settings)
        merged = _merge_by_case(
            found, len(plan.cases), scoring, self.settings.chunk_fixes // 64 + 1
        )
        figures = {"algorithm": plan.algorithm, "leaves": plan.leaves, "segments": plan.segments}
        with connect(self.settings) as db:
            rosters = Rosters(db, self.snapshot)
            return assemble(
                rosters, plan.cases, plan.coverage, merged, figures, counts, self.settings
            )


def _group_cases(
    db: Database, snapshot: Snapshot, cases: list[Case], settings: Settings
) -> tuple[list[Case], list[_Group]]:
    """The cases in the order that numbers them, in groups of about half a chunk of fixes."""
    if repeated := [
        name for name, count in Counter(case.case_id for case in cases).items() if count > 1
    ]:
        raise InputError(f"Two cases have the case_id {repeated[0]!r}. Give each its own.")
    table = np.zeros(len(cases), _CASE)
    table["key"] = person_keys(pa.array([case.person_id for case in cases], pa.string()))
    table["start"] = [0 if case.start is None else max(case.start, 0) for case in cases]
    table["end"] = [_FOREVER if case.end is None else case.end for case in cases]
    # Cases that are stored close together are then read together.
    order = np.lexsort((table["key"], table["start"] // DAY))
    cases, table = [cases[i] for i in order], take(table, order)
    table["number"] = np.arange(len(table))

    first_day, last_day = table["start"] // DAY, (table["end"] - 1) // DAY
    partitions = snapshot.between(first_day.min(initial=_FOREVER), last_day.max(initial=0))
    entries = Rosters(db, snapshot).entries(partitions, np.array(table["key"]))
    entries = take(entries, np.argsort(entries["key"], kind="stable"))
    # A person's first entry names them, so that one search finds both person and day.
    keys = np.array(entries["key"])
    place = np.searchsorted(keys, keys) << 32 | entries["period"]
    person, stop = (np.searchsorted(keys, table["key"], side) for side in ("left", "right"))
    starts = np.minimum(np.searchsorted(place, (person << 32) + first_day), stop)
    stops = np.clip(np.searchsorted(place, (person << 32) + last_day, "right"), starts, stop)

    # A short track still costs a whole document.
    fixes_before = bounds_of(np.maximum(entries["fixes"], settings.block_fixes))
    sizes = fixes_before[stops] - fixes_before[starts]
    return cases, [
        _Group(
            number,
            table[span],
            bounds_of(stops[span] - starts[span]),
            take(entries, spread(starts[span], stops[span])),
        )
        for number, span in enumerate(slices(pack(sizes, settings.chunk_fixes / 2)))
    ]


def _merge_by_case(
    found: list[Array], case_count: int, scoring: Scoring, most_stretches: int
) -> list[tuple[Columns, Columns]]:
    """Merge a few cases at a time, so that a crowd's stretches need not fit in memory at once."""
    cases = [np.array(stretches["case"]) for stretches in found]
    sizes = sum((np.bincount(c, minlength=case_count) for c in cases), np.zeros(case_count, int))

    def merge(span: slice) -> tuple[Columns, Columns]:
        parts = [
            stretches[slice(*np.searchsorted(case, [span.start, span.stop]))]
            for stretches, case in zip(found, cases, strict=True)
        ]
        return merge_stretches(join(parts, STRETCH), scoring)

    return in_threads(merge, slices(pack(sizes, most_stretches)) or [slice(0, 0)])
