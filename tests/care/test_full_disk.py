"""The home, with its server, on a disk that fills up.

The test runs this file as a program. In a user namespace it gets a small tmpfs of its own; where
the system allows none, a limit on the size of files stands in.
"""

import os
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from click.testing import CliRunner

import sicd_core
from sicd_core import cli
from sicd_core.base.errors import StoreError
from sicd_core.pipeline.ingest.stages import Ingest
from sicd_core.settings import load_settings
from sicd_core.store.server.connection import connect
from sicd_core.store.server.embedded import EmbeddedServer
from tests.builders import every, together, track
from tests.care import village

_MOUNT = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o size=512m tmpfs "$0" && exec "$@"']


def test_a_full_disk_loses_nothing(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    can_mount = shutil.which("unshare") and not subprocess.call([*_MOUNT, disk, "true"])
    program = [*([*_MOUNT, disk] if can_mount else []), sys.executable, "-m", __name__, disk]
    done = subprocess.run(
        program, cwd=Path(__file__).parents[2], capture_output=True, text=True, timeout=900
    )
    left = village.servers_in(disk)
    for server in left:
        server.kill()
    assert (done.returncode, left) == (0, []), done.stdout + done.stderr


@contextmanager
def only(room, disk, process=None):
    """Leave this many bytes for a process, by default this one."""
    if disk.is_mount():
        with (disk / "filler").open("wb", buffering=0) as filler:
            with suppress(OSError):
                while filler.write(bytes(1 << 22)):
                    pass
            filler.truncate(filler.tell() - room)
        yield
        (disk / "filler").unlink()
    else:
        process = process or psutil.Process()
        limits = process.rlimit(psutil.RLIMIT_FSIZE)
        process.rlimit(psutil.RLIMIT_FSIZE, (room, limits[1]))
        yield
        with suppress(psutil.NoSuchProcess):
            process.rlimit(psutil.RLIMIT_FSIZE, limits)


def wait_until_steady(disk):
    """A new server goes on setting up its journal files for a moment."""
    free = None
    while disk.is_mount() and free != (free := shutil.disk_usage(disk).free):
        time.sleep(1.5)


def refused(*arguments):
    result = CliRunner().invoke(cli.sicd, list(map(str, arguments)), catch_exceptions=False)
    print(arguments, result.output)
    message = result.output.partition("Error: ")[2]
    assert result.exit_code == 1 and message.count("\n") == 1
    assert any(word in message for word in ("room", "space"))


def fill_the_disk(disk):
    first, second, cases = village.write_batches(disk.parent)
    wander = np.random.default_rng(0).normal(0, 20, (2, 30, 3001)).cumsum(axis=2)
    crowd = together(*(track(f"p{n}", every(20, 60_000), *wander[:, n]) for n in range(30)))
    crowd.to_parquet(big := disk.parent / "crowd.parquet")
    undisturbed = {"home": disk.parent / "undisturbed"}
    with sicd_core.keep_open(**undisturbed):
        sicd_core.ingest([first, second, big], **undisturbed)
        expected = village.state(**undisturbed)

    os.environ["SICD_HOME"] = str(home := disk / "home")
    with sicd_core.keep_open():
        sicd_core.ingest(first)
        before = village.state()
        wait_until_steady(disk)
        for room in (0, 8192, 1 << 20):
            with only(room, disk):
                refused("ingest", second, big)
            assert village.state() == before
        with only(8192, disk):
            refused("screen", cases, "--out", home / "reports" / "today")
            refused("export", "--out", home / "fixes.csv")
            refused("backup", "--out", home / "sicd.zip")
        assert not [
            path for kind in ("reports/*", ".*", "*.csv", "*.zip") for path in home.glob(kind)
        ]

        with connect(load_settings()) as db:
            assert not db.leases.find_one()

        # Now the server itself runs out, at a checkpoint in the middle of an ingest.
        settings = load_settings(staging=disk.parent / "staging")
        ingest = Ingest(settings, "nightly")
        ingest.read([second, big])
        for stage in (ingest.filter_noise, ingest.segment, ingest.index):
            stage()
        server = EmbeddedServer(home).process()
        with only(0, disk, server), pytest.raises(StoreError), connect(settings) as db:
            db.client.admin.command("fsync")
        assert village.state() == before
        assert EmbeddedServer(home).process().pid != server.pid
        ingest.publish()
        assert village.state() == expected


if __name__ == "__main__":
    fill_the_disk(Path(sys.argv[1]))
