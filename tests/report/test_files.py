import json
import subprocess
import sys
import zipfile
from dataclasses import replace
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import sicd_core
from sicd_core.base.errors import SettingsError
from sicd_core.report import people_named, workbook
from sicd_core.settings import load_settings
from sicd_core.simulation.town import simulate_town
from tests.report.builders import (
    AWKWARD_IDS,
    EVERY_FORMAT,
    NOON,
    case,
    chain,
    episode,
    estimated,
    findings,
    pair,
    read_csv,
    read_manifest,
    read_sheets,
    unscreened,
)

ALWAYS = {"contacts.csv", "call-list.csv", "episodes.csv", "coverage.csv", "manifest.json"}
AWKWARD = findings(*(pair(name, name + "2") for name in AWKWARD_IDS))


def names(folder):
    return {path.name for path in folder.iterdir()}


@pytest.mark.parametrize("found", [findings(), findings(cases=[unscreened("C1")]), chain()])
def test_every_format_is_written_whatever_was_found(write, found):
    out = write(found, formats=EVERY_FORMAT)
    assert names(out) - ALWAYS == {
        "report.html",
        "report.xlsx",
        "episodes.geojson",
        "godata-contacts.xlsx",
        "sormas-contacts.csv",
        "summary.html",
    }
    assert set(read_manifest(out)["files"]) == names(out) - {"manifest.json"}
    lines = (out / "contacts.csv").read_text().splitlines()
    assert lines[0].startswith("case_id,person_id,infected_rate,")
    assert len(lines) == 1 + len(found.contacts)


