"""Where estimates join a screening: one step in the plan, one in each leaf, one in the merge.

The stages call these unless `settings.bridge` is 0.
"""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.index.boxes import BOX
from sicd_core.pipeline.screening.columns import Listed, recorded_columns
from sicd_core.query.irjq import Recorded
from sicd_core.query.records import Scoring
from sicd_core.settings import Settings
from sicd_core.store.catalog import Snapshot
from sicd_core.store.connection import Database

PLANNED = np.dtype([("case", "i4")])  # what is shared out to the leaves
ESTIMATED = np.dtype([("case", "i4")])  # what the leaves find

# The columns of `merge` that hold the values of an enumeration. Findings have its names.
LABELS: dict[str, type[IntEnum]] = {}


class Planned(NamedTuple):
    rows: Array  # PLANNED, by case
    boxes: Array  # the BOX of each
    work: Array  # of each, in fixes of a case; the SFT weights it by crowding
    covered_hours: Array | None  # of each case, in place of its clock hours with a fix

    @classmethod
    def nothing(cls) -> "Planned":
        return cls(np.empty(0, PLANNED), np.empty(0, BOX), np.empty(0), None)


def plan(cases: Array, fixes: Array, bounds: Array, settings: Settings) -> Planned:
    """`fixes[bounds[i]:bounds[i + 1]]` are the stored days of `cases[i]`, with NOISE and LEAD.

    They are overwritten afterwards.
    """
    return Planned.nothing()


def join_leaf(
    db: Database, snapshot: Snapshot, rows: Array, boxes: Array, settings: Settings
) -> Array:
    """The ESTIMATED rows, by case, of one leaf's planned rows, which are by case too."""
    return np.empty(0, ESTIMATED)


def merge(
    cases: Array,
    planned: Array,
    estimated: Array,
    recorded: Recorded,
    scoring: Scoring,
    settings: Settings,
) -> Listed:
    """The pairs to list and their episodes, for a few cases.

    `estimated` holds their rows from one leaf after another. `recorded` has every pair with a
    match, or only the listed ones if the rule is `rate` or `top_k` is set.
    """
    listed = recorded_columns(recorded, recorded.pairs["listed"])
    listed.pairs["estimated_minutes"] = listed.pairs["peak_24h_minutes"]
    return listed
