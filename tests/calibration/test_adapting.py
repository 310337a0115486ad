"""The contact score follows a department's own outcomes."""

import re

import numpy as np
import pandas as pd
import pytest

import sicd_core
from sicd_core.calibration.adapting import fit_log_odds
from sicd_core.simulation.city import Scenario, simulate_city

PAIR = ["case_id", "person_id"]


@pytest.mark.parametrize(("shift", "slope"), [(0, 1), (-2, 0.5), (3, 2), (-4, 1)])
def test_the_fit_finds_the_shift_and_slope_that_made_the_outcomes(shift, slope):
    random = np.random.default_rng(1)
    odds = random.normal(0, 3, 30_000)
    true = random.random(len(odds)) < 1 / (1 + np.exp(-shift - slope * odds))
    assert fit_log_odds(odds, true) == pytest.approx((shift, slope), abs=0.15)


def test_outcomes_that_contradict_the_score_do_not_turn_it_round():
    odds = np.linspace(-5, 5, 400)
    assert fit_log_odds(odds, odds < 0)[1] > 0


def test_recorded_outcomes_move_the_score_only_if_they_disagree_with_it(sicd, home):
    assert "No call about these cases" in sicd("calibrate", fails=True).output
    city = simulate_city(Scenario(people=400, days=2, cases=40, seed=5))
    sicd_core.ingest(city.fixes)
    city.cases.to_csv(home / "cases.csv", index=False)
    sicd("cases", "import", home / "cases.csv")
    before = sicd_core.screen(city.cases).contacts
    luck = np.random.default_rng(2).random(len(before))

    def calibrate_on(chances):
        outcomes = before[PAIR].assign(outcome=np.where(luck < chances, "contact", "not a contact"))
        outcomes.to_csv(home / "outcomes.csv", index=False)
        return outcomes

    calibrate_on(before["contact_score"])
    files = home / "cases.csv", home / "outcomes.csv"
    assert "Keep the current score" in sicd("calibrate", *files, "--score-only").stdout

    outcomes = calibrate_on(before["contact_score"] / 4)
    sicd("outcomes", "import", home / "outcomes.csv")
    advice = re.findall(r"^  (score_\w+ = .*)$", sicd("calibrate").stdout, re.MULTILINE)
    assert len(advice) == 2
    (home / "sicd.toml").write_text("\n".join(advice))
    after = before[PAIR].merge(sicd_core.screen(city.cases, min_score=0).contacts)
    share = (outcomes["outcome"] == "contact").mean()
    old, new = (abs(scored["contact_score"].mean() - share) for scored in (before, after))
    assert new < old / 4
    ranks = pd.DataFrame({"old": before["contact_score"], "new": after["contact_score"]}).rank()
    assert ranks.corr().iloc[0, 1] > 0.99
