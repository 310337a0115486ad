"""Machines and settings on which Spark cannot run, and what it leaves behind."""

import os
import socket
import subprocess
import sys
import time
import venv

import psutil
import pytest

from sicd_core.base.errors import SettingsError, SicdError
from sicd_core.engine.workers import leaf_limits, run_units
from sicd_core.operation.launch.processes import is_alive
from sicd_core.settings import load_settings
from sicd_core.settings.engine import spark_properties
from tests.builders import every, track


@pytest.fixture
def ingest(sicd, tmp_path):
    """Runs an ingest on Spark that must fail, and returns its message."""
    track("ana", every(60, 600)).to_csv(tmp_path / "fixes.csv", index=False)
    command = ("ingest", tmp_path / "fixes.csv", "--engine", "spark")
    return lambda *flags: sicd(*command, *flags, fails=True).output


def test_no_java(ingest, monkeypatch, tmp_path):
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    assert "needs Java, and there is none in JAVA_HOME" in ingest()
    monkeypatch.delenv("JAVA_HOME")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "none on PATH. Install Java 17" in ingest()


def test_no_pyspark(ingest, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyspark", None)
    assert "`spark` extra" in ingest()


def test_no_master(ingest):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        master = f"spark://127.0.0.1:{unused.getsockname()[1]}"
        assert f"Nothing answers at {master}" in ingest("--spark-master", master)


def test_a_jvm_that_does_not_start(home):
    settings = load_settings(engine="spark", spark_options="spark.driver.memory=plenty")
    with pytest.raises(SicdError, match=r"Spark failed.*spark\.log") as caught:
        run_units(settings, "Counting", abs, [1])
    assert "\n" not in str(caught.value)
    assert "plenty" in (home / "run/spark.log").read_text()


def test_workers_without_sicd_and_nothing_is_left_running(ingest, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.chdir(tmp_path)
    venv.create(tmp_path / "bare")
    before = set(psutil.Process().children(recursive=True))
    message = ingest("--spark-options", f"spark.pyspark.python={tmp_path}/bare/bin/python")
    assert "cannot import sicd" in message
    assert "spark.pyspark.python=PATH" in message
    assert set(psutil.Process().children(recursive=True)) <= before


def test_a_killed_command_takes_spark_with_it(home, tmp_path):
    script = """if True:
        import os
        from sicd_core.engine.workers import run_units
        from sicd_core.settings import load_settings
        run_units(load_settings(engine="spark"), "Waiting", os.system, ["touch begun; sleep 300"])
    """
    secrets = {"SICD_SPARK_OPTIONS": "spark.authenticate.secret=hunter2"}
    command = subprocess.Popen(
        [sys.executable, "-c", script], cwd=tmp_path, env=os.environ | secrets
    )
    try:
        deadline = time.monotonic() + 180
        while not (tmp_path / "begun").exists():
            assert command.poll() is None and time.monotonic() < deadline
            time.sleep(0.1)
        family = list(filter(is_alive, psutil.Process(command.pid).children(recursive=True)))
        visible = str([(process.cmdline(), process.environ()) for process in family])
    finally:
        command.kill()
        command.wait()
    assert "SparkSubmit" in visible
    assert "hunter2" not in visible and "SICD_MONGO_URI" not in visible
    deadline = time.monotonic() + 60
    while any(map(is_alive, family)):
        assert time.monotonic() < deadline
        time.sleep(0.1)


def test_options_are_split_as_in_a_shell():
    settings = load_settings(spark_options="spark.a=1\n spark.b='-Dx=y -Dz' spark.c=")
    expected = {"spark.a": "1", "spark.b": "-Dx=y -Dz", "spark.c": ""}
    assert spark_properties(settings.spark_options) == expected


@pytest.mark.parametrize(
    "setting",
    [
        {"spark_options": "memory=hunter2"},
        {"spark_options": "spark.a hunter2"},
        {"spark_options": "spark.a='hunter2"},
        {"spark_options": "spark.master=hunter2"},
        {"spark_master": "hunter2:7077"},
        {"spark_master": "spark://hunter2"},
    ],
)
def test_bad_settings_are_named_but_not_quoted(setting):
    with pytest.raises(SettingsError, match="--spark-") as caught:
        load_settings(**setting)
    assert "hunter2" not in str(caught.value)


def test_leaves_that_are_set_do_not_follow_the_cores():
    local = load_settings()
    assert leaf_limits(local, 400) == (local.leaf_size, local.max_leaves)
    assert leaf_limits(load_settings(engine="spark", leaf_size=300), 400)[0] == 300
