"""Ingest: read, filter noise, segment, index, and publish all of it in one commit."""

from __future__ import annotations

import hashlib
import shutil
import time
import uuid
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from sicd_core.base.arrays import load_arrays, save_arrays
from sicd_core.base.files import private_dir, whole_file
from sicd_core.base.table_files import concatenate_csv, write_csv
from sicd_core.engine.staging import StagedRun
from sicd_core.engine.workers import run_units
from sicd_core.model.fixes import Fixes
from sicd_core.model.tracks import FRESH, NOISE, Tracks
from sicd_core.pipeline.ingest import units
from sicd_core.pipeline.ingest.units import Swap, Unit
from sicd_core.privacy import audit, pseudonyms
from sicd_core.readers import ReadUnit, Tally, read_frame, read_unit, split_inputs
from sicd_core.settings import Settings
from sicd_core.settings.method import StoreSettings
from sicd_core.store import catalog
from sicd_core.store.connection import ConnectionLost, connect
from sicd_core.store.schema import create_indexes

if TYPE_CHECKING:
    import pandas as pd

SPIKE = "speed spike"
SECOND_TAKEN = "another position in the same second"
REPEAT = "repeated or already stored"

_STORED = "stored"
_ATTEMPTS = 20  # of several ingests at once, one wins each round
_RECONNECTIONS = 2


@dataclass(frozen=True)
class IngestSummary:
    """rows_read - stay_rows + stay_fixes = stored + all that was set aside."""

    files: int
    rows_read: int
    stay_rows: int
    stay_fixes: int
    stored: int
    set_aside: dict[str, int]  # by reason
    set_aside_folder: str | None  # where those rows can be looked up
    warnings: list[str]

    def as_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class _Plan:
    built_with: dict[str, Any]
    spills: list[Path]
    units: list[Unit]


@dataclass(frozen=True)
class _Reading:
    """What one call of `read` staged."""

    tally: Tally
    days: list[int]


def ingest(source: Sequence[Path] | pd.DataFrame, settings: Settings) -> IngestSummary:
    """Store these files or this table, wholly or not at all."""
    with Ingest.once(settings) as run:
        with connect(settings) as db:
            catalog.read_snapshot(db).settle(settings)  # refuse before the long part
        if isinstance(source, Sequence):
            audit.record_ingest(settings, source)
            run.read(source)
        else:
            run.read_table(source)
        return run.publish()


