"""One SFT leaf: read its candidates from the store, and join them with its legs."""

from collections import Counter

import numpy as np

from sicd_core.base.arrays import Array, join, take
from sicd_core.index.boxes import widen
from sicd_core.query.candidates import find_candidates
from sicd_core.query.join import score_pairs
from sicd_core.query.pruning import OUTCOMES
from sicd_core.query.records import STRETCH, Scoring
from sicd_core.store.catalog import Snapshot
from sicd_core.store.connection import Database
from sicd_core.store.scans import PackedLegs, blocks_near, find_blocks, read_blocks

_CHUNKS_AT_ONCE = 4
_FIXES_A_MEETING = 8  # a meeting of two legs can yield a stretch for each segment


def join_leaf(
    db: Database,
    snapshot: Snapshot,
    cases: PackedLegs,
    boxes: Array,
    scoring: Scoring,
    chunk_fixes: int,
) -> tuple[Array, Counter[str]]:
    """The leaf's stretches by case, and its counts.

    Its candidates are read once. Only if they exceed a few chunks is it done in parts, by time.
    """
    windows = widen(boxes, scoring.metres, scoring.seconds)
    most_meetings = chunk_fixes // _FIXES_A_MEETING
    found, counts = [], Counter[str]()
    pending = [(np.arange(len(boxes)), find_blocks(db, snapshot, windows, scoring.bridge))]
    while pending:
        members, blocks = pending.pop()
        fixes = int(blocks["block"]["fixes"].sum())
        if fixes > _CHUNKS_AT_ONCE * chunk_fixes and len(members) > 1:
            by_time = members[np.argsort(windows["first"][members], kind="stable")]
            for half in map(np.sort, np.array_split(by_time, 2)):
                pending.append((half, blocks_near(blocks, take(windows, half), scoring.bridge)))
            continue
        people = read_blocks(db, snapshot, blocks)
        counts.update(blocks_read=len(blocks), fixes_read=fixes)
        own, near = cases.take(members), take(windows, members)
        for lot in find_candidates(own.legs, near, people.legs, scoring, most_meetings):
            stretches, outcomes = score_pairs(lot, own, people, scoring)
            found.append(stretches)
            counts.update(dict(zip(OUTCOMES, outcomes.tolist(), strict=True)))
            counts.update(candidates=int(outcomes.sum()))
    stretches = join(found, STRETCH)
    return take(stretches, np.argsort(stretches["case"], kind="stable")), counts
