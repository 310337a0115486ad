"""The sample inputs, through the command line, as their README describes them."""

import csv
import json

import pytest

from tests.readers.helpers import HEADER, INPUTS, ROW

NAMES_ITS_PERSON = {
    *("Data", "excel-es.csv", "feed.csv", "lines.jsonl"),
    *("tdrive.txt", "unicode-text.txt", "zh.csv"),
}


def stored_fixes(sicd):
    return json.loads(sicd("status", "--json").stdout)["fixes"]


@pytest.mark.parametrize("path", sorted((INPUTS / "walk").iterdir()), ids=lambda path: path.name)
def test_each_walk_exports_the_same_five_fixes(sicd, tmp_path, path):
    person = [] if path.name in NAMES_ITS_PERSON else ["--person-id", "007"]
    result = sicd("ingest", path, "--timezone", "Europe/Madrid", *person)
    assert ("warning" in result.stderr.lower()) == (path.name == "tdrive.txt")  # it has no header
    sicd("export", "--out", tmp_path / "out.csv")
    exported = [line.split(",") for line in (tmp_path / "out.csv").read_text().splitlines()]
    assert exported == [line.split(",") for line in (INPUTS / "expected.csv").read_text().split()]


def test_overlapping_visits_are_each_others_contact(sicd, save, tmp_path):
    sicd("ingest", INPUTS / "visit/location-history.json", "--person-id", "a")
    sicd("ingest", INPUTS / "visit/2024_MARCH.json", "--person-id", "b")
    sicd("screen", save("person_id\na\nb\n"), "--out", tmp_path / "run", "--formats", "csv")
    with (tmp_path / "run/contacts.csv").open() as file:
        contacts = list(csv.DictReader(file))
    assert {(row["case_id"], row["person_id"]) for row in contacts} == {("a", "b"), ("b", "a")}
    assert all(55 <= float(row["exposure_minutes"]) <= 65 for row in contacts)


@pytest.mark.parametrize(
    ("name", "cause", "remedy"),
    [
        ("day-or-month.csv", "day and month can't be told apart", "--date-order"),
        ("projected.csv", "in metres", "--crs"),
        ("swapped.csv", "swapped", "--columns"),
        ("cut-short.json", "cut short", "again"),
    ],
)
def test_a_refused_file_stores_nothing(sicd, save, name, cause, remedy):
    good, bad = save(HEADER + ROW), INPUTS / "refuse" / name
    message = sicd("ingest", good, bad, "--person-id", "007", fails=True).stderr
    assert name in message and cause in message and remedy in message
    assert stored_fixes(sicd) == 0


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("day-or-month.csv", ["--date-order", "dmy"]),
        ("projected.csv", ["--crs", "EPSG:25830"]),
        ("swapped.csv", ["--columns", "latitude=longitude,longitude=latitude"]),
    ],
)
def test_the_remedy_works(sicd, name, flags):
    sicd("ingest", INPUTS / "refuse" / name, *flags)
    assert stored_fixes(sicd) == 2


def test_a_dry_run_shows_the_reading_and_stores_nothing(sicd):
    files = [INPUTS / "walk/feed.csv", INPUTS / "walk/excel-es.csv"]
    shown = sicd("ingest", *files, "--dry-run", "--timezone", "Europe/Madrid").stdout
    for part in (
        "CSV with semicolons, cp1252, dates as dmy, times in Europe/Madrid",
        "person_id  <- caid",
        "position at (0, 0): 1, first in row 7",
        "007, 2024-03-14T08:00:00Z, -3.6835, 40.4153",
        "Rows read: 12",
        "Fixes: 10",
    ):
        assert part in shown
    assert stored_fixes(sicd) == 0


def test_a_dry_run_fails_where_an_ingest_would(sicd):
    result = sicd("ingest", INPUTS / "refuse/swapped.csv", "--dry-run", fails=True)
    assert "latitude   <- latitude" in result.stdout and "swapped" in result.stderr


def test_the_warning_about_bare_times_reaches_the_report(sicd, save, tmp_path):
    assert "read as UTC" in sicd("ingest", INPUTS / "walk/tdrive.txt").stderr
    sicd("screen", save("person_id\n007\n"), "--out", tmp_path / "run")
    assert "read as UTC" in (tmp_path / "run/report.html").read_text()


def test_a_case_that_lost_its_zeros_gets_a_suggestion(sicd, save, tmp_path):
    sicd("ingest", INPUTS / "expected.csv")
    sicd("screen", save("person_id\n7\n"), "--out", tmp_path / "run")
    assert "007" in (tmp_path / "run/coverage.csv").read_text()


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_an_export_reads_back_with_its_ids_and_stays(sicd, save, read, tmp_path, suffix):
    ids = ["007", "7", "7.0", "1e5", "Na", "0", "=1+1", "'x", 'a "b", c', "a\nb", "#1", "张三"]
    stays = [
        {"id": name, "lat": 40.5, "lon": -3.5, "start": 1710403200, "end": 1710403260}
        for name in ids
    ]
    given = save(json.dumps(stays))
    sicd("ingest", given, INPUTS / "walk/feed.csv", "--max-speed", 0)
    sicd("export", "--with-source", "--out", tmp_path / f"out{suffix}")
    exported = read(tmp_path / f"out{suffix}")
    assert set(exported.people) == set(ids)
    assert exported.stated == [lat == 40.5 for *_, lat in exported.fixes]
    assert exported.stated.count(False) >= 4
