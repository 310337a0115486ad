import json
from datetime import UTC, datetime

import pytest

from sicd_core.model.cases import Case
from sicd_core.model.fixes import DAY
from sicd_core.operation.register import active_cases
from sicd_core.settings import load_settings
from sicd_core.store.casework import cases
from sicd_core.store.server.connection import connect

FIRST = 1_710_115_200  # 2024-03-11 00:00 UTC


@pytest.fixture
def db(home):
    with connect(load_settings()) as db:
        yield db


def day(number, hour=12):
    return FIRST + number * DAY + hour * 3600


def night(number, up_to_now=False, **changes):
    moment = datetime.fromtimestamp(day(number, 2), UTC)
    return active_cases(moment, load_settings(**changes), up_to_now=up_to_now)


def listed(sicd, *flags):
    return json.loads(sicd("cases", "list", "--json", *flags).stdout)


def test_a_past_date_has_the_cases_as_they_then_stood(db):
    first, changed, other = Case("1", "a", day(-5)), Case("1", "a", day(-9)), Case("2", "b")
    cases.register(db, [first], day(1))
    cases.register(db, [changed, other], day(3))
    cases.close(db, ["1"], day(4))
    expected = [[], [first], [first], [changed, other], [changed, other], [other]]
    assert [night(number) for number in range(6)] == expected


def test_a_case_that_is_ruled_out_just_after_a_runs_time_is_not_screened(db):
    cases.register(db, [Case("1", "a"), Case("2", "b")], day(0))
    cases.close(db, ["1"], day(1, hour=2) + 5, ruled_out=True)
    assert night(1) == [Case("2", "b")]


def test_the_day_is_the_local_one_and_a_late_run_misses_nobody(db):
    cases.register(db, [Case("1", "a")], day(1, hour=20))  # the next day in Tokyo
    assert night(1, timezone="Asia/Tokyo") == []
    assert night(1) == night(0, up_to_now=True) == [Case("1", "a")]


def test_a_case_lapses_after_its_window_or_its_registration_whichever_is_later(db):
    windows = {"old": day(-900), "current": day(10), "open": None}
    cases.register(db, [Case(name, name, None, end) for name, end in windows.items()], day(0))
    active = {n: {case.case_id for case in night(n)} for n in (14, 15, 24, 25)}
    later = {"current", "open"}
    assert active == {14: set(windows), 15: later, 24: later, 25: {"open"}}


def test_forgetting_a_person_does_not_bring_an_earlier_revision_back(db):
    cases.register(db, [Case("1", "mistyped"), Case("2", "b")], day(0))
    cases.register(db, [Case("1", "a"), Case("3", "a")], day(1))
    assert cases.forget(db, "a") == 2
    assert night(2) == [Case("2", "b")]
    assert db.cases.count_documents({"person_id": "a"}) == 0


def test_a_purge_keeps_the_cases_that_are_still_wanted(db):
    old = [Case("over", "a", None, day(1)), Case("closed", "b"), Case("open", "c")]
    cases.register(db, old, day(0))
    cases.close(db, ["closed"], day(1))
    cases.register(db, [Case("late", "d", None, day(1))], day(9))
    assert cases.purge(db, day(5)) == 2
    assert [entry.case.case_id for entry in cases.entries(db)] == ["late", "open"]


def test_add_reads_dates_as_a_case_file_does(sicd):
    dates = ["--onset-date", "2024-03-15", "--isolation-date", "2024-03-17"]
    sicd("cases", "add", "007", *dates, "--timezone", "Europe/Madrid")
    [row] = listed(sicd)
    assert (row["case_id"], row["person_id"]) == ("007", "007")
    assert (row["start"], row["end"]) == ("2024-02-29T23:00:00+00:00", "2024-03-17T23:00:00+00:00")


def test_a_list_sent_again_does_not_reopen_a_case_but_add_does(sicd, tmp_path):
    (tmp_path / "cases.csv").write_text("person_id\n007\n7\n")
    assert "New or changed: 2" in sicd("cases", "import", tmp_path / "cases.csv").stdout
    sicd("cases", "close", "7")
    assert "New or changed: 0" in sicd("cases", "import", tmp_path / "cases.csv").stdout
    assert [row["state"] for row in listed(sicd, "--all")] == ["active", "closed"]
    sicd("cases", "add", "7")
    assert [row["case_id"] for row in listed(sicd)] == ["007", "7"]


def test_a_mistake_changes_nothing(sicd):
    sicd("cases", "add", "a")
    assert "no case 'b'" in sicd("cases", "close", "a", "b", fails=True).stderr
    sicd("cases", "add", "a", "--start", "2024-03-12", "--end", "2024-03-11", fails=True)
    sicd("cases", "add", "a", "--onset-date", "soon", fails=True)
    sicd("cases", "add", " ", fails=True)
    assert [(row["case_id"], row["start"]) for row in listed(sicd)] == [("a", None)]


def test_with_a_key_the_register_holds_no_raw_id(sicd, monkeypatch):
    monkeypatch.setenv("SICD_PSEUDONYM_KEY", "k" * 32)
    sicd("cases", "add", "raw-identity")
    sicd("cases", "close", "raw-identity")
    with connect(load_settings()) as db:
        [stored] = db.cases.find()
    assert stored["closed"]
    assert "raw-identity" not in repr(stored)
