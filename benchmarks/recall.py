"""How many of the contacts in dense tracks are still found when the tracks are thinned."""

from pathlib import Path

import pandas as pd

import sicd_core
from benchmarks.lab import Lab
from benchmarks.measure import Figures
from benchmarks.peer import PAIR
from benchmarks.workloads import derive, thinned
from sicd_core.simulation.town import simulate_town

_MINUTES = (2, 5, 10, 15)
_TOWN, _TOWN_CASES = 600, 60
_HEADER = ["Pairs", "Recall without bridging", "Recall", "Precision"]

Pairs = set[tuple[str, str]]


def recall(lab: Lab) -> list[Figures]:
    """Recall and precision of bridging on thinned tracks, against the dense ones."""
    solo = lab.workload("solo")
    dense = solo.answer.pairs
    truth = _pairs(dense[dense["peak_24h_minutes"] >= 15])
    town = simulate_town(max(round(_TOWN * lab.size), 20), days=5, cases=_cases(lab))
    on_solo, in_town = [], []
    with lab.folder("recall") as folder:
        town.fixes.to_parquet(folder / "town.parquet")
        for minutes in _MINUTES:
            found = _screen_thinned(solo.fixes, solo.cases, minutes, folder / f"solo-{minutes}")
            for people, digits in (("all", "0123456789"), ("tuned", "02468"), ("other", "13579")):
                sets = (_of_people(pairs, digits) for pairs in (truth, *found))
                on_solo.append([f"{minutes} min", people, *_scores(*sets)])
            home = folder / f"town-{minutes}"
            found = _screen_thinned(folder / "town.parquet", town.cases, minutes, home)
            in_town.append([f"{minutes} min", *_scores(_pairs(town.planted), *found)])
    return [
        Figures("Bridging on thinned `solo`", ["One fix in", "Cases", *_HEADER], on_solo),
        Figures("Bridging in the simulated town", ["One fix in", *_HEADER], in_town),
    ]


def _cases(lab: Lab) -> int:
    return max(round(_TOWN_CASES * lab.size), 2)


def _screen_thinned(
    fixes: Path, cases: Path | pd.DataFrame, minutes: int, home: Path
) -> tuple[Pairs, Pairs]:
    """The pairs found without bridging and with it."""
    columns = """select person_id as person, epoch("timestamp")::bigint as t,
        longitude as lon, latitude as lat from source"""
    query = f"""select person as person_id, to_timestamp(t) as "timestamp",
        lon as longitude, lat as latitude
        from ({thinned(f"({columns})", minutes * 60)}) as _(person, t, lon, lat)"""
    with sicd_core.keep_open(home=home):
        sicd_core.ingest(derive(fixes, query, home / "fixes.parquet"), home=home)
        plain = sicd_core.screen(cases, home=home, rule="exposure", bridge=0)
        bridged = sicd_core.screen(cases, home=home, rule="exposure")
    return _pairs(plain.contacts), _pairs(bridged.contacts)


def _pairs(table: pd.DataFrame) -> Pairs:
    return set(table[PAIR].itertuples(index=False, name=None))


def _of_people(pairs: Pairs, last_digits: str) -> Pairs:
    """A case's id is its person's and then the number of its fortnight."""
    return {pair for pair in pairs if pair[0].rpartition("-")[0][-1] in last_digits}


def _scores(truth: Pairs, plain: Pairs, bridged: Pairs) -> list[object]:
    shares = ((plain, truth), (bridged, truth), (truth, bridged))
    return [len(truth), *(f"{len(a & b) / len(b):.3f}" if b else "none" for a, b in shares)]
