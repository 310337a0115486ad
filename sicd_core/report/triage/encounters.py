"""Which pair an encounter belongs to, and a pair's encounters."""

import numpy as np
import pandas as pd

from sicd_core.base.arrays import Array
from sicd_core.report.clock import seconds
from sicd_core.report.texts import coded, positions
from sicd_core.report.triage.outcomes import Encounter

_TEXTS = ("source", "setting", "place")


def pair_numbers(pairs: pd.DataFrame, others: pd.DataFrame) -> Array:
    """For each row of `others`, the row of `pairs` with its case and person, or -1."""
    (case, cases), (person, people) = coded(pairs.case_id), coded(pairs.person_id)
    its_case, its_person = positions(others.case_id, cases), positions(others.person_id, people)
    width = np.int64(len(people))
    keys = np.where((its_case < 0) | (its_person < 0), -1, its_case * width + its_person)
    return pd.Index(case * width + person).get_indexer(keys)


def greatest(groups: Array, values: Array, floor: Array) -> Array:
    """Each group's greatest value, and no less than its floor."""
    found = floor.copy()
    np.maximum.at(found, groups, values)
    return found


def least(groups: Array, values: Array, ceiling: Array) -> Array:
    return -greatest(groups, -values, -ceiling)


def best_rows(groups: Array, merit: Array, count: int) -> Array:
    """The first row of each group that has its greatest merit, or -1 if it has no row."""
    rows = np.flatnonzero(merit == greatest(groups, merit, np.full(count, -np.inf))[groups])
    found = least(groups[rows], rows, np.full(count, len(groups)))
    return np.where(found < len(groups), found, -1)


class EncounterIndex:
    """Episodes by their pair's number. They become objects only when they are asked for."""

    def __init__(self, episodes: pd.DataFrame, pairs: Array) -> None:
        order = np.argsort(pairs, kind="stable")
        self._pairs = pairs[order]
        self._columns = [_plain(episodes, name)[order] for name in Encounter._fields]

    def of(self, pair: int) -> list[Encounter]:
        rows = slice(*np.searchsorted(self._pairs, [pair, pair + 1]))
        return list(map(Encounter, *(column[rows].tolist() for column in self._columns)))


def _plain(episodes: pd.DataFrame, name: str) -> Array:
    if name not in episodes:
        return np.full(len(episodes), "", object)
    if name in _TEXTS:
        codes, texts = coded(episodes[name])
        return np.array([*texts.to_pylist(), ""], object)[codes]
    return seconds(episodes[name]) if name in ("start", "end") else episodes[name].to_numpy()
