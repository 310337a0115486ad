"""Cells that hold both a longitude and a latitude."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.readers.tables.values import NUMBER, numbers, trimmed

if TYPE_CHECKING:
    from sicd_core.readers.tables.table import Floats

_PAIRS = (
    rf"(?i)\bpoint\s*z?\s*\(\s*(?P<lon>{NUMBER})\s+(?P<lat>{NUMBER})",
    r"^(?:geo:|\(|https?://.*?[@=])?\s*(?P<lat>[-+]?\d+\.\d+°?\s?[NS]?)\s*[,; ]\s*"
    r"(?P<lon>[-+]?\d+\.\d+°?\s?[EW]?)(?:$|[),;?&/])",
    r"^(?:geo:)?(?P<lat>[^;]+?[NS°])[,; ]\s*(?P<lon>[^;]+[EW°])$",
    r"^(?P<lat>[^;]+);(?P<lon>[^;]+)$",
    r"^geo:(?P<lat>[^,]+),(?P<lon>[^,;]+)",
)


def positions(column: pa.Array) -> tuple[Floats, Floats]:
    """Longitudes and latitudes from cells that hold both: latitude first, but for WKT."""
    text = trimmed(column)
    lon, lat = np.full((2, len(text)), np.nan)
    for pattern in _PAIRS:
        left = np.flatnonzero(np.isnan(lon))
        pairs = pc.extract_regex(text.take(left), pattern)
        lon[left], lat[left] = (numbers(pc.struct_field(pairs, axis)) for axis in ("lon", "lat"))
    return lon, lat
