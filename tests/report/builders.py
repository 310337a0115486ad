"""Findings built by hand, so that a test states only what it is about."""

import csv
import json

import pandas as pd
from python_calamine import CalamineWorkbook

from sicd_core.model.findings import Findings
from sicd_core.settings.report import FORMATS

NOON = pd.Timestamp("2020-03-02T12:00:00Z")
EVERY_FORMAT = ",".join(FORMATS)
AWKWARD_IDS = [
    "=1+1",
    "</script><img src=x onerror=alert(1)>",
    "Zoë 王",
    "007",
    "-5",
    "@SUM(A1)",
    "'quoted",
    'a,"b"',
    "{{ 7 * 7 }}",
    "<r>&</r>",
    "https://example.invalid/",
    "NA",
    "__proto__",
]


def pair(case="C1", person="P1", minutes=20.0, start=NOON, **changes):
    return {
        "case_id": case,
        "person_id": person,
        "infected_rate": 0.01,
        "exposure_minutes": float(minutes),
        "peak_24h_minutes": float(minutes),
        "first_contact": start,
        "last_contact": start + pd.Timedelta(minutes=minutes),
        "estimated_minutes": float(minutes),
        "basis": "recorded",
        "matched_fixes": 100,
        "identical_fixes": 0,
        "generation": 1,
    } | changes


def episode(of, longitude=-3.7, latitude=40.4, **changes):
    return {
        "case_id": of["case_id"],
        "person_id": of["person_id"],
        "start": of["first_contact"],
        "end": of["last_contact"],
        "minutes": of["estimated_minutes"],
        "source": of["basis"],
        "closest_m": 4.0,
        "mean_m": 12.0,
        "longitude": longitude,
        "latitude": latitude,
        "start_longitude": longitude,
        "start_latitude": latitude,
        "end_longitude": longitude,
        "end_latitude": latitude,
    } | changes


def case(case_id="C1", **changes):
    return {
        "case_id": case_id,
        "person_id": case_id,
        "start": NOON - pd.Timedelta(days=2),
        "end": NOON + pd.Timedelta(days=2),
        "screened": True,
        "note": "",
        "fixes": 4000,
        "first_fix": NOON - pd.Timedelta(days=1),
        "last_fix": NOON + pd.Timedelta(days=1),
        "covered_hours": 72,
        "window_hours": 96,
        "generation": 1,
        "source_case_id": "",
    } | changes


def unscreened(case_id, note="No fixes in the window."):
    nothing = {"fixes": 0, "first_fix": pd.NaT, "last_fix": pd.NaT, "covered_hours": 0}
    return case(case_id, screened=False, note=note, **nothing)


def findings(*pairs, episodes=None, cases=None, **rest):
    if episodes is None:
        episodes = [episode(of) for of in pairs]
    if cases is None:
        cases = [case(name) for name in dict.fromkeys(of["case_id"] for of in pairs)]
    return Findings(
        pd.DataFrame(list(pairs), columns=list(pair())),
        pd.DataFrame(episodes, columns=list(episode(pair()))),
        pd.DataFrame(cases, columns=list(case())),
        **rest,
    )


def read_csv(path, **dialect):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file, **dialect))


def read_manifest(folder):
    return json.loads((folder / "manifest.json").read_text())


def read_sheets(path):
    """Each sheet of a workbook as a list of dicts."""
    book = CalamineWorkbook.from_path(path)
    sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    return {
        name: [dict(zip(header, row, strict=True)) for row in rows]
        for name, (header, *rows) in sheets.items()
    }


def estimated(person, minutes, **changes):
    """A pair with no matched fix."""
    nothing = {"exposure_minutes": 0.0, "peak_24h_minutes": 0.0, "infected_rate": 0.0}
    return pair("C1", person, minutes, basis="estimated", matched_fixes=0, **nothing | changes)


def chain():
    """C1 exposed P1, who exposed P2, who exposed P3."""
    return findings(
        pair("C1", "P1"),
        pair("P1", "P2", 500, generation=2),
        pair("P2", "P3", 400, generation=3),
        cases=[
            case("C1"),
            case("P1", generation=2, source_case_id="C1"),
            case("P2", generation=3, source_case_id="P1"),
        ],
    )
