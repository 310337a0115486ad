"""One SFT leaf: read its candidates from the store, and join them with its segments."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from sicd_core.arrays import Array, group_bounds, join, slices, take
from sicd_core.index.boxes import widen
from sicd_core.query.join import Side, find_meetings, score_pairs
from sicd_core.query.pruning import OUTCOMES
from sicd_core.query.records import STRETCH, Scoring
from sicd_core.store.catalog import Snapshot
from sicd_core.store.connection import Database
from sicd_core.store.scans import blocks_near, find_blocks, read_blocks
from sicd_core.tracks import FIX, gather

_CHUNKS_AT_ONCE = 4


def join_leaf(
    db: Database,
    snapshot: Snapshot,
    queries: Array,
    boxes: Array,
    fixes_of_group: Callable[[int], Array],
    scoring: Scoring,
    chunk_fixes: int,
) -> tuple[Array, Counter[str]]:
    """The leaf's stretches by case, and its counts.

    Its candidates are read once. Only if they exceed a few chunks is it done in parts, by time.
    """
    windows = widen(boxes, scoring.metres, scoring.seconds)
    found, counts = [], Counter[str]()
    pending = [(np.arange(len(queries)), find_blocks(db, snapshot, windows, scoring.bridge))]
    while pending:
        members, blocks = pending.pop()
        if blocks["fixes"].sum() > _CHUNKS_AT_ONCE * chunk_fixes and len(members) > 1:
            by_time = members[np.argsort(windows["first"][members], kind="stable")]
            for half in map(np.sort, np.array_split(by_time, 2)):
                pending.append((half, blocks_near(blocks, take(windows, half), scoring.bridge)))
            continue
        candidates = read_blocks(db, snapshot, blocks)
        counts.update(blocks_read=len(blocks), fixes_read=len(candidates.fixes))
        part = take(queries, members), take(windows, members)
        for own, meetings, pairs in find_meetings(*part, candidates, scoring, chunk_fixes):
            cases = _with_fixes(own, meetings.own, fixes_of_group)
            stretches, outcomes = score_pairs(pairs, meetings, cases, candidates, scoring)
            found.append(stretches)
            counts.update(
                dict(zip(OUTCOMES, outcomes.tolist(), strict=True)), candidates=len(pairs)
            )
    stretches = join(found, STRETCH)
    return take(stretches, np.argsort(stretches["case"], kind="stable")), counts


def _with_fixes(queries: Array, met: Array, fixes_of_group: Callable[[int], Array]) -> Side:
    """Fetch the fixes of the segments that met someone, and point those segments at them."""
    needed = np.flatnonzero(np.bincount(met, minlength=1))
    pieces, offset = [], 0
    for group in slices(group_bounds(queries["group"][needed])):
        rows = needed[group]
        leads = queries["lead"][rows]
        source = fixes_of_group(int(queries["group"][rows[0]]))
        bounds, fixes = gather(source, leads, queries["stop"][rows])
        for field in ("lead", "start", "stop"):
            queries[field][rows] += offset + bounds[:-1] - leads
        pieces.append(fixes)
        offset += len(fixes)
    return Side(queries, join(pieces, FIX))
