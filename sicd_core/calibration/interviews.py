"""The table of pairs that interviews confirmed or ruled out."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from pathlib import Path

import pandas as pd

from sicd_core.errors import InputError
from sicd_core.model import Case
from sicd_core.pipeline.pseudonyms import stored_id
from sicd_core.settings import Settings

_CONFIRMED = (
    "confirmed", "confirmed contact", "contact", "close contact", "exposed",
    "yes", "y", "true", "t", "1", "1.0", "si", "oui", "ja", "sim", "wahr", "vrai", "verdadero",
)  # fmt: skip
_RULED_OUT = (
    "ruled out", "ruledout", "excluded", "rejected", "discarded", "not a contact", "no contact",
    "not contact", "non contact", "not exposed",
    "no", "n", "false", "f", "0", "0.0", "non", "nein", "nao", "falsch", "faux", "falso",
)  # fmt: skip
_UNDECIDED = (
    "", "?", "unknown", "pending", "open", "unclear", "unsure", "unreachable", "not reached",
    "unconfirmed", "not confirmed", "n/a", "na",
)  # fmt: skip
# "Positive" and "negative" are left out on purpose: they may be the person's test result.
_OUTCOMES = (
    dict.fromkeys(_CONFIRMED, True) | dict.fromkeys(_RULED_OUT, False) | dict.fromkeys(_UNDECIDED)
)
_MOST_NAMED = 5


def read_interviews(
    path: Path, cases: Sequence[Case], settings: Settings
) -> tuple[pd.DataFrame, list[str]]:
    """Each decided pair once, with case_id, person_id, case_person_id, confirmed and its row in
    the file; and warnings."""
    by_id = {case.case_id: [case] for case in cases}
    by_person = defaultdict(list)
    for case in cases:
        by_person[case.person_id].append(case)

    decided: dict[tuple[str, str], tuple[str, bool, int]] = {}
    undecided = []
    for row, cells in _read_cells(path, settings):
        place = f"{path}, row {row}"
        confirmed = _outcome(cells["outcome"], place)
        if confirmed is None:
            undecided.append(row)
            continue
        name = cells.get("case_id") or cells.get("case_person_id")
        person = cells["person_id"]
        if not name or not person:
            raise InputError(f"{place} names no {'person' if name else 'case'}. Fill it in.")
        ill, person = stored_id(name, settings), stored_id(person, settings)
        named = cells.get("case_id") and (by_id.get(name) or by_id.get(ill))
        case = _only(named or by_person[ill], name, place)
        if person == case.person_id:
            raise InputError(
                f"{place} pairs case {name!r} with their own id. Correct or remove it."
            )
        _, earlier, first = decided.setdefault(
            (case.case_id, person), (case.person_id, confirmed, row)
        )
        if earlier != confirmed:
            raise InputError(
                f"{path}, rows {first} and {row}: the same pair of case {name!r} is both confirmed "
                "and ruled out. Keep the one that is right."
            )

    pairs = pd.DataFrame(
        sorted(pair + facts for pair, facts in decided.items()),
        columns=["case_id", "person_id", "case_person_id", "confirmed", "row"],
    )
    if pairs.empty:
        raise InputError(f"Too few examples: {path} has no confirmed or ruled-out pair.")
    note = f"{path}: {len(undecided):,} row(s) have no outcome yet, and are not used: "
    return pairs, [f"{note}row(s) {some_of(undecided)}."] if undecided else []


def some_of(rows: Collection[int]) -> str:
    named = ", ".join(map(str, sorted(rows)[:_MOST_NAMED]))
    return named + (f" and {len(rows) - _MOST_NAMED:,} more" if len(rows) > _MOST_NAMED else "")


def _read_cells(path: Path, settings: Settings) -> list[tuple[int, dict[str, str]]]:
    table = pd.read_csv(path, dtype=str, keep_default_na=False)
    return list(enumerate(table.to_dict("records"), 2))


def _outcome(text: str, place: str) -> bool | None:
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    word = re.sub(r"[\s_]+|(?<=[a-z])-", " ", bare.casefold()).strip()
    if word not in _OUTCOMES:
        raise InputError(
            f'{place}: the outcome {text[:40]!r} is not understood. Write "confirmed" or '
            '"ruled out", or leave it empty if the interview has not decided.'
        )
    return _OUTCOMES[word]


def _only(cases: list[Case], name: str, place: str) -> Case:
    if not cases:
        raise InputError(
            f"{place}: the cases file has no case {name!r}. Correct the id, or add the case there."
        )
    if len(cases) > 1:
        raise InputError(f"{place}: {name!r} is {len(cases)} cases. Name one by its case_id.")
    return cases[0]