def test_csv_alone_loads_no_page_or_workbook_library(tmp_path):
    program = f"""
import sys
from pathlib import Path
from sicd_core.report import write_report
from sicd_core.settings import load_settings
from tests.report.builders import findings, pair
print(write_report(findings(pair()), load_settings(formats="csv"), Path({str(tmp_path)!r})).name)
print(*sorted({{"jinja2", "xlsxwriter"}} & set(sys.modules)))
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed.split() == ["contacts.csv"]
    assert names(tmp_path) == ALWAYS


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("formats", "csv,pdf"),
        ("formats", ","),
        ("tiles", "https://tiles.example/map.png"),
        ("tiles", "javascript:{z}/{x}/{y}"),
        ("tiles", "https://tiles.example; script-src */{z}/{x}/{y}"),
    ],
)
def test_bad_settings_are_refused_by_name(setting, value):
    with pytest.raises(SettingsError, match=f"--{setting}: should be"):
        load_settings(**{setting: value})


@pytest.mark.parametrize("given", ["HTML, csv", ["csv", "html", "csv"]])
def test_formats_are_read_as_people_type_them(given):
    assert load_settings(formats=given).formats == "csv,html"


def test_times_carry_the_offset_of_their_own_day(write):
    autumn = pd.Timestamp("2020-11-01T04:20:00Z")  # the clocks go back ten minutes later
    found = findings(pair(start=autumn, infected_rate=1e-7), cases=[case(start=pd.NaT, end=pd.NaT)])
    out = write(found, timezone="America/St_Johns")
    [row] = read_csv(out / "contacts.csv")
    assert row["first_contact"] == "2020-11-01T01:50:00-02:30"
    assert row["last_contact"] == "2020-11-01T01:10:00-03:30"
    assert row["infected_rate"] == "0.00000010"
    assert read_csv(out / "coverage.csv")[0]["start"] == ""


def test_without_bridging_there_is_no_estimate(write):
    found = findings(pair())
    found = replace(found, contacts=found.contacts.drop(columns="estimated_minutes"))
    out = write(found, formats=EVERY_FORMAT, bridge=0)
    assert "estimated_minutes" not in read_csv(out / "contacts.csv")[0]
    assert "position is estimated" not in (out / "report.html").read_text()


IDS = st.text(st.sampled_from("=+-@'\"\\,;%\t\r\n 0aé王"), min_size=1, max_size=5)


@settings(max_examples=40)
@given(source=IDS, contact=IDS, unknown=IDS, suggested=st.lists(IDS, min_size=1, max_size=3))
def test_any_id_is_exact_for_programs_inert_for_spreadsheets_and_found_again(
    write, source, contact, unknown, suggested
):
    note = f"The store has no fixes of this id. Is it {' or '.join(map(repr, suggested))}?"
    cases = [case(source), unscreened("other", note) | {"person_id": unknown}]
    out = write(findings(pair(source, contact), cases=cases))
    [row] = read_csv(out / "contacts.csv")
    assert (row["case_id"], row["person_id"]) == (source, contact)
    assert people_named(out) == {source, contact, unknown, *suggested}
    for name in ("call-list.csv", "episodes.csv", "coverage.csv"):
        for row in read_csv(out / name):
            texts = [row[key] for key in ("case_id", "person_id", "cases") if key in row]
            assert not any(text.lstrip().startswith(tuple("=+-@")) for text in texts)
    assert read_csv(out / "episodes.csv")[0]["person_id"].removeprefix("'") == contact


def test_a_suggested_id_counts_as_named_in_the_report(new_store, tmp_path):
    town, store = simulate_town(people=10, days=1, interval_seconds=3600), new_store()
    sicd_core.ingest(town.fixes, **store)
    sicd_core.screen(pd.DataFrame({"person_id": ["P01"]}), out=tmp_path / "out", **store)
    assert people_named(tmp_path / "out") >= {"P01", "p01"}


def test_a_folder_without_a_report_names_nobody(tmp_path):
    assert people_named(tmp_path) == set()


def test_a_report_cut_short_at_any_byte_still_names_its_people(write):
    out = write(findings(pair(), cases=[case(), unscreened("Zoë 王", "Is it 'Zoe'?")]))
    whole = (out / "coverage.csv").read_bytes()
    for length in range(len(whole)):
        (out / "coverage.csv").write_bytes(whole[:length])
        assert "P1" in people_named(out)


def test_formula_like_ids_bring_a_warning_about_contacts_csv(write):
    assert read_manifest(write(findings(pair())))["warnings"] == []
    [warning] = read_manifest(write(AWKWARD))["warnings"]
    assert "contacts.csv" in warning


def test_the_manifest_records_the_run_and_no_secret(write, tmp_path):
    found = findings(pair(), counts={"leaves": np.int64(3), "last": NOON}, warnings=("Stale.",))
    out = write(
        found,
        title="Night",
        inputs={"cases_file": tmp_path / "cases.csv"},
        theta_d=25,
        mongo_uri="mongodb://user:hunter2@db.invalid",
        tiles="https://tiles.invalid/{z}/{x}/{y}?key=hunter2",
    )
    manifest = read_manifest(out)
    assert (manifest["format_version"], manifest["title"]) == (1, "Night")
    assert datetime.fromisoformat(manifest["created"]).tzinfo is not None
    assert manifest["inputs"] == {"cases_file": str(tmp_path / "cases.csv")}
    assert manifest["counts"] == {"leaves": 3, "last": "2020-03-02T12:00:00+00:00"}
    assert (manifest["settings"]["theta_d"], manifest["settings"]["lambda"]) == (25, 0.5)
    assert manifest["warnings"] == ["Stale."]
    assert "://" not in json.dumps(manifest)


def test_the_workbook_has_real_local_dates_and_frozen_headers(write):
    found = findings(pair(), cases=[case(), unscreened("C2")])
    path = write(found, formats="xlsx", timezone="Asia/Shanghai") / "report.xlsx"
    sheets = read_sheets(path)
    assert list(sheets) == ["Call list", "Pairs", "Episodes", "Cases", "About"]
    [call] = sheets["Call list"]
    assert call["Last contact"] == datetime(2020, 3, 2, 20, 20)
    assert call["Follow up ends"] == date(2020, 3, 16)
    assert call["Exposure minutes"] == 20
    assert (sheets["Cases"][1]["Screened"], sheets["Cases"][1]["First fix"]) == ("no", "")
    assert {"Item": "Time zone", "Value": "Asia/Shanghai"} in sheets["About"]
    with zipfile.ZipFile(path) as parts:
        for number in range(1, 6):
            assert b'state="frozen"' in parts.read(f"xl/worksheets/sheet{number}.xml")


def test_a_workbook_that_is_cut_keeps_the_longest_episodes_and_says_so(write, monkeypatch):
    monkeypatch.setattr(workbook, "MAX_EPISODES", 2)
    a, b = pair(person="a"), pair(person="b")
    episodes = [episode(a, minutes=50), episode(a, minutes=60), episode(b, minutes=1)]
    sheets = read_sheets(write(findings(a, b, episodes=episodes), formats="xlsx") / "report.xlsx")
    assert [row["Minutes"] for row in sheets["Episodes (part)"]] == [60, 1]
    assert any("2 of 3 rows" in str(row["Value"]) for row in sheets["About"])


def test_ids_stay_text_in_the_workbooks_and_the_geojson(write):
    out = write(AWKWARD, formats=EVERY_FORMAT)
    assert [row["Case id"] for row in read_sheets(out / "report.xlsx")["Pairs"]] == AWKWARD_IDS
    contacts = read_sheets(out / "godata-contacts.xlsx")["Contacts"]
    assert {row["persons[].id"] for row in contacts} == set(AWKWARD_IDS)
    for name in ("report.xlsx", "godata-contacts.xlsx"):
        with zipfile.ZipFile(out / name) as parts:
            xml = b"".join(parts.read(part) for part in parts.namelist() if "worksheets" in part)
        assert b"<f>" not in xml
        assert b"hyperlink" not in xml
    features = json.loads((out / "episodes.geojson").read_bytes())["features"]
    assert [feature["properties"]["case_id"] for feature in features] == AWKWARD_IDS


def test_the_geojson_has_a_point_for_each_episode(write):
    met = pair()
    found = findings(met, episodes=[episode(met, 179.9999999, -16.5, mean_m=np.nan)])
    path = write(found, formats="geojson") / "episodes.geojson"
    [feature] = json.loads(path.read_bytes())["features"]
    assert feature["geometry"] == {"type": "Point", "coordinates": [179.9999999, -16.5]}
    assert feature["properties"]["start"] == "2020-03-02T12:00:00Z"
    assert feature["properties"]["mean_m"] is None


def test_go_data_gets_a_row_for_each_person(write):
    found = findings(pair("C1", "007", 20), pair("C2", "007", 200), estimated("P2", 20))
    out = write(found, formats="godata", timezone="Pacific/Auckland")
    first, second = read_sheets(out / "godata-contacts.xlsx")["Contacts"]
    assert (
        first.items()
        >= {
            "firstName": "",
            "documents[].number": "007",
            "persons[].id": "C2",
            "riskLevel": "LNG_REFERENCE_DATA_CATEGORY_RISK_LEVEL_3_HIGH",
            "contactDate": "2020-03-03T00:00:00.000Z",
            "certaintyLevelId": "LNG_REFERENCE_DATA_CATEGORY_CERTAINTY_LEVEL_2_MEDIUM",
        }.items()
    )
    assert first["comment"].endswith("C2; C1")
    assert second["certaintyLevelId"] == "LNG_REFERENCE_DATA_CATEGORY_CERTAINTY_LEVEL_1_LOW"


@pytest.mark.parametrize(
    ("order", "last"), [("day-first", "04/03/2020"), ("month-first", "03/04/2020")]
)
def test_sormas_gets_its_two_header_rows_and_a_row_for_each_pair(write, order, last):
    found = findings(pair("C1", "=1+1", 2 * 24 * 60), pair("C2", "=1+1", 20))
    path = write(found, formats="sormas", sormas_dates=order) / "sormas-contacts.csv"
    table = pd.read_csv(path, header=1, dtype=str, keep_default_na=False)
    assert path.read_text().startswith("Person,Person,Person,Person,Contact,")
    assert table["person.externalId"].tolist() == ["'=1+1"] * 2
    assert table.caseIdExternalSystem.tolist() == ["C1", "C2"]
    assert table.highPriority.tolist() == table.multiDayContact.tolist() == ["true", "false"]
    assert table.lastContactDate[0] == last


def test_contacts_of_contacts_are_not_imported_as_contacts(write):
    out = write(chain(), formats="godata,sormas", generations=3)
    contacts = read_sheets(out / "godata-contacts.xlsx")["Contacts"]
    assert [row["documents[].number"] for row in contacts] == ["P1"]
    assert pd.read_csv(out / "sormas-contacts.csv", header=1)["person.externalId"].tolist() == [
        "P1"
    ]
