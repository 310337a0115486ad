"""Turn a screening's arrays into Findings: ids for keys, timestamps for seconds, and warnings."""

import time
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sicd_core.base.arrays import Array
from sicd_core.model.cases import Case
from sicd_core.model.findings import Findings
from sicd_core.model.fixes import DAY
from sicd_core.model.tracks import person_keys
from sicd_core.query.merge import Columns
from sicd_core.query.pruning import OUTCOMES, SCORED
from sicd_core.readers import similar_ids
from sicd_core.settings import Settings
from sicd_core.store.rosters import Rosters
from sicd_core.store.status import describe

_SOURCES = np.array(["recorded", "stated", "estimated"])
_HOUR = 3600


def assemble(
    rosters: Rosters,
    cases: list[Case],
    coverage: Array,
    merged: list[tuple[Columns, Columns]],
    figures: dict[str, Any],
    counts: Counter[str],
    settings: Settings,
) -> Findings:
    pairs, episodes = (
        pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
        for parts in zip(*merged, strict=True)
    )
    case_ids = pd.array([case.case_id for case in cases], dtype="str")
    names = _names(rosters, pairs, settings)
    for table in (pairs, episodes):
        table.insert(0, "case_id", case_ids.take(table.pop("case").to_numpy()))
        table.insert(1, "person_id", table.pop("key").map(names).astype("str"))
    pair_key = ["case_id", "person_id"]
    if settings.top_k:
        pairs = pairs.sort_values(["infected_rate", "person_id"], ascending=[False, True])
        pairs = pairs.groupby("case_id").head(settings.top_k)
        episodes = episodes.merge(pairs[pair_key])

    pairs = pairs.rename(columns={"on_record": "basis"}).assign(generation=1)
    pairs["basis"] = pd.array(np.where(pairs["basis"], "recorded", "estimated"), dtype="str")
    if not settings.bridge:
        del pairs["estimated_minutes"]
    episodes["source"] = pd.array(_SOURCES[episodes["source"]], dtype="str")
    for table, columns in (
        (pairs, ["first_contact", "last_contact"]),
        (episodes, ["start", "end"]),
    ):
        for column in columns:
            table[column] = _timestamps(table[column])

    return Findings(
        contacts=pairs.sort_values(pair_key, ignore_index=True),
        episodes=episodes.sort_values([*pair_key, "start", "source"], ignore_index=True),
        cases=_case_table(rosters, cases, coverage).sort_values("case_id", ignore_index=True),
        counts={
            **figures,
            **{
                name: counts[name] for name in ("blocks_read", "fixes_read", "candidates", "scored")
            },
            "pruned": {name: counts[name] for name in OUTCOMES[:SCORED]},
            "pairs": len(pairs),
            "store": describe(rosters.snapshot),
        },
        warnings=_warnings(rosters, coverage),
    )


def _timestamps(seconds: Any) -> Any:
    """NaT for None and NaN."""
    return pd.to_datetime(np.asarray(seconds, float), unit="s", utc=True).as_unit("s").array


def _names(rosters: Rosters, pairs: pd.DataFrame, settings: Settings) -> dict[int, str]:
    """Each person has a fix near their first contact, so only those days' rosters are read."""
    margin = (int(settings.theta_t) + settings.bridge) // DAY + 1
    days = np.unique(pairs["first_contact"].to_numpy() // DAY)[:, None] + np.arange(
        -margin, margin + 1
    )
    stored = rosters.snapshot.partitions
    return rosters.name_of(stored[np.isin(stored["period"], days)], pairs["key"].to_numpy())


def _case_table(rosters: Rosters, cases: list[Case], coverage: Array) -> pd.DataFrame:
    screened = coverage["fixes"] > 0
    first, last = (np.where(screened, coverage[edge], np.nan) for edge in ("first", "last"))
    start = np.array([case.start for case in cases], float)
    end = np.array([case.end for case in cases], float)
    opens = np.where(np.isnan(start), first, start)
    closes = np.fmax(np.where(np.isnan(end), last, np.minimum(end - 1, time.time())), last)
    notes = _why_not_screened(rosters, [cases[i].person_id for i in np.flatnonzero(~screened)])
    return pd.DataFrame(
        {
            "case_id": pd.array([case.case_id for case in cases], dtype="str"),
            "person_id": pd.array([case.person_id for case in cases], dtype="str"),
            "start": _timestamps(start),
            "end": _timestamps(end),
            "onset": _timestamps([case.onset or case.tested for case in cases]),
            "screened": screened,
            "note": pd.array(
                [
                    "" if done else notes[c.person_id]
                    for c, done in zip(cases, screened, strict=True)
                ],
                dtype="str",
            ),
            "fixes": coverage["fixes"],
            "first_fix": _timestamps(first),
            "last_fix": _timestamps(last),
            "covered_hours": coverage["hours"],
            "window_hours": np.fmax(closes // _HOUR - opens // _HOUR + 1, 0).astype(np.int64),
            "generation": 1,
            "source_case_id": pd.array([""] * len(cases), dtype="str"),
        }
    )


def _why_not_screened(rosters: Rosters, people: list[str]) -> dict[str, str]:
    if not people:
        return {}
    everywhere = rosters.snapshot.partitions
    known = set(rosters.name_of(everywhere, person_keys(pa.array(people))).values())
    notes = dict.fromkeys(known, "The store has fixes of this person, but none in the window.")
    similar: dict[str, list[str]] = {person: [] for person in people if person not in known}
    for _, names in rosters.names(everywhere) if similar else ():
        for person, found in similar_ids(list(similar), names.unique()).items():
            similar[person] += found
    for person, found in similar.items():
        hint = " or ".join(map(repr, list(dict.fromkeys(found))[:3]))
        notes[person] = "The store has no fixes of this id." + (f" Is it {hint}?" if hint else "")
    return notes


def _warnings(rosters: Rosters, coverage: Array) -> tuple[str, ...]:
    """What the ingests of the days in question warned of."""
    if not len(rosters.snapshot.partitions):
        return ("The store is empty, so nobody could be screened. Ingest location data first.",)
    screened = coverage[coverage["fixes"] > 0]
    # A day's margin, since the commonest warning is of times that may be some hours off.
    first, last = screened["first"] // DAY - 1, screened["last"] // DAY + 1
    texts = (
        note["text"]
        for note in rosters.snapshot.notes
        if ((first <= note["last_period"]) & (note["first_period"] <= last)).any()
    )
    return tuple(dict.fromkeys(texts))
