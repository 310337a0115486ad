"""Where and at what hours the most people were exposed."""

from typing import Any

import numpy as np
import pandas as pd

CELL_METRES = 60
METRES_PER_DEGREE = 111_195
WEEK_HOURS = 7 * 24
_EPOCH_HOUR = 3 * 24  # 1970 began on a Thursday


def busiest_places(episodes: pd.DataFrame, most: int) -> list[dict[str, Any]]:
    """The places with the most people exposed: each a grid cell and the cells around it.

    `episodes` has person, case, longitude, latitude, and start and end in local seconds.
    """
    north = episodes.latitude.to_numpy(float) * METRES_PER_DEGREE / CELL_METRES
    east = episodes.longitude.to_numpy(float) * METRES_PER_DEGREE / CELL_METRES
    # One scale for each whole degree of latitude keeps the columns of neighbouring rows in line.
    east *= np.cos(np.radians(episodes.latitude.to_numpy(float).round()))
    cells = episodes.groupby([np.floor(east), np.floor(north)])
    unclaimed = dict(cells.indices)
    places = []
    for x, y in cells.person.nunique().nlargest(most * 9).index:
        if (x, y) in unclaimed:
            around = [(x + dx, y + dy) for dx in (-1, 0, 1) for dy in (-1, 0, 1)]
            places.append(np.concatenate([unclaimed.pop(c) for c in around if c in unclaimed]))
    people = episodes.person.to_numpy()
    places.sort(key=lambda members: -len(set(people[members])))
    return [_describe(episodes.iloc[members]) for members in places[:most]]


def people_by_hour(episodes: pd.DataFrame) -> list[int]:
    """The people exposed in each hour of the week, from Monday 00:00."""
    hours = _hours(episodes)
    return _people_in(hours.assign(hour=(hours.hour + _EPOCH_HOUR) % WEEK_HOURS), WEEK_HOURS)


def _describe(episodes: pd.DataFrame) -> dict[str, Any]:
    hours = _hours(episodes)
    return {
        "lon": round(episodes.longitude.median(), 5),
        "lat": round(episodes.latitude.median(), 5),
        "people": episodes.person.unique().tolist(),
        "cases": episodes.case.nunique(),
        "start": int(episodes.start.min()),
        "end": int(episodes.end.max()),
        "hours": _people_in(hours.assign(hour=hours.hour % 24), 24),
    }


def _hours(episodes: pd.DataFrame) -> pd.DataFrame:
    """A row for each clock hour of each episode, up to a week of them."""
    first = episodes.start.to_numpy() // 3600
    spans = ((episodes.end.to_numpy() - 1) // 3600 - first + 1).clip(1, WEEK_HOURS)
    steps = np.arange(spans.sum()) - (spans.cumsum() - spans).repeat(spans)
    return pd.DataFrame(
        {"person": episodes.person.to_numpy().repeat(spans), "hour": first.repeat(spans) + steps}
    )


def _people_in(hours: pd.DataFrame, length: int) -> list[int]:
    return np.bincount(hours.drop_duplicates().hour, minlength=length).tolist()
