"""Long lists, a page at a time, and finding someone in them."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic, TypeVar
from unicodedata import normalize

from sicd_core.base.errors import InputError
from sicd_core.casework.directory import look_up
from sicd_core.privacy.pseudonyms import stored_id
from sicd_core.settings import Settings

PAGE_ROWS = 25

Row = TypeVar("Row")


@dataclass(frozen=True)
class Paged(Generic[Row]):
    rows: list[Row]
    before: int  # how many wanted rows come before these
    total: int
    previous: int | None  # the `start` of that page
    next: int | None


def paged(everything: Sequence[Row], wanted: Callable[[Row], bool], start: int) -> Paged[Row]:
    """`start` counts unwanted rows too, so finishing a page's calls skips none on the next."""
    ranks = [rank for rank, row in enumerate(everything) if wanted(row)]
    first = bisect_left(ranks, start)
    if first == len(ranks):
        first = max(first - PAGE_ROWS, 0)
    beyond = first + PAGE_ROWS
    return Paged(
        [everything[rank] for rank in ranks[first:beyond]],
        first,
        len(ranks),
        previous=ranks[max(first - PAGE_ROWS, 0)] if first else None,
        next=ranks[beyond] if beyond < len(ranks) else None,
    )


class PeopleSearch:
    """Part of an id, a name or a phone number, whatever its capitals, accents and spacing."""

    def __init__(self, text: str, people: Sequence[str], settings: Settings) -> None:
        self.wanted = _plain(text) or text
        self.details = look_up(settings, people)
        self.stored = text
        with suppress(InputError):
            self.stored = stored_id(text, settings)

    def finds(self, person_id: str, *others: str) -> bool:
        texts = (person_id, *others, *self.details.get(person_id, ()))
        return self.stored in texts or any(self.wanted in _plain(text) for text in texts)


def _plain(text: str) -> str:
    return "".join(filter(str.isalnum, normalize("NFKD", text).casefold()))
