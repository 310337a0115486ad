"""Which mongod opens a home, and the move from one version to another, with the real programs."""

import json
import os
import shutil
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

import sicd_core
from sicd_core import SicdError, cli
from sicd_core.care.doctor import examine
from sicd_core.settings import load_settings
from sicd_core.store.server import mongod, switch
from sicd_core.store.server.connection import connect
from sicd_core.store.server.embedded import EmbeddedServer
from tests.care import village
from tests.servers.tools import mongodb

PLAIN_PATH = "/nowhere"


@pytest.fixture(autouse=True)
def on_path(monkeypatch):
    """Puts one mongod on PATH. At first there is none."""
    monkeypatch.setenv("PATH", PLAIN_PATH)
    return lambda program: monkeypatch.setenv("PATH", str(program.parent))


@pytest.fixture(scope="module")
def made_by_6(tmp_path_factory):
    """A home as the last release left it: on the bundled server, and with no record of that."""
    home = tmp_path_factory.mktemp("made-by-6")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PATH", PLAIN_PATH)
        with sicd_core.keep_open(home=home):
            sicd_core.ingest(village.fixes(), home=home)
            assert version(home) == "6.0.5"
            found = SimpleNamespace(home=home, state=village.state(home=home))
    (home / "db" / mongod.RECORD).unlink()
    for unused in home.glob("db/journal/WiredTigerPreplog*"):
        unused.unlink()
    return found


@pytest.fixture
def old_home(made_by_6, tmp_path):
    yield shutil.copytree(made_by_6.home, tmp_path / "home")
    assert not village.servers_in(tmp_path)


def version(home, **settings):
    with connect(load_settings(home=home, **settings)) as db:
        return db.command("buildInfo")["version"]


def contents(home):
    with connect(load_settings(home=home)) as db:
        names = db.list_collection_names()
        return {name: (list(db[name].find()), db[name].index_information()) for name in names}


def run(home, *words):
    return CliRunner().invoke(cli.sicd, list(map(str, words)), env={"SICD_HOME": str(home)})


def warnings(home):
    checks = examine(load_settings(home=home))
    return " ".join(c.text for c in checks if (c.subject, c.result) == ("server", "warning"))


def script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o700)
    return path


def test_an_old_home_stays_on_its_server_until_it_is_switched(old_home, made_by_6, on_path):
    on_path(newer := mongodb("8.0"))
    with sicd_core.keep_open(home=old_home):
        assert version(old_home) == "6.0.5"
        assert "switch-mongod" in warnings(old_home)
        assert "is in use" in run(old_home, "switch-mongod").output
        before = contents(old_home)

    assert f"now on {newer} (8.0." in run(old_home, "switch-mongod").output
    assert "already on" in run(old_home, "switch-mongod").output
    assert not list(old_home.glob("db.*"))
    os.environ["PATH"] = PLAIN_PATH  # as under cron
    assert "on a newer MongoDB" in run(old_home, "switch-mongod").output
    with sicd_core.keep_open(home=old_home):
        assert version(old_home).startswith("8.0.")
        assert contents(old_home) == before
        assert village.state(home=old_home) == made_by_6.state
        assert not warnings(old_home)


