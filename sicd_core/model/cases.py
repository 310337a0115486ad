"""Confirmed cases."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Case:
    """A confirmed case and its window, start <= t < end in UTC seconds. None leaves a side open."""

    case_id: str
    person_id: str
    start: int | None = None
    end: int | None = None
