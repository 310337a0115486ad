"""Coordinates in other systems, converted to WGS 84."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from sicd_core.base.errors import InputError, SettingsError

if TYPE_CHECKING:
    from sicd_core.readers.tables.table import Floats

    Pair = tuple[Floats, Floats]

# The Krasovsky 1940 ellipsoid, on which GCJ-02 is defined.
_RADIUS, _ECCENTRICITY_SQUARED = 6_378_245.0, 0.00669342162296594323


def to_wgs84(x: Floats, y: Floats, crs: str, file: str) -> Pair:
    with np.errstate(invalid="ignore", over="ignore"):
        if crs == "bd09":
            x, y = _invert(_bd09_from_gcj02, x, y)
        if crs in ("bd09", "gcj02"):
            in_china = (x >= 72.004) & (x <= 137.8347) & (y >= 0.8293) & (y <= 55.8271)
            lon, lat = _invert(_gcj02_from_wgs84, x, y)
            return np.where(in_china, lon, x), np.where(in_china, lat, y)
    transformer = _transformer(crs)
    like_degrees = (abs(x) <= 180) & (abs(y) <= 90) & ((x != 0) | (y != 0))
    if transformer.source_crs.is_projected and like_degrees.mean() > 0.5:
        raise InputError(
            f"{file} seems to hold degrees, but --crs {crs} is a projected system. "
            "Ingest this file without --crs."
        )
    return transformer.transform(x, y)


@cache
def _transformer(crs: str) -> Any:
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except ProjError:
        transformer = None
    system = transformer and transformer.source_crs
    if not system or not (system.is_projected or system.is_geographic):
        raise SettingsError(f"--crs: {crs} is not a known map coordinate system. Check the code.")
    return transformer


def _invert(forward: Callable[[Floats, Floats], Pair], x: Floats, y: Floats) -> Pair:
    """Both shifts vary slowly with place, so four corrections reach a millimetre."""
    lon, lat = x, y
    for _ in range(4):
        shifted_x, shifted_y = forward(lon, lat)
        lon, lat = lon + (x - shifted_x), lat + (y - shifted_y)
    return lon, lat


def _gcj02_from_wgs84(lon: Floats, lat: Floats) -> Pair:
    x, y = lon - 105, lat - 35

    def waves(degrees: Floats, *terms: tuple[float, float]) -> Any:
        return 2 / 3 * sum(size * np.sin(np.pi * degrees * rate) for size, rate in terms)

    shared = 0.1 * x * y + waves(x, (20, 6), (20, 2))
    east = 300 + x + 2 * y + 0.1 * x * x + 0.1 * np.sqrt(abs(x)) + shared
    east += waves(x, (20, 1), (40, 1 / 3), (150, 1 / 12), (300, 1 / 30))
    north = -100 + 2 * x + 3 * y + 0.2 * y * y + 0.2 * np.sqrt(abs(x)) + shared
    north += waves(y, (20, 1), (40, 1 / 3), (160, 1 / 12), (320, 1 / 30))
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(lat)) ** 2
    parallel_radius = _RADIUS / np.sqrt(flattening) * np.cos(np.radians(lat))
    meridian_radius = _RADIUS * (1 - _ECCENTRICITY_SQUARED) / flattening**1.5
    return lon + np.degrees(east / parallel_radius), lat + np.degrees(north / meridian_radius)


def _bd09_from_gcj02(lon: Floats, lat: Floats) -> Pair:
    radius = np.hypot(lon, lat) + 2e-5 * np.sin(np.radians(3000 * lat))
    angle = np.arctan2(lat, lon) + 3e-6 * np.cos(np.radians(3000 * lon))
    return radius * np.cos(angle) + 0.0065, radius * np.sin(angle) + 0.006
