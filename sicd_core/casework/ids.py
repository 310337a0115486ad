"""Ids as they are stored, whether they were given in the clear or as a report shows them."""

import re
from collections.abc import Iterable

from sicd_core.casework.fields import checked_id, in_field
from sicd_core.privacy.pseudonyms import revealed, sealed, stored_id
from sicd_core.settings import Settings

_NUMBERED = re.compile(r"^(.*?)(#\d+)?\Z", re.DOTALL)


def stored_person(person_id: str, settings: Settings) -> str:
    with in_field("person_id"):
        return stored_id(checked_id("person_id", person_id), settings)


def case_key(case_id: str, settings: Settings) -> str:
    """One text for each way of writing a case's id.

    With a pseudonym key a case number is shown in the clear, and a case that is named after its
    person is not. Which of the two an id is cannot be told of a case that is not in the register,
    so both are encrypted here.
    """
    stem, number = split_case_id(case_id)
    return sealed(revealed(stem, settings) + number, settings)


def by_key(case_ids: Iterable[str], settings: Settings) -> dict[str, str]:
    return {case_key(case_id, settings): case_id for case_id in case_ids}


def split_case_id(case_id: str) -> tuple[str, str]:
    """A person's second case is by default ID#2. This gives ID and #2."""
    stem, number = _NUMBERED.findall(case_id)[0]
    return stem, number


def some_ids(ids: Iterable[str], most: int = 10) -> str:
    """For a message."""
    distinct = list(dict.fromkeys(ids))
    more = len(distinct) - most
    return ", ".join(distinct[:most]) + (f" and {more:,} more" if more > 0 else "")
