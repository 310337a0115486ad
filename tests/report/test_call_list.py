import pandas as pd
import pytest

from tests.report.builders import (
    NOON,
    case,
    chain,
    episode,
    estimated,
    findings,
    pair,
    read_csv,
    read_manifest,
    unscreened,
)

DAY = pd.Timedelta(days=1)


def column(folder, name):
    return {row["person_id"]: row[name] for row in read_csv(folder / "call-list.csv")}


def test_people_come_by_priority_and_then_by_exposure(write):
    out = write(
        findings(
            pair(person="brief", minutes=29.9),
            pair(person="half-hour", minutes=30),
            pair(person="companion", minutes=5, infected_rate=0.51),
            pair(person="at-the-rate", minutes=5, infected_rate=0.5),
            pair(person="two-hours", minutes=120),
        )
    )
    assert list(column(out, "priority").items()) == [
        ("two-hours", "High"),
        ("companion", "High"),
        ("half-hour", "Medium"),
        ("brief", "Low"),
        ("at-the-rate", "Low"),
    ]
    assert column(out, "reason")["brief"] == "Near case C1 for 29 min within 24 hours."


def test_the_tiers_are_settings(write):
    found = findings(pair(person="a", minutes=20), pair(person="b", minutes=10))
    out = write(found, high_minutes=20, medium_minutes=10)
    assert column(out, "priority") == {"a": "High", "b": "Medium"}


def test_a_person_has_one_row_however_many_cases_they_met(write):
    out = write(findings(pair("C1", "P1", 20, NOON + DAY), pair("C2", "P1", 150)))
    [row] = read_csv(out / "call-list.csv")
    assert (row["cases"], row["priority"], row["most_minutes_in_24h"]) == (
        "C2; C1",
        "High",
        "150.000",
    )
    assert (row["last_contact"], row["follow_up_ends"]) == ("2020-03-03T12:20:00Z", "2020-03-17")


def test_follow_up_counts_local_days_from_the_last_exposure_even_if_estimated(write):
    met = pair()
    later = episode(met, start=NOON + DAY, end=NOON + 1.25 * DAY, source="estimated")
    found = findings(met, episodes=[episode(met), later])
    out = write(found, timezone="Asia/Shanghai", follow_up_days=10)
    assert column(out, "last_contact") == {"P1": "2020-03-04T02:00:00+08:00"}
    assert column(out, "follow_up_ends") == {"P1": "2020-03-14"}


def test_one_device_under_two_ids_is_flagged_kept_and_listed_last(write):
    out = write(
        findings(
            pair(person="copy", minutes=900, infected_rate=1.0, identical_fixes=100),
            pair(person="half", minutes=600, identical_fixes=50),
            pair(person="real", minutes=16, identical_fixes=49),
        )
    )
    assert list(column(out, "priority").items()) == [
        ("real", "Low"),
        ("copy", "Check"),
        ("half", "Check"),
    ]
    flags = [row["same_device"] for row in read_csv(out / "contacts.csv")]
    assert flags == ["true", "true", "false"]


def test_a_shared_device_neither_hides_nor_inflates_a_real_contact(write):
    out = write(findings(pair("C1", "P1", 900, identical_fixes=100), pair("C2", "P1", 40)))
    [row] = read_csv(out / "call-list.csv")
    assert (row["priority"], row["exposure_minutes"], row["cases"]) == (
        "Medium",
        "40.000",
        "C2; C1",
    )


def test_a_contact_who_is_already_a_case_follows_the_others_of_their_priority(write):
    found = findings(pair("C1", "C2", 900), pair("C1", "P1", 130), cases=[case("C1"), case("C2")])
    assert list(column(write(found), "already_a_case").items()) == [("P1", "false"), ("C2", "true")]


def test_estimates_raise_the_priority_and_are_called_estimates(write):
    out = write(
        findings(
            estimated("unseen", 45),
            pair(person="sparse", minutes=110, estimated_minutes=125.0),
            pair(person="dense", minutes=60, estimated_minutes=62.0),
        )
    )
    assert column(out, "reason") == {
        "sparse": "Near case C1 for an estimated 2 h 5 min within 24 hours (1 h 50 min recorded).",
        "dense": "Near case C1 for 1 h within 24 hours.",
        "unseen": "Near case C1 for an estimated 45 min within 24 hours (none recorded).",
    }
    assert column(out, "priority") == {"sparse": "High", "dense": "Medium", "unseen": "Medium"}
    assert column(out, "basis")["unseen"] == "estimated"


def test_onward_contacts_follow_direct_ones_and_show_their_chain(write):
    out = write(chain(), generations=3)
    assert list(column(out, "chain").values()) == ["C1 > P1", "C1 > P1 > P2", "C1 > P1 > P2 > P3"]
    assert list(column(out, "priority").values()) == ["Low", "Onward", "Onward"]
    assert read_manifest(out)["summary"]["cases_screened"] == 1


@pytest.mark.parametrize("name", ["today", "yesterday"])
def test_what_is_new_since_the_previous_report(write, name):
    before = [pair(person=person) for person in ("007", "later", "other-case", "gone")]
    yesterday = write(findings(*before), name="yesterday", timezone="Asia/Tokyo")
    found = findings(
        pair(person="007"),
        pair(person="7"),
        pair(person="later", minutes=21),
        pair("C2", "other-case"),
        cases=[case("C1"), case("C2"), unscreened("C3")],
    )
    out = write(found, name=name, previous=yesterday)
    changes = {"007": "", "7": "new", "later": "met again", "other-case": "met again"}
    assert column(out, "change") == changes
    assert read_manifest(out)["summary"] == {
        "cases_screened": 2,
        "cases_not_screened": 1,
        "pairs": 4,
        "same_device_pairs": 0,
        "people_to_call": 4,
        "high_priority": 0,
        "new_people": 1,
    }


def test_a_previous_report_that_is_gone_gives_a_warning_and_no_count(write, tmp_path):
    manifest = read_manifest(write(findings(pair()), previous=tmp_path / "purged"))
    assert manifest["summary"]["new_people"] is None
    assert "previous report cannot be read" in manifest["warnings"][0]
