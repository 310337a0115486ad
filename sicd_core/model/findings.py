"""What a screening found: all that the report is made from."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Findings:
    """The result of a screening. Times are UTC timestamps; ids are text.

    `contacts` has a row for each listed pair, by case and then person:

    - case_id, person_id
    - infected_rate, exposure_minutes, peak_24h_minutes: from the fixes as given
    - first_contact, last_contact: the first and the last matched fix, or the ends of the
      estimated exposure where no fix matched
    - estimated_minutes: the peak in 24 hours with gaps bridged; absent when bridging is off
    - basis: "recorded", or "estimated" when only the estimate lists the pair
    - matched_fixes: the case's fixes that the person matched
    - identical_fixes: those of them recorded by both in the same second at the same coordinates
    - generation: 1 for a contact of a confirmed case, 2 for a contact of such a contact

    `episodes` has a row for each encounter of a listed pair, by case, person and start:

    - case_id, person_id, start, end
    - minutes: the exposure in it
    - source: "recorded", "stated" (a stated stay on either side) or "estimated"
    - closest_m, mean_m: how far apart the two were
    - longitude, latitude: the case's position where they were closest
    - start_longitude, start_latitude, end_longitude, end_latitude: the case's, at both ends

    `cases` has a row for each case, screened or not:

    - case_id, person_id
    - start, end: the window, NaT on an open side
    - screened: false when the window holds no fix
    - note: why it was not screened, with similar ids if the person is unknown; else empty
    - fixes, first_fix, last_fix
    - covered_hours: the clock hours that hold a fix
    - window_hours: the clock hours of the window up to now; an open side ends with the track
    - generation: 1 for a confirmed case
    - source_case_id: for a later generation, the case that exposed this person; else empty

    `counts` holds the run's figures (leaves, candidates, pruning) and the store's state.
    """

    contacts: pd.DataFrame
    episodes: pd.DataFrame
    cases: pd.DataFrame
    counts: dict[str, Any] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
