"""Screening: plan the SFT, join each leaf, and merge. IRQ is the plan with a leaf for each case."""

from __future__ import annotations

import shutil
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from sicd_core.base.arrays import Array, group_bounds, join, load_arrays, save_arrays, take
from sicd_core.engine.staging import StagedRun
from sicd_core.engine.workers import leaf_limits, run_units
from sicd_core.index import sft
from sicd_core.index.boxes import BOX
from sicd_core.model.cases import Case
from sicd_core.model.findings import Findings
from sicd_core.pipeline.screening import leaves
from sicd_core.pipeline.screening.units import CaseUnit, group_cases
from sicd_core.privacy.pseudonyms import stored_case
from sicd_core.query.merge import merge_leaves
from sicd_core.query.records import CASE_LEG, Scoring
from sicd_core.query.trajectories import COVERAGE, build_trajectories
from sicd_core.settings import Settings
from sicd_core.store.connection import connect
from sicd_core.store.rosters import Rosters
from sicd_core.store.scans import PackedLegs, check_element_count

Algorithm = Literal["irjq", "irq"]

_FIXES_A_STRETCH = 64  # merging a stretch takes as much memory as reading a few dozen fixes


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


class Screening(StagedRun):
    """Each stage is safe to repeat, and all see the store as `plan` found it."""

    kind = "screening"

    def plan(self, cases: Sequence[Case], algorithm: Algorithm = "irjq") -> int:
        """Segment the cases, and share their legs out. Returns the number of leaves."""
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
        from sicd_core.pipeline.screening.onward import trace_onward

        return trace_onward(self._merge(), self.settings, self._screen_generation)

    def _screen_generation(self, generation: int, cases: list[Case]) -> Findings:
        later = Screening(self.settings, self.name)
        later.folder = self.folder / f"generation-{generation}"
        later._keep("snapshot", self.snapshot)
        later.join_leaves(later._plan(cases, "irjq"))
        return later._merge()

    def _each(self, stage: str, work: Any, pieces: Sequence[Any]) -> list[Any]:
        return run_units(self.settings, stage, work, pieces)

    def _plan(self, cases: list[Case], algorithm: Algorithm) -> int:
        for name in ("groups", "leaves"):
            shutil.rmtree(self.folder / name, ignore_errors=True)
        snapshot = self.snapshot
        settings = snapshot.settle(self.settings)
        with connect(settings) as db:
            check_element_count(db, snapshot)
            cases, groups = group_cases(db, snapshot, cases, settings)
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

    def _read_group(self, settings: Settings, group: CaseUnit) -> Array:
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
        from sicd_core.pipeline.screening.assemble import assemble

        plan: _Plan = self._recall("plan")
        counts, found = Counter[str](), []
        for number in range(plan.leaves):
            found.append(load_arrays(self._output(f"leaves/{number}.stretches"))["stretches"])
            counts.update(self._recall(f"leaves/{number}.counts"))
        most_stretches = self.settings.chunk_fixes // _FIXES_A_STRETCH + 1
        merged = merge_leaves(found, len(plan.cases), Scoring.of(self.settings), most_stretches)
        figures = {"algorithm": plan.algorithm, "leaves": plan.leaves, "segments": plan.segments}
        with connect(self.settings) as db:
            rosters = Rosters(db, self.snapshot)
            return assemble(
                rosters, plan.cases, plan.coverage, merged, figures, counts, self.settings
            )
