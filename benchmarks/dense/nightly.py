"""The nightly DAG under Airflow's scheduler, as `sicd up` runs it."""

import shutil
import socket
import time
from collections.abc import Callable
from functools import partial

import httpx

from benchmarks import peer
from benchmarks.lab import Lab
from benchmarks.measure import Figures, duration, timed
from benchmarks.tables import read_table
from sicd_core.base.errors import SicdError
from sicd_core.base.files import private_dir
from sicd_core.operation.launch.airflow_home import HOST, AirflowHome
from sicd_core.operation.launch.supervisor import Supervisor
from sicd_core.settings import load_settings
from sicd_core.store.server.connection import connect

_RUNS = "/api/v2/dags/sicd_nightly_screening/dagRuns"
_PATIENCE_SECONDS = 3600
_QUIET_SECONDS = 10  # in which the scheduler starts whatever was due when it came up
_ENDED = ("success", "failed")


def nightly(lab: Lab) -> Figures:
    """The nightly DAG on the first city, from the inbox to the report, against the commands."""
    name = next(iter(lab.cities))
    city = lab.city(name, filtered=True)
    commands = city.ingest.seconds + city.checked_screen()[0].seconds
    with socket.create_server((HOST, 0)) as unused:
        port = unused.getsockname()[1]
    with lab.folder("nightly") as home:
        unattended = {"settle_seconds": 0, "inbox_minutes": 1440, "task_retries": 0}
        settings = load_settings(home=home, port=port, **unattended)
        airflow = AirflowHome(settings)
        with (
            airflow.in_use(),
            connect(settings),
            Supervisor(airflow),
            httpx.Client(base_url=airflow.url, timeout=60, trust_env=False) as web,
        ):
            login = web.post(
                "/auth/token", json={"username": "admin", "password": airflow.password}
            )
            web.headers["Authorization"] = f"Bearer {login.json()['access_token']}"
            _until(lambda: web.get(_RUNS).is_success)
            time.sleep(_QUIET_SECONDS)
            _until(partial(_is_idle, web))
            for path in (city.fixes, city.cases):
                shutil.copy(path, private_dir(settings.inbox_dir))
            seconds, leaves = timed(partial(_run_the_night, web))
        report = max(settings.reports_dir.glob("nightly-*/contacts.csv"))
        pairs = peer.check(city.answer.pairs, read_table(report))
    return Figures(
        f"The nightly DAG on `{name}`",
        ["DAG", "`sicd ingest` and `sicd screen`", "Difference", "Leaves", "Pairs checked"],
        [[duration(seconds), duration(commands), f"{seconds - commands:+.1f} s", leaves, pairs]],
        "From the trigger to the end of the run, in an Airflow that is already up.",
    )


def _run_the_night(web: httpx.Client) -> int:
    """Returns the number of leaves."""
    started = web.post(_RUNS, json={"logical_date": None}).raise_for_status().json()
    run = f"{_RUNS}/{started['dag_run_id']}"
    _until(lambda: web.get(run).json()["state"] in _ENDED)
    tasks = web.get(f"{run}/taskInstances").json()["task_instances"]
    if failed := [task["task_id"] for task in tasks if task["state"] == "failed"]:
        raise SicdError(f"The nightly DAG failed in {', '.join(failed)}.")
    return sum(task["task_id"] == "join_leaf" for task in tasks)


def _is_idle(web: httpx.Client) -> bool:
    runs = web.get("/api/v2/dags/~/dagRuns").raise_for_status().json()["dag_runs"]
    return all(run["state"] in _ENDED for run in runs)


def _until(happened: Callable[[], bool]) -> None:
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not happened():
        if time.monotonic() > deadline:
            raise SicdError(f"Airflow did not finish in {_PATIENCE_SECONDS} s.")
        time.sleep(0.5)
