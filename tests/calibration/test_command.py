import json
import shlex
import xml.etree.ElementTree as ET
from dataclasses import replace

import pandas as pd
import pytest

from sicd_core.calibration import search

SVG = "{http://www.w3.org/2000/svg}"
TOWN = {"people": 80, "days": 1, "cases": 30, "interval_seconds": 120}


@pytest.fixture(scope="module")
def terraces(outbreak):
    """Neighbours live within the default distance, and visits last under the default minutes."""
    return outbreak(**TOWN, neighbour_metres=45, visit_minutes=10)


@pytest.fixture(scope="module")
def suburb(outbreak):
    """The default settings suit it."""
    return outbreak(**TOWN, neighbour_metres=150)


@pytest.fixture
def calibrate(sicd, monkeypatch, tmp_path):
    def run(town, *flags, pairs=None, fails=False):
        monkeypatch.setenv("SICD_MONGO_URI", town.settings.mongo_uri.get_secret_value())
        monkeypatch.chdir(tmp_path)
        if pairs is not None:
            pairs.to_csv("pairs.csv", index=False)
        file = town.pairs if pairs is None else "pairs.csv"
        return sicd("calibrate", town.cases, file, *flags, fails=fails)

    return run


def figures(output, label):
    """The current and the found value in a line of the summary."""
    (line,) = (line for line in output.splitlines() if line.startswith(f"{label}  "))
    words = line.removeprefix(label).split()
    return float(words[0]), float(words[len(words) // 2])


def with_parts(interviews):
    table = pd.read_csv("calibration/calibration.csv")
    return interviews.join(table.set_index(table["row"] - 2))


def test_it_beats_the_defaults_and_a_screening_bears_its_figures_out(
    terraces, calibrate, sicd, home, monkeypatch
):
    searched, screen = set(), search.screen

    def watched(cases, settings):
        searched.update(case.case_id for case in cases)
        return screen(cases, settings)

    monkeypatch.setattr(search, "screen", watched)
    output = calibrate(terraces).stdout

    recall, precision = (figures(output, f"Held-out {name}") for name in ("recall", "precision"))
    assert "Adopt the settings found" in output
    assert recall[0] < 0.9 < 0.95 < recall[1]
    assert precision[0] < 0.8 < 0.9 < precision[1]

    held_out = with_parts(terraces.interviews).query("part == 'held out'")
    assert searched
    assert searched.isdisjoint(held_out["case_id"])

    def screened(*flags):
        sicd("screen", terraces.cases, "--out", "run", "--formats", "csv", *flags)
        contacts = pd.read_csv("run/contacts.csv")
        hits = held_out.merge(contacts[["case_id", "person_id"]])["confirmed"]
        return (
            round(hits.sum() / held_out["confirmed"].sum(), 3),
            round(hits.mean(), 3),
            contacts["person_id"].nunique(),
        )

    people = figures(output, "People listed, all cases")
    current, found = zip(recall, precision, people, strict=True)
    flags, _, *toml = output.split("As flags:\n")[1].split("\n\n")[0].splitlines()
    assert screened() == current
    assert screened(*shlex.split(flags)) == found
    (home / "sicd.toml").write_text("\n".join(toml))
    assert screened() == found


def test_settings_that_suit_are_kept(suburb, calibrate, home, tmp_path):
    output = calibrate(suburb, "--lookback-days", 3).stdout

    assert "Keep the current settings: the search found none better." in output
    assert (
        "--rule either --theta 0.5 --theta-d 50 --theta-t 120 --lambda 0.5 --min-minutes 15 "
        "--bridge 1800 --lookback-days 3\n"
    ) in output
    entry, of_score = map(json.loads, (home / "audit.jsonl").read_text().splitlines())
    assert (entry["action"], of_score["action"]) == ("calibrate", "calibrate score")

    files = {path.name: path.read_text() for path in (tmp_path / "calibration").iterdir()}
    chart = ET.fromstring(files["calibration.svg"])
    confirmed = with_parts(suburb.interviews).query("part == 'held out'")["confirmed"].sum()
    assert chart.find(f"{SVG}title").text.startswith("Keep the current settings")
    assert f"1.00 ({confirmed} of {confirmed})" in "".join(chart.itertext())
    assert "href" not in files["calibration.svg"]
    assert not any(name in "".join(files.values()) for name in suburb.interviews["person_id"])


def test_pairs_that_no_interview_names_are_not_false_alarms(suburb, calibrate):
    output = calibrate(suburb, pairs=suburb.interviews.query("kind != 'household'")).stdout

    assert figures(output, "Held-out precision") == (1, 1)
    assert figures(output, "Pairs listed, in no interview") == (30, 30)


def test_pairs_without_fixes_are_left_out_with_a_warning(suburb, calibrate, tmp_path):
    cases = tmp_path / "cases.csv"
    cases.write_text(suburb.cases.read_text() + "no-phone,,\n")
    someone = suburb.interviews["case_id"][0]
    strays = pd.DataFrame({"case_id": ["no-phone", someone], "person_id": [someone, "visitor"]})
    pairs = pd.concat([strays.assign(outcome="yes"), suburb.interviews], ignore_index=True)

    result = calibrate(replace(suburb, cases=cases), pairs=pairs)

    assert "their case has no fixes in its window: row(s) 2." in result.stderr
    assert "the store has no fixes of the person's id: row(s) 3." in result.stderr
    assert with_parts(pairs)["part"][:2].tolist() == ["left out"] * 2
    assert figures(result.stdout, "Held-out recall") == (1, 1)


def test_interviews_may_give_the_real_ids_of_a_store_of_pseudonyms(
    outbreak, calibrate, monkeypatch
):
    key = "5e" * 32
    monkeypatch.setenv("SICD_PSEUDONYM_KEY", key)

    result = calibrate(outbreak({"pseudonym_key": key}, **TOWN, neighbour_metres=150))

    assert figures(result.stdout, "Held-out recall") == (1, 1)
    assert "left out" not in result.stderr


@pytest.mark.parametrize("kept", ["index < 12", "outcome == 'confirmed'"])
def test_too_few_examples_are_refused(suburb, calibrate, tmp_path, kept):
    result = calibrate(suburb, pairs=suburb.interviews.query(kept), fails=True)

    assert "Too few examples to calibrate" in result.stderr
    assert not (tmp_path / "calibration").exists()


def test_top_k_has_no_thresholds(suburb, calibrate, monkeypatch):
    monkeypatch.setenv("SICD_TOP_K", "3")

    assert "no thresholds to calibrate" in calibrate(suburb, fails=True).stderr


def test_an_input_is_never_replaced(sicd, tmp_path):
    pairs = tmp_path / "calibration.csv"
    pairs.write_text("interviews")

    assert "is an input" in sicd("calibrate", "c.csv", pairs, "--out", tmp_path, fails=True).stderr
    assert pairs.read_text() == "interviews"