def test_a_store_on_another_disk_stays_there(old_home, made_by_6, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    (old_home / "db").symlink_to((old_home / "db").rename(disk / "files"))
    assert run(old_home, "switch-mongod", "--mongod", mongodb("7.0")).exit_code == 0
    assert (old_home / "db").is_symlink() and [*disk.iterdir()] == [disk / "files"]
    assert mongod.series_of_files(disk / "files") == (7, 0)
    assert village.state(home=old_home) == made_by_6.state


KILLED_SWITCH = """
import os, sys
from sicd_core.settings import load_settings
from sicd_core.store.server.switch import switch_mongod

def die(event, arguments):
    if event == sys.argv[1] and str(arguments[0]).endswith(sys.argv[2]):
        os.kill(os.getpid(), 9)

sys.addaudithook(die)
switch_mongod(load_settings())
"""


@pytest.mark.parametrize(
    ("step", "series"),
    [
        (("os.rename", "db.switching/db"), (6, 0)),
        (("shutil.rmtree", "db.switching"), (7, 0)),
    ],
    ids=["between the renames", "before the old files go"],
)
def test_a_killed_switch_leaves_one_whole_store(old_home, made_by_6, step, series):
    variables = {"SICD_HOME": str(old_home), "SICD_MONGOD": str(mongodb("7.0"))}
    killed = subprocess.run(
        [sys.executable, "-c", KILLED_SWITCH, *step], env=os.environ | variables
    )
    assert killed.returncode == -signal.SIGKILL
    assert village.state(home=old_home) == made_by_6.state
    assert mongod.series_of_files(old_home / "db") == series
    assert not list(old_home.glob("db.*"))


def test_a_copy_that_differs_is_not_used(old_home, monkeypatch):
    copy = switch._copy_collection

    def lose_one(old, new, name):
        copy(old, new, name)
        new.segments.delete_one({})

    monkeypatch.setattr(switch, "_copy_collection", lose_one)
    assert "copy differs" in run(old_home, "switch-mongod", "--mongod", mongodb("7.0")).output
    assert mongod.series_of_files(old_home / "db") == (6, 0)
    assert not list(old_home.glob("db.*"))


def test_files_of_a_server_that_has_gone_are_left_alone(tmp_path, on_path):
    """As when a package manager upgrades the mongod on PATH."""
    (link := tmp_path / "bin" / "mongod").parent.mkdir()
    link.symlink_to(mongodb("7.0"))
    on_path(link)
    home = tmp_path / "home"
    assert version(home).startswith("7.0.")

    link.unlink()
    link.symlink_to(mongodb("8.3"))
    before = {path: path.stat().st_mtime_ns for path in home.glob("db/*")}
    for _ in ("with the record", "without"):
        with pytest.raises(
            SicdError, match=r"made by MongoDB 7\.0.*\(8\.3\.\d+\) cannot.*SICD_MONGOD"
        ):
            version(home)
        assert before == {path: path.stat().st_mtime_ns for path in home.glob("db/*")}
        (record := home / "db" / mongod.RECORD).unlink(missing_ok=True)
        before.pop(record, None)
    assert version(home, mongod=mongodb("8.0")).startswith("8.0.")  # the next series can


def test_files_that_were_never_checkpointed_are_recognised(tmp_path):
    with EmbeddedServer(tmp_path, mongodb("8.0")).in_use() as server:
        server.wait_for_socket()
        server.process().kill()
    assert mongod.series_of_files(tmp_path / "db") == (8, 0)
    (tmp_path / "db" / mongod.RECORD).write_text("[")
    assert mongod.series_of_files(tmp_path / "db") == (8, 0)


def test_a_query_that_takes_long_is_not_logged(tmp_path):
    with connect(load_settings(home=tmp_path, mongod=mongodb("8.3"))) as db:
        options = db.client.admin.command("getCmdLineOpts")["parsed"]["operationProfiling"]
    assert len(options) == 2 and min(options.values()) > 10**9


@pytest.mark.parametrize(
    ("installed", "kernel", "chosen"),
    [
        ("echo db version v8.0.1", "6.18.9-generic", "8.0.1"),
        ("echo db version v8.0.1", "6.19.0-generic", "6.0.5"),
        ("echo db version v8.0.1", "7.0.13", "6.0.5"),
        ("echo db version v8.0.1", "7.0.14", "8.0.1"),
        ("echo db version v7.0.1", "6.19.0", "7.0.1"),
        ("echo db version v4.4.1", "6.1.0", "6.0.5"),
        ("exit 127", "6.1.0", "6.0.5"),
    ],
)
def test_a_new_home_gets_the_newest_server_that_can_run(
    tmp_path, on_path, monkeypatch, installed, kernel, chosen
):
    on_path(script(tmp_path / "bin" / "mongod", installed))
    monkeypatch.setattr(os, "uname", lambda: SimpleNamespace(release=kernel))
    assert mongod.choose(tmp_path, None).version == chosen
    assert json.loads((tmp_path / mongod.RECORD).read_text())["version"] == chosen


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        (None, "No such file"),
        ("echo hello", "is not mongod"),
        ("kill -ILL $$", "AVX"),
        ("echo 'error while loading libssl.so.3' >&2; exit 127", "libssl"),
    ],
)
def test_a_named_program_that_cannot_run_says_why(tmp_path, program, cause):
    path = script(tmp_path / "mongod", program) if program else tmp_path / "mongod"
    with pytest.raises(SicdError, match=f"SICD_MONGOD.*{cause}"):
        version(tmp_path / "home", mongod=path)


def test_a_server_that_does_not_start_gives_its_own_reason(old_home):
    (old_home / "db" / "WiredTiger.wt").write_bytes(b"?" * 8192)
    with pytest.raises(SicdError, match=r"did not start: WiredTiger.*mongod\.log") as caught:
        version(old_home)
    assert "disk" not in str(caught.value)
