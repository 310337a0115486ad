"""The files of inputs/awkward, with the results that its README gives."""

import csv

import pytest

from tests.readers.helpers import INPUTS

AWKWARD = INPUTS / "awkward"
HERE = (-3.6835, 40.4153)
U1 = {"person_id": "u1"}


def walk(where=HERE, person="u1", minutes=(0, 1, 2)):
    return [(person, f"2024-03-14T09:{minute:02}:00", *where) for minute in minutes]


TENS = (0, 10, 20)
BY_NUMBER = "person_id=1,latitude=2,longitude=3,timestamp=4"
READ_IN_SILENCE = {
    "columns-number-vs-id.csv": (
        {"columns": BY_NUMBER},
        walk(HERE, "2", TENS) + walk(HERE, "3", TENS),
    ),
    "no-header-lat-first.csv": ({"axis_order": "lat-lon"}, walk(minutes=TENS)),
    "hemisphere-columns.csv": (U1 | {"timezone": "UTC"}, walk((-77.0428, -12.0464))),
    "wkt-lat-first.txt": (
        {"columns": "person_id=1,timestamp=2,position=3", "axis_order": "lat-lon"},
        walk(person="15"),
    ),
    "local-beats-utc.csv": ({"timezone": "Europe/Madrid"}, walk()),
    "tz-offset-seconds.csv": ({"timezone": "America/Chicago"}, walk((-75.1, 40.1))),
    "gpx-no-zone.gpx": (U1 | {"timezone": "Europe/Madrid", "local_times": True}, walk()),
    "gpx-am-pm.gpx": (U1, [("u1", f"2024-03-14T14:{m}:30", -3.1, 40.1) for m in (51, 52, 53)]),
    "accuracy-ha.csv": ({}, walk(minutes=(0, 1))),
    "hive-csv.zip": ({}, walk(minutes=TENS) + walk((-3.6834, 40.4153), "u2", TENS)),
    "space-separated.txt": (U1 | {"columns": "latitude=1,longitude=2,timestamp=4"}, walk()),
    "geoparquet.parquet": ({}, walk(minutes=(0, 1))),
    "struct-location.parquet": ({}, walk((-3.1, 40.1), minutes=[0])),
    "lonlat-array.jsonl": ({}, walk()),
    "overland-trip.json": ({}, walk((-3.1, 40.1), minutes=(0, 1, 30))),
    "run.tcx": (U1, walk((-3.1, 40.1), minutes=[0])),
}


@pytest.mark.parametrize("name", READ_IN_SILENCE)
def test_files_that_leave_no_doubt(read, name):
    given, fixes = READ_IN_SILENCE[name]
    result = read(AWKWARD / name, **given)
    assert (result.fixes, result.warnings) == (fixes, "")


@pytest.mark.parametrize(
    ("name", "given", "people", "fixes", "words"),
    [
        ("no-header-lat-first.csv", {}, ["u1"], 3, ["assumed", "--axis-order lat-lon"]),
        ("gpx-no-zone.gpx", U1 | {"timezone": "Europe/Madrid"}, ["u1"], 3, ["UTC", "--local-t"]),
        ("device-is-os-code.csv", {}, ["991", "992", "993", "994"], 12, ["'cuebiq_id'"]),
        ("placeholder-ids.csv", {}, ["u1"], 3, ["no person id"]),
        ("invalid-flag.csv", {}, ["7"], 1, ["not valid"]),
        ("one-dead-device.zip", {}, ["1", "2"], 10, ["3.txt: Most or all", "(0, 0)"]),
        ("strava-with-route.zip", U1, ["u1"], 3, ["routes/1.gpx", "planned route", "FIT"]),
    ],
)
def test_files_that_come_with_a_warning(read, name, given, people, fixes, words):
    result = read(AWKWARD / name, **given)
    assert (sorted(set(result.people)), len(result.fixes)) == (people, fixes)
    assert [word for word in words if word not in result.warnings] == []


@pytest.mark.parametrize("name", ["part.csv.bz2", "part.csv.zst"])
def test_other_compressions(read, name):
    assert read(AWKWARD / name).tally.fixes == 300


def test_stays_under_other_names(read):
    stops = read(AWKWARD / "stops-leaving-datetime.csv")
    assert all(stops.stated) and (stops.people.count("u1"), stops.people.count("u2")) == (121, 121)
    visit = read(AWKWARD / "overland-visit.json")
    assert visit.stated == [False] + [True] * 121 and visit.accuracy == [10] * 122
    assert (visit.times[1], visit.times[-1]) == ("2024-03-14T09:00:00", "2024-03-14T11:00:00")


def test_times_to_the_minute(read):
    result = read(AWKWARD / "minute-ties.csv")
    assert len({fix[:2] for fix in result.fixes}) == 120
    assert [time[14:] for time in result.times[:5]] == ["00:00", "00:15", "00:30", "00:45", "01:00"]


def test_a_delta_table_gives_its_current_files(read):
    assert [name[-14:] for name in read(AWKWARD / "delta-removed-file.zip").tally.files] == [
        "part-1.parquet"
    ]


@pytest.mark.parametrize(
    ("name", "words"),
    [("log.nmea", ["NMEA", "GPX"]), ("cdr-with-towers.zip", ["call detail records", "Join"])],
)
def test_formats_refused_by_name(refusal, name, words):
    message = refusal(AWKWARD / name, **U1)
    assert all(word in message for word in words)


USUAL = ["mar13", "mar20", "mar28"]
CASES = [
    ("kobo", [], USUAL),
    ("kobo", ["--columns", "person_id=patient_id,onset_date=date_of_onset"], USUAL),
    ("arrival-date", [], USUAL),
    ("onset-dt", [], USUAL),
    ("clerk-column", [], USUAL),
    ("sormas-export", ["--columns", "person_id=externalID"], USUAL),
    ("redcap-events", ["--columns", "person_id=record_id"], USUAL),
    ("utc-midnight", ["--timezone", "America/Guatemala"], USUAL),
    ("date-isolation", [], ["mar13"]),
    ("isolated-yes-no", [], ["mar13"]),
    ("no-header", ["--columns", "person_id=1"], ["jan10", *USUAL, "u1"]),
    ("discarded", [], []),
]


def test_line_lists_find_the_right_contacts(sicd, tmp_path):
    sicd("ingest", AWKWARD / "tracks-for-cases.csv")
    for number, (name, flags, contacts) in enumerate(CASES):
        out = tmp_path / str(number)
        given = ["--timezone", "UTC", "--formats", "csv,html", *flags]
        shown = sicd("screen", AWKWARD / f"cases-{name}.csv", "--out", out, *given)
        with (out / "contacts.csv").open() as file:
            found = sorted(row["person_id"] for row in csv.DictReader(file))
        assert (name, found) == (name, contacts)
        assert "person_id" in shown.stdout and " <- " in shown.stdout
    assert "discarded" in (out / "report.html").read_text()


@pytest.mark.parametrize("command", [["screen"], ["cases", "import"]])
def test_a_dry_run_of_a_line_list(sicd, command):
    listed = AWKWARD / "cases-date-isolation.csv"
    shown = sicd(*command, listed, "--dry-run", "--timezone", "Europe/Madrid").stdout
    assert "isolation_date <- Date_isolation" in shown
    assert "u1, u1, from 2024-02-29 00:00 until 2024-03-17 00:00" in shown
    assert "u1" not in sicd("cases", "list", "--all").stdout
