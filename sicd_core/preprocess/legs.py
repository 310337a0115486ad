"""Group segments into legs: a few successive ones of a track.

A leg is stored as a whole, with one box, so that a query can pass over it without decoding it.
"""

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.base.compiled import kernel
from sicd_core.preprocess.segmentation import SEGMENT

_MOST_SEGMENTS = 8
_LONGEST_SECONDS = 600  # unless it is one segment


def leg_bounds(fixes: Array, segments: Array, breaks: Array | None = None) -> Array:
    """Leg i is `segments[bounds[i]:bounds[i + 1]]`. One also begins at each of `breaks`.

    Only a leg's first segment may lack a lead.
    """
    opens = np.zeros(len(segments) + 1, bool)
    opens[-1] = True
    if breaks is not None:
        opens[breaks] = True
    _open_legs(fixes, segments, opens)
    return np.flatnonzero(opens)


def as_segments(segments: Array, bounds: Array) -> Array:
    """Each leg as if it were one segment."""
    whole = np.empty(len(bounds) - 1, SEGMENT)
    for field in ("track", "lead", "start"):
        whole[field] = segments[field][bounds[:-1]]
    whole["stop"] = segments["stop"][bounds[1:] - 1]
    return whole


@kernel
def _open_legs(fixes: Array, segments: Array, opens: Array) -> None:
    head = 0
    for n in range(len(segments)):
        segment = segments[n]
        follows = n > 0 and segment.lead < segment.start == segments[n - 1].stop
        seconds = fixes[segment.stop - 1].time - fixes[segments[head].start].time
        if opens[n] or not follows or n - head == _MOST_SEGMENTS or seconds > _LONGEST_SECONDS:
            opens[n], head = True, n