class Ingest(StagedRun):
    """Each stage is safe to repeat. `publish` does in memory whichever have not been run."""

    kind = "ingest"

    def read(self, paths: Sequence[Path]) -> Tally:
        """Stage some files. If one of them is refused, none is staged."""
        portions = split_inputs([Path(path).absolute() for path in paths], self.settings)
        return self._stage(
            repr([str(path) for path in paths]),
            lambda draft: run_units(
                self.settings,
                "Reading",
                partial(self._read_unit, draft),
                list(enumerate(portions)),
            ),
        )

    def read_table(self, frame: pd.DataFrame) -> Tally:
        def spill(draft: Path) -> list[Tally]:
            tally = Tally()
            self._spill(read_frame(frame, self.settings, tally, self._scratch), draft, 0)
            return [tally]

        return self._stage(uuid.uuid4().hex, spill)

    def filter_noise(self) -> None:
        self._each_unit("Filtering noise", self._filter_to_file, self._begin())

    def segment(self) -> None:
        self._each_unit("Segmenting", self._segment_to_file, self._recall("plan"))

    def index(self) -> None:
        self._keep("swaps", self._each_unit("Indexing", self._index_file, self._recall("plan")))

    def publish(self) -> IngestSummary:
        """Commit. If another run changed the same days meanwhile, merge with them anew."""
        conflicts = outages = 0
        while not self._has("summary"):
            try:
                if not self._has("swaps"):
                    self._keep("swaps", self._each_unit("Storing", self._store, self._begin()))
                self._commit()
            except catalog.Superseded:
                (self.folder / "swaps").unlink(missing_ok=True)
                if (conflicts := conflicts + 1) == _ATTEMPTS:
                    raise
            except ConnectionLost:
                if (outages := outages + 1) > _RECONNECTIONS:
                    raise
                time.sleep(1)
        # All is stored by now, and what is not swept here the next ingest sweeps.
        with suppress(ConnectionLost), connect(self.settings) as db:
            catalog.release(db, self.snapshot)
            catalog.sweep(db)
        summary: IngestSummary = self._recall("summary")
        return summary

    @property
    def _scratch(self) -> Path:
        return private_dir(self.folder / "scratch")

    def _stage(self, identity: str, spill: Callable[[Path], list[Tally]]) -> Tally:
        name = hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:16]
        draft, staged = self.folder / f"reading-{name}", self.folder / f"read-{name}"
        shutil.rmtree(draft, ignore_errors=True)
        try:
            tally = Tally()
            for part in spill(private_dir(draft)):
                tally.add(part)
            tally.check()
            days = {
                day for path in draft.glob("*.arrow") for day in Tracks.load(path).days[[0, -1]]
            }
            self._keep(f"{draft.name}/reading", _Reading(tally, sorted(map(int, days))))
            for outdated in ("swaps", "summary"):
                (self.folder / outdated).unlink(missing_ok=True)
            shutil.rmtree(staged, ignore_errors=True)
            draft.rename(staged)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return tally

    def _read_unit(self, draft: Path, numbered: tuple[int, ReadUnit]) -> Tally:
        number, portion = numbered
        tally = Tally()
        self._spill(read_unit(portion, self.settings, tally, self._scratch), draft, number)
        return tally

    def _spill(self, chunks: Iterable[Fixes], draft: Path, portion: int) -> None:
        for number, chunk in enumerate(chunks):
            if len(chunk):
                tracks = Tracks.from_fixes(pseudonyms.stored_fixes(chunk, self.settings))
                tracks.save(draft / f"{portion}-{number}.arrow")

    def _begin(self) -> _Plan:
        (self.folder / "swaps").unlink(missing_ok=True)
        shutil.rmtree(self.folder / "units", ignore_errors=True)
        with connect(self.settings) as db:
            snapshot = self._lease(db)
            built_with = snapshot.settle(self.settings).model_dump(
                include={*StoreSettings.model_fields}
            )
            create_indexes(db)
        spills = sorted(self.folder.glob("read-*/*.arrow"))
        plan = _Plan(
            built_with, spills, units.plan_units(snapshot, spills, self.settings.chunk_fixes)
        )
        self._keep("plan", plan)
        return plan

    def _settled(self, plan: _Plan) -> Settings:
        """The plan holds only the store's settings, since it is kept on disk without secrets."""
        return self.settings.replace(**plan.built_with)

    def _each_unit(self, stage: str, work: Callable[[_Plan, int], Any], plan: _Plan) -> list[Any]:
        return run_units(self.settings, stage, partial(work, plan), range(len(plan.units)))

    def _store(self, plan: _Plan, number: int) -> Swap:
        tracks = self._filter(plan, number)
        segmented = units.segment_unit(tracks, self._settled(plan))
        return self._index(plan, number, tracks, segmented)

    def _filter(self, plan: _Plan, number: int) -> Tracks:
        unit, spills = plan.units[number], [Tracks.load(path) for path in plan.spills]
        with connect(self.settings) as db:
            given = units.load_unit(db, self.snapshot, unit, spills)
        tracks, lost = units.clean_unit(unit, given, plan.built_with["max_speed"])
        marks = tracks.fixes["flags"] & (FRESH | NOISE)
        aside = {SPIKE: tracks.where(marks == FRESH | NOISE), SECOND_TAKEN: lost}
        counts = {reason: len(rows.fixes) for reason, rows in aside.items()}
        self._keep(f"units/{number}.counts", counts | {_STORED: int((marks == FRESH).sum())})
        if any(counts.values()):
            tables = (
                rows.to_table().append_column("reason", pa.repeat(reason, counts[reason]))
                for reason, rows in aside.items()
                if counts[reason]
            )
            with whole_file(self.folder / f"units/{number}.csv") as draft:
                write_csv(tables, draft)
        return tracks

    def _index(
        self, plan: _Plan, number: int, tracks: Tracks, segmented: tuple[Tracks, Any]
    ) -> Swap:
        settings = self._settled(plan)
        with connect(settings) as db:
            return units.index_unit(
                db, self.snapshot, plan.units[number], tracks, segmented, settings
            )

    def _filter_to_file(self, plan: _Plan, number: int) -> None:
        self._filter(plan, number).save(self.folder / f"units/{number}.tracks")

    def _filtered(self, number: int) -> Tracks:
        tracks = Tracks.load(self._output(f"units/{number}.tracks"))
        return tracks.take(np.arange(len(tracks)))

    def _segment_to_file(self, plan: _Plan, number: int) -> None:
        _, segments = units.segment_unit(self._filtered(number), self._settled(plan))
        save_arrays(self.folder / f"units/{number}.segments", segments=segments)

    def _index_file(self, plan: _Plan, number: int) -> Swap:
        tracks = self._filtered(number)
        segments = load_arrays(self._output(f"units/{number}.segments"))["segments"].copy()
        return self._index(plan, number, tracks, (tracks.without(NOISE), segments))

    def _commit(self) -> None:
        plan: _Plan = self._recall("plan")
        readings: list[_Reading] = [
            self._recall(f"{folder.name}/reading") for folder in sorted(self.folder.glob("read-*"))
        ]
        summary = self._summarise(plan, readings)
        if plan.units:
            swap = Swap.concat(self._recall("swaps"))
            spans = {(unit.first_day - 1, unit.last_day + 2) for unit in plan.units}
            notes = [
                {
                    "text": pseudonyms.stored_note(text, reading.tally.files, self.settings),
                    "first_period": reading.days[0],
                    "last_period": reading.days[-1],
                }
                for reading in readings
                for text in reading.tally.warnings
                if reading.days
            ]
            with connect(self.settings) as db:
                catalog.commit(
                    db,
                    self.snapshot,
                    periods_read=np.concatenate([np.arange(*span) for span in spans]),
                    removed=swap.removed,
                    added=swap.added,
                    built_with=plan.built_with,
                    notes=notes,
                )
        self._keep("summary", summary)

    def _summarise(self, plan: _Plan, readings: list[_Reading]) -> IngestSummary:
        """Also saves the rows set aside, before the commit, since a full disk can stop that."""
        tally, counts = Tally(), Counter[str]()
        for reading in readings:
            tally.add(reading.tally)
        for number in range(len(plan.units)):
            counts.update(self._recall(f"units/{number}.counts"))
        counts[REPEAT] = tally.fixes - counts.total()
        stored = counts.pop(_STORED, 0)

        folder = self.settings.home / "set-aside" / self.name
        if tally.set_aside:
            tally.save_set_aside(private_dir(folder) / "rows.csv")
        if counts[SPIKE] or counts[SECOND_TAKEN]:
            with whole_file(folder / "fixes.csv") as draft:
                concatenate_csv(sorted(self.folder.glob("units/*.csv")), draft)
        return IngestSummary(
            files=len(tally.files),
            rows_read=tally.rows_read,
            stay_rows=tally.stay_rows,
            stay_fixes=tally.stay_fixes,
            stored=stored,
            set_aside=dict(+(Counter(tally.set_aside) + counts)),
            set_aside_folder=str(folder) if folder.exists() else None,
            warnings=list(dict.fromkeys(tally.warnings)),
        )
