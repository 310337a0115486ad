"""Which column of a location table plays which role."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sicd_core.base.errors import InputError
from sicd_core.readers.headings.usual import (
    CASE_DATES,
    NAMES,
    PERIOD,
    has_position,
    has_time,
    role_of,
)
from sicd_core.readers.tables.columns import Header, Sample, Sought
from sicd_core.readers.tables.table import UnrecognisedError

_ROLES = tuple(role for role in NAMES if role not in ("case_id", *CASE_DATES))


@dataclass(frozen=True)
class FixColumns(Sought):
    fixes = True

    @property
    def roles(self) -> Sequence[str]:
        return _ROLES

    def match(self, names: Sequence[str]) -> Header:
        header = self.named_by_the_user(names)
        places = header.places
        closed = set(places) | {role for role, wanted in self.chosen.items() if not wanted}
        if "timestamp" in places and "end" not in places:
            closed.update(PERIOD)
        if "start" in places:
            closed.add("timestamp")
        suggested = [(found, at) for at, name in enumerate(names) if (found := role_of(name))]
        header.known += len(suggested)
        for (role, _), place in sorted(suggested):
            if role in _ROLES and role not in closed and place not in places.values():
                places.setdefault(role, place)
        if "longitude" in places and "latitude" in places:
            places.pop("position", None)
        header.complete = has_position(places) and has_time(places)
        return header

    def settle(self, header: Header, sample: Sample, file: str) -> Header:
        self.refuse_twins(header, file)
        return header

    def shortfall(self, header: Header, file: str) -> InputError:
        missing = [] if has_position(header.places) else ["longitude", "latitude"]
        missing = [role for role in missing if role not in header.places]
        missing += [] if has_time(header.places) else ["timestamp"]
        hopeful = {"longitude", "latitude"} & set(header.places)
        kind = InputError if hopeful else UnrecognisedError
        return kind(self.missing_columns(header, missing, file))
