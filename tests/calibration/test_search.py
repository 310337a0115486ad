import numpy as np
import pandas as pd
import pytest

import sicd_core
from sicd_core.calibration.search import PAIR, Metric, Search
from sicd_core.model.cases import Case
from sicd_core.pipeline.screening.stages import screen
from sicd_core.readers import read_cases
from sicd_core.settings import load_settings
from tests.builders import every, together, track


@pytest.fixture(scope="module")
def sparse(outbreak):
    return outbreak(people=30, days=1, cases=10, interval_seconds=420, neighbour_metres=60)


@pytest.mark.parametrize(
    "current",
    [
        {"rule": "either"},
        {"rule": "either", "theta": 0, "min_minutes": 0, "bridge": 0},
        {"rule": "exposure", "min_minutes": 0},
        {"rule": "rate", "theta": 0.123},
    ],
    ids=str,
)
def test_cutting_one_screening_gives_the_lists_of_real_ones(sparse, current):
    settings = sparse.settings.replace(**current)
    cases = read_cases(sparse.cases, settings).cases
    everyone = [(case.case_id, f"p{n:02}") for case in cases for n in range(1, 31)]
    search = Search(cases, pd.DataFrame(everyone, columns=PAIR).assign(confirmed=True), settings)
    metric = Metric(75, 300, 0.25)

    lists = search.lists(metric)

    assert lists[0, 0].sum() > lists[-1, -1].sum()
    for row, column in [(0, 0), *np.random.default_rng(0).integers(lists.shape[:2], size=(2, 2))]:
        theta, minutes = search.ladders["theta"][row], search.ladders["min_minutes"][column]
        chosen = settings.replace(**metric._asdict(), theta=theta, min_minutes=minutes)
        listed = screen(cases, chosen).contacts[PAIR].itertuples(index=False)
        assert {everyone[i] for i in np.flatnonzero(lists[row, column])} == set(listed)


def best_for(store, confirmed, ruled_out, **current):
    """The settings found for a case who sits still for an hour, among these tracks."""
    sicd_core.ingest(together(track("case", every(60, 3600)), *confirmed, *ruled_out), **store)
    people = [fixes["person_id"][0] for fixes in (*confirmed, *ruled_out)]
    pairs = pd.DataFrame({"case_id": "case", "person_id": people})
    pairs["confirmed"] = pairs.index < len(confirmed)
    search = Search([Case("case", "case")], pairs, load_settings(**store, **current))
    best = search.best()
    changed = {
        name for name in search.ladders if getattr(best, name) != getattr(search.current, name)
    }
    return {name: getattr(best, name) for name in changed}


def test_among_equals_the_least_change_wins(new_store):
    across_the_hall = track("far", every(60, 3600), east=60)
    next_street = track("farther", every(60, 3600), east=400)

    assert best_for(new_store(), [across_the_hall], [next_street]) == {"theta_d": 75}


def test_a_contact_is_worth_some_needless_calls(new_store):
    friend, *callers = (track(f"visitor {n}", every(60, 480), east=5) for n in range(4))
    partner = track("partner", every(60, 3600), east=5)

    found = best_for(new_store(), [partner, friend], callers, rule="exposure")

    assert found == {"min_minutes": 10}  # the eight minutes, and two more within θt


def test_lambda_is_searched_when_only_distance_tells_the_pairs_apart(new_store):
    near_but_late = track("near", every(120, 3600, since=30))
    far_but_on_time = track("far", every(60, 3600), east=8)

    found = best_for(new_store(), [near_but_late], [far_but_on_time], rule="rate", theta=0.9)

    assert found == {"lambda_": 0.75}  # for rates of 0.945 and 0.889
