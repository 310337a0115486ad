"""The priorities of the call list."""

from enum import IntEnum
from typing import Any

import numpy as np


class Priority(IntEnum):
    """In the order of the list. Those before `NOTIFY` are calls to make."""

    HIGH = 0
    MEDIUM = 1
    LOW = 2
    ONWARD = 3  # met only contacts, no confirmed case
    CHECK = 4  # probably a case's own device
    NOTIFY = 5  # probably only nearby
    DONE = 6  # the call is over

    @property
    def label(self) -> str:
        return self.name.capitalize()


LABELS = [priority.label for priority in Priority]


def strength(score: Any, minutes: Any) -> Any:
    """What orders the pairs of one priority. An hour more matters less after the first few."""
    return minutes if score is None else score * np.log1p(minutes / 15)
