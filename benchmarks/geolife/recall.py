"""How many of the contacts in dense tracks are still found when the tracks are thinned."""

from pathlib import Path

import pandas as pd

import sicd_core
from benchmarks.geolife.workloads import thinned
from benchmarks.lab import Lab
from benchmarks.measure import Figures
from benchmarks.peer import PAIR
from benchmarks.tables import derive

_MINUTES = (2, 5, 10, 15)
_HEADER = ["One fix in", "Pairs", "Recall without estimates", "Recall", "Precision"]

Pairs = set[tuple[str, str]]


def recall(lab: Lab) -> Figures:
    """Recall and precision of the estimates on thinned tracks, against the dense ones."""
    solo, rows = lab.workload("solo"), []
    dense = solo.answer.pairs
    truth = _pairs(dense[dense["peak_24h_minutes"] >= 15])
    for minutes in _MINUTES:
        with lab.folder("recall") as home:
            found = _screen_thinned(solo.fixes, solo.cases, minutes, home)
        rows.append([f"{minutes} min", *_scores(truth, *found)])
    note = "With `--rule exposure --min-score 0`: the truth is nearness, not a shared room."
    return Figures("Estimates on thinned `solo`", _HEADER, rows, note)


def _screen_thinned(fixes: Path, cases: Path, minutes: int, home: Path) -> tuple[Pairs, Pairs]:
    """The pairs found without estimates and with them."""
    columns = """select person_id as person, epoch("timestamp")::bigint as t,
        longitude as lon, latitude as lat from source"""
    query = f"""select person as person_id, to_timestamp(t) as "timestamp",
        lon as longitude, lat as latitude
        from ({thinned(f"({columns})", minutes * 60)}) as _(person, t, lon, lat)"""
    with sicd_core.keep_open(home=home):
        sicd_core.ingest(derive(fixes, query, home / "fixes.parquet"), home=home)
        plain = sicd_core.screen(cases, home=home, rule="exposure", bridge=0)
        estimated = sicd_core.screen(cases, home=home, rule="exposure", min_score=0)
    return _pairs(plain.contacts), _pairs(estimated.contacts)


def _pairs(table: pd.DataFrame) -> Pairs:
    return set(table[PAIR].itertuples(index=False, name=None))


def _scores(truth: Pairs, plain: Pairs, estimated: Pairs) -> list[object]:
    shares = ((plain, truth), (estimated, truth), (truth, estimated))
    return [len(truth), *(f"{len(a & b) / len(b):.3f}" if b else "none" for a, b in shares)]
