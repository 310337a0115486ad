"""Run independent pieces of work."""

import itertools
from collections.abc import Callable, Sequence
from contextvars import ContextVar

from sicd_core.compiled import Item, Result, in_threads
from sicd_core.settings import Settings

# Told the stage's name, the pieces done and the pieces in all.
progress: ContextVar[Callable[[str, int, int], None]] = ContextVar(
    "progress", default=lambda stage, done, total: None
)


def run_pieces(
    settings: Settings, stage: str, work: Callable[[Item], Result], pieces: Sequence[Item]
) -> list[Result]:
    """`work` of each piece, in order. It must be picklable and safe to repeat.

    Pieces and results are small: fixes travel through the staging folder and MongoDB.
    """
    if not pieces:
        return []
    report, done = progress.get(), itertools.count(1)
    report(stage, 0, len(pieces))

    def work_and_report(piece: Item) -> Result:
        result = work(piece)
        report(stage, next(done), len(pieces))
        return result

    return in_threads(work_and_report, pieces)
