"""Which pair an encounter belongs to, and a pair's encounters."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.base.arrays import Array
from sicd_core.report.triage.outcomes import Encounter


def seconds(times: pd.Series) -> Array:
    """Seconds since 1970. A missing time is the least integer."""
    return times.to_numpy("datetime64[s]").view(np.int64)


def positions(ids: pd.Series, among: pd.Index) -> Array:
    """Where each id stands among some distinct ids, or -1."""
    if isinstance(ids.dtype, pd.CategoricalDtype):
        return among.get_indexer(ids.cat.categories)[ids.cat.codes.to_numpy()]
    texts, known = (pa.array(each).cast(pa.large_string()) for each in (ids, among))
    return np.asarray(pc.index_in(texts, known).fill_null(-1), np.int64)


def pair_numbers(pairs: pd.DataFrame, others: pd.DataFrame) -> Array:
    """For each row of `others`, the row of `pairs` with its case and person, or -1."""
    (case, cases), (person, people) = (pairs[name].factorize() for name in ("case_id", "person_id"))
    its_case = positions(others.case_id, pd.Index(np.asarray(cases), dtype=object))
    its_person = positions(others.person_id, pd.Index(np.asarray(people), dtype=object))
    keys = np.where((its_case < 0) | (its_person < 0), -1, its_case * len(people) + its_person)
    return pd.Index(case * len(people) + person).get_indexer(keys)


class EncounterIndex:
    """Episodes by their pair's number. They become objects only when they are asked for."""

    def __init__(self, episodes: pd.DataFrame, pairs: Array) -> None:
        order = np.argsort(pairs, kind="stable")
        self._pairs = pairs[order]
        table = episodes.reindex(columns=Encounter._fields, fill_value="")
        table = table.assign(start=seconds(table.start), end=seconds(table.end))
        self._columns = [column.to_numpy()[order] for _, column in table.items()]

    def of(self, pair: int) -> list[Encounter]:
        rows = slice(*np.searchsorted(self._pairs, [pair, pair + 1]))
        return list(map(Encounter, *(column[rows].tolist() for column in self._columns)))
