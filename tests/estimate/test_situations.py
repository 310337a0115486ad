"""Everyday situations in which the recorded values alone give the wrong answer."""

import numpy as np
import pandas as pd
import pytest

import sicd_core
from tests.builders import MIDNIGHT, at, cases_of, every, together, track

HOUR, DAY = 3600, 86_400
SITTING = every(60, 3 * HOUR)


@pytest.fixture
def phone():
    """A track with a few metres of error."""
    random = np.random.default_rng(0)

    def noisy(person, seconds, east=0.0, north=0.0):
        errors = random.normal(0, 4, (2, len(seconds)))
        return track(person, seconds, east + errors[0], north + errors[1])

    return noisy


def screen(*tracks, **settings):
    sicd_core.ingest(together(*tracks))
    return sicd_core.screen(cases_of("case"), **settings)


def pair(*tracks, **settings):
    return screen(*tracks, **settings).contacts.set_index("person_id").loc["other"]


@pytest.mark.parametrize(
    ("speed", "own", "theirs"),
    [(1.9, 60, 60), (8, 60, 60), (8, 61, 61), (30, 1, 60), (70, 10, 300)],
)
def test_riders_are_found_at_any_speed_and_rate(home, phone, speed, own, theirs):
    case, other = every(own, HOUR), every(theirs, HOUR, theirs // 2)
    found = pair(phone("case", case, speed * case), phone("other", other, speed * other))
    assert 53 <= found["estimated_minutes"] <= 61
    assert found["contact_score"] > 0.3
    assert found["setting"] == ("vehicle" if speed > 2 else "other")


def test_those_who_pass_in_opposite_ways_are_not_listed(home, phone):
    seconds = every(60, HOUR)
    case = phone("case", seconds, 15 * (seconds - 1800))
    assert screen(case, phone("other", seconds + 20, 15 * (1780 - seconds))).contacts.empty


@pytest.mark.parametrize("interval", [HOUR, 5 * HOUR])
def test_housemates_with_quiet_phones_share_their_nights(home, phone, interval):
    tracks = []
    for person, lag, office in (("case", 0, 3000), ("other", 1500, -3000)):
        for day in np.arange(4) * DAY:
            tracks.append(phone(person, day + every(60, 11 * HOUR, 1800), office))
            tracks.append(phone(person, day + lag + every(interval, 23 * HOUR, 12 * HOUR)))
    findings = screen(*tracks)
    (found,) = findings.contacts.itertuples()
    assert (found.basis, found.setting, found.nights, found.encounters) == (
        "estimated",
        "home",
        4,
        4,
    )
    assert 9 * 60 <= found.estimated_minutes <= 13.5 * 60
    assert found.contact_score > 0.6 and found.apart_m < 5
    assert set(findings.episodes["source"]) == {"estimated"}
    assert sicd_core.screen(cases_of("case"), stay_gap=600).contacts.empty


@pytest.mark.parametrize("whose", ["case", "other"])
@pytest.mark.parametrize("extra", ["wavering", "pin", "visit", "tablet", "far tablet"])
def test_more_evidence_removes_no_contact(home, phone, whose, extra):
    tracks = {"case": phone("case", SITTING + 20), "other": phone("other", SITTING + 7, 3)}
    if extra == "wavering":
        tracks[whose] = phone(whose, SITTING + 20, np.resize([0, 80], len(SITTING)))
    elif extra.endswith("tablet"):
        tracks["more"] = phone(whose, SITTING + 50, 2000 if extra == "tablet" else 30_000)
    else:
        pin = track(whose, 0, 80 if extra == "pin" else 10).drop(columns="timestamp")
        sicd_core.ingest(pin.assign(start=at(0), end=at(3 * HOUR)))
    found = pair(*tracks.values())
    assert 170 <= found["estimated_minutes"] <= 185
    assert found["contact_score"] > 0.5


def test_a_pin_that_is_off_takes_nothing_from_a_quiet_phone(home, phone):
    alone = pair(phone("case", np.array([0, 9 * HOUR])), phone("other", SITTING + 2 * HOUR))
    pin = track("case", 0, 80).drop(columns="timestamp").assign(start=at(30), end=at(8 * HOUR))
    assert pair(pin)["estimated_minutes"] == alone["estimated_minutes"] == 180


def test_a_rider_with_a_tablet_at_home_is_still_called(home, phone):
    seconds = every(30, HOUR)
    riders = [
        phone(person, seconds + lag, 6 * seconds) for person, lag in (("case", 0), ("other", 1))
    ]
    sicd_core.ingest(together(*riders, phone("other", seconds + 15, north=9000)), max_speed=0)
    assert sicd_core.screen(cases_of("case")).contacts["contact_score"].item() >= 0.5


def test_a_fallback_point_is_named_and_is_no_place(home, phone):
    tracks = [phone("other", every(60, 8 * HOUR, 7 * HOUR), 1000)]
    for number, person in enumerate(["case", *(f"lost {n}" for n in range(14))]):
        seconds = every(600, 10 * HOUR, 5 * number)
        lost = (seconds > 2 * HOUR) & (seconds < 5 * HOUR)
        tracks += [phone(person, seconds[~lost], 1000 + 300 * number), track(person, seconds[lost])]
    findings = screen(*tracks)
    scores = findings.contacts.set_index("person_id")["contact_score"]
    assert scores.pop("other") > 0.5
    assert len(scores) == 14 and scores.max() < 0.05
    assert any("40.41530, -3.68350 (15 phones)" in warning for warning in findings.warnings)


def test_housemates_on_one_wifi_position_are_known_to_be_two(home, phone):
    night, day = MIDNIGHT + every(300, 8 * HOUR), MIDNIGHT + every(300, 17 * HOUR, 9 * HOUR)
    case = together(track("case", night), phone("case", day, 3000))
    other = together(track("other", night), phone("other", day, -3000))
    contacts = screen(case, other, case.assign(person_id="copy")).contacts.set_index("person_id")
    assert contacts.loc["other", "apart_minutes"] > 400
    assert contacts.loc["copy", "apart_minutes"] == 0
    assert contacts.loc["other", "contact_score"] > 0.5


def test_coverage_is_the_time_in_which_a_contact_could_be_found(home, phone):
    seconds = every(HOUR, DAY)
    sicd_core.ingest(together(phone("resting", seconds), phone("roaming", seconds, 15 * seconds)))
    cases = cases_of("resting", "roaming").assign(start=at(0), end=at(DAY))
    resting, roaming = sicd_core.screen(cases).cases["covered_hours"]
    assert resting == 24 and roaming < 3


def test_a_place_finds_a_quiet_guest_and_not_next_door(home, phone, sicd):
    sicd_core.ingest(together(phone("guest", [0, 4 * HOUR]), phone("next door", SITTING, 45)))
    when = "--start", at(HOUR).isoformat(), "--end", at(2 * HOUR).isoformat()
    sicd("place", "--at", "40.4153, -3.6835", *when, "--radius", 25, "--out", home / "bar")
    (guest,) = pd.read_csv(home / "bar/contacts.csv").itertuples()
    assert (guest.person_id, guest.estimated_minutes) == ("guest", 60)
    assert guest.contact_score > 0.5
