"""Location files to chunks of valid fixes, and case files to cases."""

from sicd_core.readers.plain import (
    CaseList,
    Portion,
    Tally,
    looks_like_cases,
    parse_time,
    read_cases,
    read_frame,
    read_portion,
    similar_ids,
    split_inputs,
)

__all__ = [
    "CaseList",
    "Portion",
    "Tally",
    "looks_like_cases",
    "parse_time",
    "read_cases",
    "read_frame",
    "read_portion",
    "similar_ids",
    "split_inputs",
]
