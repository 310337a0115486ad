"""Places that people know by name."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """A circle, in degrees and metres."""

    name: str
    longitude: float
    latitude: float
    radius: float = 50.0
