"""Estimates in a screening: what the plan reads for them, and gives to each leaf."""

import numpy as np

from sicd_core.base.arrays import (
    Array,
    bounds_of,
    join,
    pack,
    slices,
    spread,
    take,
)
from sicd_core.estimate.cases import CASE_STAY, Whereabouts, locate_cases
from sicd_core.estimate.rides import TICK
from sicd_core.estimate.sharing import point_boxes
from sicd_core.estimate.stays.cutting import CONTEXT_DAYS
from sicd_core.index.boxes import BOX
from sicd_core.model.fixes import DAY
from sicd_core.pipeline.screening.units import find_entries
from sicd_core.settings import Settings
from sicd_core.store.rosters import Rosters

_FIXES_A_STAY = 10  # its work, in the SFT's terms


def locate(rosters: Rosters, cases: Array, settings: Settings) -> Whereabouts:
    """Where some cases stayed and moved. The days around a window help to locate its places."""
    around = cases.copy()
    around["start"] = np.maximum(cases["start"] - CONTEXT_DAYS * DAY, 0)
    around["end"] += CONTEXT_DAYS * DAY
    entries, starts, stops = find_entries(rosters, around)
    before, found = bounds_of(entries["fixes"]), []
    for span in slices(pack(before[stops] - before[starts], settings.chunk_fixes)):
        bounds, fixes = rosters.fixes(take(entries, spread(starts[span], stops[span])))
        bounds = bounds[bounds_of(stops[span] - starts[span])]
        found.append(locate_cases(cases[span], fixes, bounds, settings.bridge, settings.stay_gap))
    return joined(found)


def joined(many: list[Whereabouts]) -> Whereabouts:
    stays, ticks = [own.stays for own in many], [own.ticks for own in many]
    return Whereabouts(join(stays, CASE_STAY), join(ticks, TICK))


def for_the_sft(own: Whereabouts) -> tuple[Array, Array, Array]:
    """The case, the box and the work of each stay, and then of each tick."""
    stay, ticks = own.stays["stay"], own.ticks
    boxes = [
        point_boxes(stay["lon"], stay["lat"], stay["start"], stay["end"]),
        point_boxes(ticks["lon"], ticks["lat"], ticks["time"], ticks["time"]),
    ]
    work = np.repeat([_FIXES_A_STAY, 1], [len(stay), len(ticks)])
    return np.append(own.stays["case"], ticks["case"]), join(boxes, BOX), work


def in_leaf(own: Whereabouts, rows: Array) -> Whereabouts:
    """Those at these rising positions in `for_the_sft`."""
    stays = np.searchsorted(rows, len(own.stays))
    return Whereabouts(
        take(own.stays, rows[:stays]), take(own.ticks, rows[stays:] - len(own.stays))
    )
