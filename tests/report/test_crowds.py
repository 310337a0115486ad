"""Crowds to notify, places with several cases, and places by name."""

import json

import pandas as pd

from sicd_core.model.casework import Casework
from sicd_core.model.places import Place
from tests.report.builders import (
    DAY,
    NOON,
    case,
    column,
    episode,
    findings,
    read_csv,
    scored,
)

METRE = 1 / 111_195  # of latitude
HOUR = DAY / 24


def north(met, metres):
    return episode(met, -3.7, 40.4 + metres * METRE)


def test_a_crowd_is_a_place_or_a_vehicle_and_a_time(write):
    def near(case, person, setting, start=NOON):
        return scored(case, person, 60, 0.1, start, setting=setting)

    places = [
        (near("C1", "flat-1", "home"), 0),
        (near("C1", "flat-2", "home", NOON + 3 * DAY), 0),
        (near("C2", "flat-2", "home"), 12),
        (near("C2", "flat-3", "home"), 12),
        (near("C1", "lunch-1", "venue"), 500),
        (near("C1", "lunch-2", "venue", NOON + HOUR / 2), 500),
        (near("C1", "dinner", "venue", NOON + 8 * HOUR), 500),
        (near("C1", "bus-1", "vehicle", NOON - 3 * HOUR), 1000),
        (near("C1", "bus-2", "vehicle", NOON - 3.5 * HOUR), 4000),
        (near("C2", "other-bus", "vehicle", NOON - 3 * HOUR), 9000),
        (scored("C1", "spouse", 60, setting="home"), 0),
    ]
    out = write(findings(*(met for met, _ in places), episodes=[north(*each) for each in places]))
    members = {}
    for row in read_csv(out / "contacts.csv"):
        members.setdefault(row["crowd"], set()).add(row["person_id"])
    assert members.pop("") == {"spouse"}
    assert sorted(map(sorted, members.values())) == [
        ["bus-1", "bus-2"],
        ["dinner"],
        ["flat-1", "flat-2", "flat-3"],
        ["lunch-1", "lunch-2"],
        ["other-bus"],
    ]
    crowds = read_csv(out / "crowds.csv")
    assert [int(row["people"]) for row in crowds] == [len(members[row["crowd"]]) for row in crowds]
    assert (
        crowds[0].items()
        >= {
            "setting": "home",
            "start": "2020-03-02T12:00:00Z",
            "end": "2020-03-05T13:00:00Z",
            "people": "3",
            "cases": "C1; C2",
            "follow_up_ends": "2020-03-19",
        }.items()
    )
    assert column(out, "crowd")["flat-3"] == "1"


def test_places_with_several_cases_are_listed_and_homes_last(write):
    pairs = [scored(f"C{n}", f"P{n}", start=NOON + n * DAY, setting="venue") for n in (1, 2)]
    pairs += [scored(f"C{n}", "P", setting="home") for n in (3, 4, 5)]
    pairs += [scored(name, "Q", setting="work") for name in ("C1", "C1-again")]
    pairs += [scored(f"C{n}", "R", setting="vehicle") for n in (1, 2)]
    metres = {"venue": 0, "home": 400, "work": 800, "vehicle": 1200}
    cases = [case("C1", onset=NOON + 9 * DAY), case("C1-again", person_id="C1")]
    cases += [case(f"C{n}") for n in (2, 3, 4, 5)]
    episodes = [north(met, metres[met["setting"]]) for met in pairs]
    out = write(findings(*pairs, episodes=episodes, cases=cases))
    names = ("setting", "cases", "case_count", "cases_before_infectious", "people_to_call")
    assert [[row[name] for name in names] for row in read_csv(out / "shared-places.csv")] == [
        ["venue", "C1; C2", "2", "1", "2"],
        ["home", "C3; C4; C5", "3", "0", "1"],
    ]


def test_cases_share_a_place_though_they_met_nobody_there(write):
    stays = [("C1", 0, 60, 40.5), ("C2", 2, 60, 40.5), ("C3", 0, 2, 40.5), ("C1", 1, 600, 40.6789)]
    visits = pd.DataFrame(
        {"case_id": name, "longitude": -3.7, "latitude": latitude, "setting": "venue"}
        | {"start": NOON + day * DAY, "end": NOON + day * DAY + minutes * HOUR / 60}
        for name, day, minutes, latitude in stays
    )
    cases = [case("C1"), case("C2", onset=NOON + 9 * DAY), case("C3")]
    out = write(findings(scored(), cases=cases, visits=visits), formats="html")
    [shared] = read_csv(out / "shared-places.csv")
    assert (shared["cases"], shared["cases_before_infectious"]) == ("C1; C2", "1")
    assert (shared["latitude"], shared["people"]) == ("40.5000000", "0")
    assert "40.6789" not in (out / "report.html").read_text()


def test_named_places_appear_by_name(write):
    places = [
        Place("Market", -3.7, 40.4, 300),
        Place("=Bar", -3.7, 40.4 + 200 * METRE, 30),
        Place("Market", -3.7, 40.4 + 9000 * METRE),
    ]
    metres = [-250, 100, 190, 400, 9000]
    pairs = [scored(f"C{n}", f"P{n}", setting="venue") for n in range(len(metres))]
    found = findings(*pairs, episodes=list(map(north, pairs, metres)))
    out = write(found, casework=Casework(places=places), formats="geojson")
    names = ["Market", "Market", "'=Bar", "", "Market"]
    assert [row["place"] for row in read_csv(out / "episodes.csv")] == names
    assert column(out, "reason")["P2"].startswith("Probably met case C2 at =Bar:")
    [shared] = read_csv(out / "shared-places.csv")
    assert (shared["place"], shared["cases"]) == ("Market", "C0; C1")
    features = json.loads((out / "episodes.geojson").read_bytes())["features"]
    assert [each["properties"]["place"] for each in features[2:4]] == ["=Bar", None]
