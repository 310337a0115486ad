"""What investigators know beyond the tracks, as a report needs it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from sicd_core.model.places import Place

Verdict = Literal["contact", "not_a_contact", "no_answer", "became_a_case"]


@dataclass(frozen=True)
class Outcome:
    """What came of a call about one case. Times are UTC seconds."""

    case_id: str
    person_id: str
    verdict: Verdict
    recorded: float
    covers_until: float  # an encounter that begins later was not spoken of
    note: str = ""
    actor: str = ""
    shown: tuple[tuple[int, int], ...] = ()  # the encounters that the caller saw, if that is known

    @property
    def ends_the_call(self) -> bool:
        return self.verdict != "no_answer"


class Details(NamedTuple):
    name: str
    phone: str


@dataclass(frozen=True)
class Casework:
    """Ids are as in the findings, so they are pseudonyms if the store has a key."""

    outcomes: Sequence[Outcome] = ()  # the oldest first; a pair may have several
    directory: Mapping[str, Details] = field(default_factory=dict)  # by person id
    places: Sequence[Place] = ()
    ruled_out: frozenset[str] = frozenset()  # ids of cases whose contacts can be released
