import multiprocessing
import os
import uuid
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from types import SimpleNamespace

import pytest

import sicd_core
from tests.care import victims, village


@pytest.fixture(scope="session")
def batches(mongod, tmp_path_factory):
    """Two location files and a case file, and the store's state after each undisturbed ingest."""
    folder = tmp_path_factory.mktemp("batches")
    first, second, cases = village.write_batches(folder)
    store = {"home": folder / "home", "mongo_uri": f"{mongod}/test_{uuid.uuid4().hex}"}
    sicd_core.ingest(first, **store)
    before = village.state(**store)
    sicd_core.ingest(second, **store)
    after = village.state(**store)
    assert before[0] != after[0] and before[1] != after[1]
    return SimpleNamespace(
        first=first, second=second, cases=cases, before=before, after=after, store=store
    )


@pytest.fixture(scope="session")
def warm_process(batches, tmp_path_factory):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as parent:
        report = ["screen", batches.cases, "--out", tmp_path_factory.mktemp("warm")]
        commands = ["ingest", batches.second], report, ["doctor", "--rebuild"], ["forget", "nobody"]
        parent.submit(victims.warm_up, _variables(batches.store), *commands).result()
        yield parent


@pytest.fixture
def start(warm_process, tmp_path_factory):
    """Runs a command's words, or a function, in a process until it ends or freezes."""
    started = []

    def run(work, freeze_at=None, **settings):
        work = work if callable(work) else partial(victims.command, *work)
        folder = tmp_path_factory.mktemp("victim")
        environment = {**os.environ, **_variables(village.SMALL_UNITS | settings)}
        pid = warm_process.submit(victims.fork, work, environment, freeze_at, folder).result()
        started.append(victims.Victim(warm_process, pid, folder))
        return started[-1].wait()

    yield run
    for victim in started:
        victim.kill()


@pytest.fixture
def half_filled(new_store, batches):
    """Makes stores that hold the first batch."""

    def make():
        store = new_store()
        sicd_core.ingest(batches.first, **store)
        return store

    return make


@pytest.fixture
def filled(home, batches):
    """The home of the command line, with both batches."""
    sicd_core.ingest([batches.first, batches.second], **village.SMALL_UNITS)
    return home


@pytest.fixture
def embedded(tmp_path):
    """The settings of a home with its own server, which nothing may leave running."""
    yield {"home": tmp_path / "embedded"}
    left = village.servers_in(tmp_path / "embedded")
    for server in left:
        server.kill()
    assert not left


def _variables(settings):
    return {f"SICD_{name.upper()}": str(value) for name, value in settings.items()}
