"""The simulated city must be sound, since the score is fitted on it and judged by it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sicd_core import SicdError
from sicd_core.simulation.city import Scenario, simulate_city
from sicd_core.simulation.phones import Phones
from tests.builders import METRES_PER_DEGREE

FLAWLESS = Phones(
    "timer",
    resting_seconds=60,
    outages_a_day=0,
    scatter=0,
    room_bias_metres=0,
    own_bias_metres=0,
    mast_share=0,
)
SMALL = Scenario(people=300, days=2, cases=30, seed=3)


def positions(city):
    """Metres east + 1j * north, with a row for each minute and a column for each person."""
    fixes = city.fixes
    seconds = (fixes.timestamp - fixes.timestamp.min()).dt.total_seconds()
    where = (fixes.longitude * np.cos(np.radians(39.6)) + 1j * fixes.latitude) * METRES_PER_DEGREE
    minutes = np.arange(0, seconds.max(), 60)
    groups = fixes.groupby("person_id").indices.items()
    return pd.DataFrame({p: np.interp(minutes, seconds[rows], where[rows]) for p, rows in groups})


def test_a_seed_gives_one_city_and_phones_do_not_change_who_met():
    city = simulate_city(SMALL)
    assert city.fixes.equals(simulate_city(SMALL).fixes)
    assert city.contacts.equals(simulate_city(replace(SMALL, phones=Phones("feed"))).contacts)
    assert not city.contacts.equals(simulate_city(replace(SMALL, seed=4)).contacts)
    assert set(city.contacts.kind) == {"household", "visit", "work", "venue", "vehicle"}


def test_true_contacts_are_together_and_nobody_outruns_a_car():
    city = simulate_city(replace(SMALL, phones=FLAWLESS))
    where = positions(city)
    assert np.abs(np.diff(where.to_numpy(), axis=0)).max() / 60 < 12
    for case, person, minutes in city.contacts[["case_id", "person_id", "minutes"]].to_numpy():
        metres = 100 if minutes < 120 else 1  # a line between two fixes cuts a bus's corners
        assert ((where[case] - where[person]).abs() < metres).sum() > 0.6 * minutes


def test_contacts_are_among_those_who_are_tracked():
    city = simulate_city(replace(SMALL, tracked=0.3))
    assert city.fixes.person_id.nunique() == 90
    assert len(city.contacts) and city.contacts.person_id.isin(city.fixes.person_id).all()


def test_more_cases_than_people_are_refused():
    with pytest.raises(SicdError, match="no more cases than people"):
        simulate_city(Scenario(people=5, cases=6))
