import csv
import json
from pathlib import Path

import pytest

from tests.builders import every, together, track


@pytest.fixture
def stored(sicd, tmp_path):
    hour = every(60, 3600)
    fixes = together(track("007", hour), track("7", hour, east=5), track('a,"b"', hour, east=900))
    fixes.to_csv(tmp_path / "fixes.csv", index=False)
    return sicd("ingest", tmp_path / "fixes.csv")


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_ingest_and_status_give_the_counts(sicd, stored):
    assert "stored: 183" in stored.stdout
    state = json.loads(sicd("status", "--json").stdout)
    assert (state["people"], state["fixes"], state["days"]) == (3, 183, {"2024-03-14": 183})
    assert "3 people, 183 fixes" in sicd("status").stdout


def test_screen_and_query_write_the_same_contacts(sicd, stored, home, tmp_path):
    (tmp_path / "cases.csv").write_text("person_id\n007\nnobody\n")
    result = sicd("screen", tmp_path / "cases.csv", "--out", tmp_path / "many")
    assert "'nobody' was not screened" in result.stderr
    sicd("query", "007", "--out", tmp_path / "one", "--no-prune", "--formats", "csv")
    (contact,) = rows(tmp_path / "many" / "contacts.csv")
    assert (contact["person_id"], float(contact["exposure_minutes"])) == ("7", 60)
    assert rows(tmp_path / "one" / "contacts.csv") == [contact]
    assert (tmp_path / "many" / "report.html").exists()
    manifest = json.loads((tmp_path / "many" / "manifest.json").read_text())
    assert manifest["counts"]["pairs"] == 1
    assert not list((home / "staging").iterdir())


def test_a_query_window_is_in_the_local_zone_and_excludes_its_end(sicd, stored, tmp_path):
    window = [
        "--start",
        "2024-03-14 09:10",
        "--end",
        "2024-03-14 09:40",
        "--timezone",
        "Europe/Madrid",
    ]
    assert "UTC" not in sicd("query", "007", "--out", tmp_path / "run", *window).stderr
    assert float(rows(tmp_path / "run" / "contacts.csv")[0]["exposure_minutes"]) == 29


@pytest.mark.parametrize("edge", ["--start", "--end"])
def test_a_query_warns_when_it_reads_a_time_as_utc(sicd, stored, tmp_path, edge):
    result = sicd("query", "007", "--out", tmp_path / "run", edge, "2024-03-14 08:30")
    assert "'2024-03-14 08:30': Times that name no zone were read as UTC" in result.stderr


@pytest.mark.parametrize("name", ["all.csv", "all.parquet"])
def test_an_export_can_be_ingested_as_it_is(sicd, stored, tmp_path, name):
    sicd("export", "--out", tmp_path / name)
    assert "already stored: 183" in sicd("ingest", tmp_path / name).stdout


def test_an_export_has_the_documented_form(sicd, stored, tmp_path):
    sicd("export", "--out", tmp_path / "one.csv", "--person-id", "007")
    assert (tmp_path / "one.csv").read_text().splitlines()[:2] == [
        "person_id,timestamp,longitude,latitude",
        "007,2024-03-14T08:00:00Z,-3.6835,40.4153",
    ]


def test_an_empty_store_exports_a_header(sicd, tmp_path):
    sicd("export", "--out", tmp_path / "none.csv")
    assert (tmp_path / "none.csv").read_text() == "person_id,timestamp,longitude,latitude\n"


def test_a_flag_beats_the_environment_which_beats_the_file(
    sicd, stored, home, monkeypatch, tmp_path
):
    (home / "sicd.toml").write_text("theta = 0.1\nlambda = 0.2\nmin-minutes = 3\n")
    monkeypatch.setenv("SICD_LAMBDA", "0.4")
    monkeypatch.setenv("SICD_MIN_MINUTES", "5")
    sicd("query", "007", "--out", tmp_path / "run", "--min-minutes", "7", "--formats", "csv")
    used = json.loads((tmp_path / "run" / "manifest.json").read_text())["settings"]
    assert (used["theta"], used["lambda"], used["min_minutes"]) == (0.1, 0.4, 7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--theta", "2"], "--theta: should be less than or equal to 1"),
        (["--theta-d", "nan"], "--theta-d: should be a finite number"),
        (["--rule", "any"], "--rule: should be 'rate', 'exposure' or 'either'"),
        (["--timezone", "Mars/Base"], "--timezone"),
        (["--start", "2024-03-15", "--end", "2024-03-14"], "must be later than"),
    ],
)
def test_a_bad_flag_is_named(sicd, tmp_path, arguments, message):
    assert message in sicd("query", "a", "--out", tmp_path / "run", *arguments, fails=True).stderr
    assert not (tmp_path / "run").exists()


def test_a_bad_setting_names_where_it_came_from(sicd, home, monkeypatch):
    (home / "sicd.toml").write_text("thetta = 1\n")
    assert f"thetta in {home / 'sicd.toml'}: is not a setting" in sicd("status", fails=True).stderr
    (home / "sicd.toml").unlink()
    monkeypatch.setenv("SICD_BRIDGE", "soon")
    assert "SICD_BRIDGE" in sicd("status", fails=True).stderr


def test_a_password_is_never_shown(sicd, monkeypatch):
    monkeypatch.setenv("SICD_MONGO_URI", "mongodb://user:hunter2@x@127.0.0.1:1/sicd")
    assert "hunter2" not in sicd("settings").output + sicd("status", fails=True).output


def test_the_documented_python_example_runs(home, capsys):
    page = (Path(__file__).parents[2] / "docs/operator/commands.md").read_text(encoding="utf-8")
    exec(page.split("```python")[1].split("```")[0], {})
    assert capsys.readouterr().out.split()[-3:] == ["007", "008", "30.0"]


def test_a_typed_id_is_tidied_as_one_in_a_file_is(sicd, tmp_path):
    together(track("Zoë", [0]), track("other", [0])).to_csv(tmp_path / "two.csv", index=False)
    sicd("ingest", tmp_path / "two.csv")
    typed = " Zoe\u0308 "
    assert "Screened 1 of 1" in sicd("query", typed, "--out", tmp_path / "run").stdout
    sicd("export", "--person-id", typed, "--out", tmp_path / "one.csv")
    assert [row["person_id"] for row in rows(tmp_path / "one.csv")] == ["Zoë"]
    sicd("forget", typed)
    assert json.loads(sicd("status", "--json").stdout)["people"] == 1
