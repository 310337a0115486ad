import pandas as pd
import pytest

from sicd_core.simulation.town import simulate_town
from tests.operation.live import pairs, read_contacts


def test_a_seed_fixes_the_town():
    one, same, other = (simulate_town(10, 1, seed).fixes for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(one, same)
    assert not one.equals(other)


@pytest.mark.parametrize("interval", [1, 60, 900, 86_400])
def test_each_phone_reports_in_order_within_the_days(interval):
    fixes = simulate_town(3, 2, start="2020-02-28", interval_seconds=interval).fixes
    assert len(fixes) == 3 * 2 * 86_400 // interval
    assert fixes.groupby("person_id").timestamp.diff().dropna().min() > pd.Timedelta(0)
    assert set(fixes.timestamp.dt.strftime("%F")) == {"2020-02-28", "2020-02-29"}


@pytest.mark.parametrize("seed", range(3))
def test_screening_finds_the_planted_contacts_and_no_near_miss(sicd, tmp_path, seed):
    town = simulate_town(people=60, days=2, seed=seed, cases=8)
    assert set(town.planted.kind) == {"household", "workplace", "venue"}
    assert set(town.near_misses.kind) == {"neighbour", "brief", "other sitting"}
    town.fixes.to_parquet(tmp_path / "fixes.parquet")
    town.cases.to_csv(tmp_path / "cases.csv", index=False)
    sicd("ingest", tmp_path / "fixes.parquet")
    sicd(
        "screen", tmp_path / "cases.csv", "--bridge", 0, "--formats", "csv", "--out", tmp_path / "r"
    )
    found = pairs(read_contacts(tmp_path / "r"))
    assert found >= pairs(town.planted)
    assert not found & pairs(town.near_misses)
