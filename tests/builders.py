"""Tiny tracks, in seconds from a start and metres from an origin."""

import numpy as np
import pandas as pd

START = 1_710_403_200  # 2024-03-14 08:00 UTC
MIDNIGHT = 16 * 3600  # seconds from START
MADRID = (-3.6835, 40.4153)
METRES_PER_DEGREE = 6_371_008.8 * np.pi / 180


def track(person, seconds, east=0.0, north=0.0, origin=MADRID):
    seconds, east, north = np.broadcast_arrays(np.atleast_1d(seconds), east, north)
    lon = origin[0] + east / METRES_PER_DEGREE / np.cos(np.radians(origin[1]))
    lat = origin[1] + north / METRES_PER_DEGREE
    over_the_pole = np.abs(lat) > 90
    lat = np.where(over_the_pole, np.copysign(180, lat) - lat, lat)
    lon = (lon + 180 * over_the_pole + 180) % 360 - 180
    return pd.DataFrame(
        {
            "person_id": person,
            "timestamp": at(seconds),
            "longitude": lon.round(7),
            "latitude": lat.round(7),
        }
    )


def at(seconds):
    return pd.to_datetime(START + seconds, unit="s", utc=True)


def every(step, until, since=0):
    return np.arange(since, until + 1, step)


def together(*tracks):
    return pd.concat(tracks, ignore_index=True)


def cases_of(*people):
    return pd.DataFrame({"person_id": people})


def seconds_of(fixes):
    return (fixes["timestamp"].dt.as_unit("s").astype("int64") - START).tolist()
