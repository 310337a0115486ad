"""A user's GeoJSON, reduced to what the page's maps draw."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sicd_core.base.errors import InputError

MAX_FILE_BYTES = 100_000_000
MAX_DRAWN_BYTES = 4_000_000


def read_base_map(path: Path) -> dict[str, list[Any]]:
    """`lines` and `areas` as lists of positions, and `names` as (longitude, latitude, name)."""
    try:
        path = path.expanduser()
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(_too_large(path))
        drawn: dict[str, list[Any]] = {"lines": [], "areas": [], "names": []}
        for kind, shape in _shapes(json.loads(path.read_bytes()), None):
            drawn[kind].append(shape)
    except OSError as error:
        raise InputError(f"The base map {path.name} cannot be read: {error.strerror}.") from None
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
        raise InputError(f"The base map {path.name} is not GeoJSON in WGS 84 degrees.") from None
    if len(json.dumps(drawn, separators=(",", ":"))) > MAX_DRAWN_BYTES:
        raise InputError(_too_large(path))
    return drawn


def _too_large(path: Path) -> str:
    return f"The base map {path.name} is too large for the page. Clip or simplify it."


def _shapes(item: dict[str, Any] | None, name: Any) -> Iterator[tuple[str, Any]]:
    if item is None:
        return
    match item["type"]:
        case "FeatureCollection" | "GeometryCollection":
            for part in item.get("features") or item.get("geometries") or ():
                yield from _shapes(part, name)
        case "Feature":
            yield from _shapes(item["geometry"], (item.get("properties") or {}).get("name"))
        case "MultiPoint" | "MultiLineString" | "MultiPolygon" as kind:
            for part in item["coordinates"]:
                yield from _shapes({"type": kind.removeprefix("Multi"), "coordinates": part}, name)
        case "Point":
            if name:
                yield "names", [*_position(item["coordinates"]), str(name)]
        case "LineString":
            yield "lines", [_position(point) for point in item["coordinates"]]
        case "Polygon":
            for ring in item["coordinates"]:
                yield "areas", [_position(point) for point in ring]
        case _:
            raise ValueError


def _position(point: list[float]) -> list[float]:
    longitude, latitude = point[:2]
    if not (math.fabs(longitude) <= 180 and math.fabs(latitude) <= 90):
        raise ValueError
    return [round(longitude, 5), round(latitude, 5)]
