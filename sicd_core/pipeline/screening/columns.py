"""The columns of Findings while they still hold numbers: for ids, times and labels alike."""

from typing import NamedTuple

import numpy as np

from sicd_core.base.arrays import Array, spread, take
from sicd_core.model.fixes import UNITS_PER_DEGREE
from sicd_core.query.irjq import Grounds, Recorded

Columns = dict[str, Array]


class Listed(NamedTuple):
    """Both have the columns `case` and `key`. A pair's episodes lie together, in time order."""

    pairs: Columns
    episodes: Columns


def recorded_columns(recorded: Recorded, wanted: Array) -> Listed:
    """The recorded values of the pairs that a mask selects."""
    rows = np.flatnonzero(wanted)
    pairs = take(recorded.pairs, rows)
    starts, stops = recorded.episode_bounds[rows], recorded.episode_bounds[rows + 1]
    episodes = take(recorded.episodes, spread(starts, stops))
    places = {"": "near", "start_": "start", "end_": "end"}
    return Listed(
        {
            "case": pairs["case"],
            "key": pairs["key"],
            "infected_rate": pairs["rate"],
            "exposure_minutes": pairs["exposure"] / 60,
            "peak_24h_minutes": pairs["peak"] / 60,
            "first_contact": pairs["first"],
            "last_contact": pairs["last"],
            "basis": np.where(pairs["listed"], Grounds.RECORDED, Grounds.ESTIMATED),
            "matched_fixes": pairs["matched"].astype(np.int64),
            "identical_fixes": pairs["identical"].astype(np.int64),
        },
        {
            "case": np.repeat(pairs["case"], stops - starts),
            "key": np.repeat(pairs["key"], stops - starts),
            "start": episodes["start"].copy(),
            "end": episodes["end"].copy(),
            "minutes": episodes["exposure"] / 60,
            "source": episodes["source"].copy(),
            "closest_m": episodes["closest_m"].copy(),
            "mean_m": episodes["mean_m"].copy(),
            **{
                prefix + name: episodes[f"{place}_{axis}"] / UNITS_PER_DEGREE
                for prefix, place in places.items()
                for name, axis in (("longitude", "lon"), ("latitude", "lat"))
            },
        },
    )
