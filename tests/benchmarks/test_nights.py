import pytest

from benchmarks.endurance.department import Month
from benchmarks.endurance.nights import figures, live_through
from benchmarks.peer import WrongResult
from sicd_core.operation import register

WEEK = Month(nights=7, people=150, latest_days=2, ends_after=2, retention_days=4, lookback_days=1)


def test_each_night_equals_a_screening_from_scratch(mongod, tmp_path):
    nights = live_through(WEEK, tmp_path, mongod)
    assert all(night.pairs for night in nights)
    assert any(night.done for night in nights)
    assert nights[-1].fixes < 1.15 * nights[-3].fixes
    assert "| 7 |" in str(figures(WEEK, nights))


def test_a_night_that_loses_its_cases_is_noticed(mongod, tmp_path, monkeypatch):
    monkeypatch.setattr(register, "active_cases", lambda *given, **named: [])
    with pytest.raises(WrongResult, match="night 1, contacts"):
        live_through(WEEK, tmp_path, mongod)
