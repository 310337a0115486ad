"""The rows that pass between the steps of a query."""

import math
from typing import NamedTuple

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.model.geo import EARTH_RADIUS, ROUNDING_METRES
from sicd_core.settings.method import ScoringSettings

LONGEST_EXPOSED_GAP = 900
TICK = 30  # seconds between two estimates

RECORDED, STATED_STAY, ESTIMATED = SOURCES = range(3)

# A segment of a case's trajectory.
QUERY = np.dtype(
    [
        ("weight", "f8"),  # the paper's P(s)
        ("step", "i4"),  # seconds since the case's fix before, if they can be exposed; else 0
        ("exposure_bound", "i4"),  # the most seconds of exposure that it can add
    ]
)

# A leg of a case's trajectory. Its weight and exposure_bound are those of all its segments.
CASE_LEG = np.dtype(
    [
        *QUERY.descr,
        ("case", "i4"),
        ("group", "i4"),  # the file that holds it encoded, at start:stop
        ("start", "u4"),
        ("stop", "u4"),
        ("segments", "i4"),
        ("fixes", "i4"),
        ("key", "i8"),
        ("case_seconds", "i8"),  # the spans of all of the case's segments
        ("case_exposure_bound", "i8"),
    ]
)

# A case, and a person with a leg near one of its own.
PAIR = np.dtype(
    [
        ("case", "i8"),
        ("key", "i8"),
        ("start", "i8"),  # of its meetings
        ("stop", "i8"),
        ("weight_elsewhere", "f8"),  # of the case's legs in other leaves
        ("exposure_bound_elsewhere", "f8"),
    ]
)

# Successive fixes of one case's segment that one person matched, or successive estimates.
STRETCH = np.dtype(
    [
        ("case", "i4"),
        ("source", "i4"),
        ("key", "i8"),
        ("first", "i8"),
        ("last", "i8"),
        ("step", "i4"),  # as in QUERY, of its first fix
        ("count", "i4"),  # fixes or ticks
        ("identical", "i4"),
        ("closest", "f4"),
        ("metres", "f8"),  # summed over `count`
        ("score", "f8"),  # its part of the infected rate, or its estimated seconds
        *(
            (f"{place}_{axis}", "i4")
            for place in ("near", "start", "end")
            for axis in ("lon", "lat")
        ),
    ],
    align=True,
)


class Scoring(NamedTuple):
    """The scoring settings as kernels take them."""

    metres: float
    haversine: float  # of `metres`
    seconds: int
    space_weight: float
    time_terms: Array  # (1 - λ) · exp(-Δt / θt) for each whole Δt
    bridge: int
    prune: bool
    top_k: int
    rate_needed: float  # a pair is listed for a rate above this,
    seconds_needed: float  # or for at least this exposure

    @classmethod
    def of(cls, settings: ScoringSettings) -> "Scoring":
        by_rate = settings.rule != "exposure"
        by_exposure = settings.rule != "rate" and not settings.top_k
        delays = np.arange(int(settings.theta_t) + 1)
        return cls(
            metres=settings.theta_d,
            haversine=math.sin((settings.theta_d + ROUNDING_METRES) / EARTH_RADIUS / 2) ** 2,
            seconds=int(settings.theta_t),
            space_weight=settings.lambda_,
            time_terms=(1 - settings.lambda_) * np.exp(-delays / settings.theta_t),
            bridge=settings.bridge,
            prune=settings.prune,
            top_k=settings.top_k or 0,
            rate_needed=0.0 if settings.top_k else settings.theta if by_rate else math.inf,
            seconds_needed=round(settings.min_minutes * 60, 6) if by_exposure else math.inf,
        )
