"""What keeps an installation running: the unit, the kept zone, and the DAG processor's record."""

import json
import subprocess
import time

import pytest

from sicd_core.care import dag_processor
from sicd_core.operation.launch.service import keep_timezone
from sicd_core.settings import load_settings


def verify(unit, folder):
    (folder / "sicd.service").write_text(unit)
    command = ["systemd-analyze", "verify", "--man=no", folder / "sicd.service"]
    done = subprocess.run(command, capture_output=True, text=True)
    # It exits with 0 over a line that it ignores, and also remarks on the system's own units.
    return done.returncode, [line for line in done.stderr.splitlines() if "sicd.service" in line]


def test_systemd_accepts_the_unit(sicd, tmp_path, monkeypatch):
    monkeypatch.setenv("SICD_HOME", str(tmp_path / "100% año"))
    unit = sicd("up", "--print-unit", "--timezone", "Europe/Madrid", "--port", "8099").stdout
    assert verify(unit, tmp_path) == (0, [])
    assert "sicd up --port=8099 --timezone=Europe/Madrid\n" in unit
    assert f'Environment="SICD_HOME={tmp_path}/100%% año"\n' in unit
    assert verify(unit.replace("KillMode=mixed", "KillMode=mxed"), tmp_path)[1]


@pytest.mark.parametrize(
    "before",
    [
        "",
        "port = 81\n[columns]\nlatitude = 'y'",
        "# timezone = 'UTC'\r\n  'timezone'='Asia/Tokyo'  # ours\r\nport = 81",
    ],
)
def test_the_zone_is_kept_and_the_rest_of_the_file_stays(home, before):
    (home / "sicd.toml").write_text(before)
    expected = load_settings(timezone="Europe/Madrid")
    assert keep_timezone(expected)
    assert load_settings().model_dump() == expected.model_dump()
    assert (home / "sicd.toml").read_text().count("#") == before.count("#")
    assert not keep_timezone(expected)


def test_no_zone_writes_no_file(home):
    assert not keep_timezone(load_settings())
    assert not (home / "sicd.toml").exists()


def results(**settings):
    return [result for result, _ in dag_processor.findings(load_settings(**settings))]


def test_nights_in_a_home_that_the_dag_processor_never_read_are_a_failure(home):
    assert results() == []
    night = home / "reports/nightly-2024-03-15-020000"
    night.mkdir(parents=True)
    (night / "manifest.json").write_text('{"inputs": {"run_id": "scheduled__2024-03-15"}}')
    assert results() == ["failed"]
    dag_processor.leave_record(load_settings())
    assert results() == ["ok"]


def test_a_dag_processor_with_other_settings_or_long_silent_is_found_out(home):
    dag_processor.leave_record(load_settings())
    assert "at 02:00 UTC, but" in dag_processor.fault(load_settings(timezone="Asia/Tokyo"))
    assert (
        results(notify_url="https://example.org/hook") == results(nightly_at="3:00") == ["failed"]
    )
    assert results(nightly_at="2:00") == ["ok"]
    record = home / dag_processor.RECORD
    record.write_text(json.dumps(json.loads(record.read_text()) | {"read": time.time() - 10**6}))
    assert results() == ["warning"]
