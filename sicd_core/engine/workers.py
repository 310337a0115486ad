"""Run independent units of work, in threads or on Spark."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from sicd_core.base.compiled import Item, Result, in_threads, thread_count
from sicd_core.settings import Settings
from sicd_core.settings.engine import EngineSettings

if TYPE_CHECKING:
    from sicd_core.engine.spark import Application

_LEAVES_A_CORE = 4  # so that the other cores have work while one is on a slow leaf
_MOST_ROUNDS = 2  # the same for threads, to which reading a block twice costs more than waiting

# Told the stage's name, the units done and the units in all.
progress: ContextVar[Callable[[str, int, int], None]] = ContextVar(
    "progress", default=lambda stage, done, total: None
)
_kept: ContextVar[tuple[list[object], Application] | None] = ContextVar("kept", default=None)


@contextmanager
def engine_in_use(settings: Settings) -> Iterator[Application | None]:
    """Let all stages inside share one Spark application, which starts when first needed."""
    wanted = [getattr(settings, name) for name in EngineSettings.model_fields]
    kept = _kept.get()
    if settings.engine == "local":
        yield None
    elif kept and kept[0] == wanted:
        yield kept[1]
    else:
        from sicd_core.engine.spark import Application

        application = Application(settings)
        token = _kept.set((wanted, application))
        try:
            yield application
        finally:
            _kept.reset(token)
            application.stop()


def run_units(
    settings: Settings, stage: str, work: Callable[[Item], Result], units: Sequence[Item]
) -> list[Result]:
    """`work` of each unit, in order. It must be picklable and safe to repeat.

    Units and results are small: fixes travel through the staging folder and MongoDB.
    """
    if not units:
        return []
    report, done = progress.get(), itertools.count(1)
    report(stage, 0, len(units))

    def work_and_report(unit: Item) -> Result:
        result = work(unit)
        report(stage, next(done), len(units))
        return result

    with engine_in_use(settings) as spark:
        if spark:
            return spark.run(settings, stage, work, units, lambda n: report(stage, n, len(units)))
    return in_threads(work_and_report, units)


def leaf_limits(settings: Settings, work: float, most: int | None = None) -> tuple[float, int]:
    """The leaf size and the most leaves. Unless they are set, they suit the cores, or `most`."""
    if {"leaf_size", "max_leaves"} & settings.model_fields_set:
        return settings.leaf_size, settings.max_leaves
    with engine_in_use(settings) as spark:
        if spark:
            wanted = _LEAVES_A_CORE * spark.cores
            return min(settings.leaf_size, max(work / wanted, 1)), max(settings.max_leaves, wanted)
    if most or work <= settings.leaf_size:
        return settings.leaf_size, most or settings.max_leaves
    # Whole rounds, so that no thread waits for a last leaf.
    rounds = min(math.ceil(work / settings.leaf_size / thread_count()), _MOST_ROUNDS)
    return work / (rounds * thread_count()), settings.max_leaves
