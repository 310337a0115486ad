"""Columns of times as seconds, in UTC or on the clocks of a zone."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from sicd_core.base.arrays import Array

HOUR, DAY = 3600, 86_400
NEVER = np.iinfo(np.int64).min  # a missing time, as NumPy stores it


def seconds(times: pd.Series) -> Array:
    return times.to_numpy("datetime64[s]").view(np.int64)


def timestamps(times: Array) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(times.view("datetime64[s]"), tz="UTC")


def utc_offsets(times: Array, zone: tzinfo) -> Array:
    """The seconds by which the zone is ahead of UTC at each time, or 0 where it is missing."""
    if str(zone) == "UTC":
        return np.zeros(len(times), np.int64)
    known = times != NEVER
    codes, minutes = pd.factorize(np.where(known, times // 60 * 60, 0))
    local = timestamps(minutes).tz_convert(zone).tz_localize(None)
    return (local.to_numpy("datetime64[s]").view(np.int64) - minutes)[codes] * known


def on_the_clock(times: Array, zone: tzinfo) -> Array:
    """Seconds since 1970 as the zone's clocks count them."""
    return times + utc_offsets(times, zone)


def local_dates(times: Array, zone: tzinfo, days_later: int = 0) -> Array:
    return (on_the_clock(times, zone) // DAY + days_later).view("datetime64[D]")
