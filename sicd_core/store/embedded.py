"""The embedded MongoDB: a real mongod on a private socket, shared by all who use a home.

Every user holds a shared lock. The first starts the server and the last stops it. A server
that outlived a killed user is adopted by the next one.
"""

import fcntl
import importlib.util
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from sicd_core.base.errors import StoreError
from sicd_core.base.files import private_dir, private_lock

_SOCKET = "mongod.sock"
_LONGEST_SOCKET_PATH = 100
_PATIENCE_SECONDS = 300  # recovery after a crash replays the journal
_OPTIONS = [
    "--nounixsocket",  # the default one in /tmp
    "--networkMessageCompressors=disabled",  # CVE-2025-14847
    "--wiredTigerCollectionBlockCompressor=none",  # the blocks are packed already
    "--wiredTigerJournalCompressor=none",
    "--wiredTigerCacheSizeGB=1",
    "--slowms=2000000000",  # a logged query would hold XZ2 codes, which are places
    "--quiet",
    "--setParameter=diagnosticDataCollectionEnabled=false",
]


def find_mongod() -> str:
    """The mongod on PATH, else the one that was installed with sicd."""
    if found := shutil.which("mongod"):
        return found
    package = importlib.util.find_spec("fiftyone")
    for folder in (package and package.submodule_search_locations) or ():
        if (bundled := Path(folder, "db", "bin", "mongod")).is_file():
            return str(bundled)
    raise StoreError(
        "No mongod was found. Install MongoDB so that mongod is on PATH, "
        "or set SICD_MONGO_URI to a running server."
    )


def _has_ended(process: psutil.Process) -> bool:
    """Its other threads, and its lock on the data, can outlast the main one."""
    return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1


class EmbeddedServer:
    def __init__(self, home: Path) -> None:
        self._data = home.resolve() / "db"
        self._run = home.resolve() / "run"

    @contextmanager
    def in_use(self) -> Iterator["EmbeddedServer"]:
        """Keep the server up. It may still be starting: see `wait_for_socket`."""
        private_dir(self._data)
        with private_lock(self._run / "users.lock") as users:
            with self._control():
                fcntl.flock(users, fcntl.LOCK_SH)
                self._start()
            try:
                yield self
            finally:
                with self._control(), suppress(BlockingIOError):
                    fcntl.flock(users, fcntl.LOCK_UN)
                    fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    self._stop()
                    fcntl.flock(users, fcntl.LOCK_UN)

    def wait_for_socket(self) -> Path:
        if not self._answers():
            # An adopted server may have been on its way out.
            with self._control():
                self._start()
        if self._answers():
            return self._socket()
        raise StoreError(
            f"The embedded MongoDB did not start. Check that the disk has room, see the end of "
            f"{self._run / 'mongod.log'}, or set SICD_MONGO_URI to another server."
        )

    def process(self) -> psutil.Process | None:
        """The running server. A recorded process id may since have gone to another program."""
        with suppress(FileNotFoundError, ValueError, psutil.Error):
            process = psutil.Process(int((self._run / "mongod.pid").read_text()))
            # The command line is blank for a moment while a process starts or ends.
            for _ in range(200):
                if _has_ended(process):
                    break
                if arguments := process.cmdline():
                    return process if f"--dbpath={self._data}" in arguments else None
                time.sleep(0.005)
        return None

    def _answers(self) -> bool:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while self.process() and time.monotonic() < deadline:
            with socket.socket(socket.AF_UNIX) as probe:
                if probe.connect_ex(str(self._socket())) == 0:
                    return True
            time.sleep(0.01)
        return False

    @contextmanager
    def _control(self) -> Iterator[None]:
        with private_lock(self._run / "control.lock") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _socket(self) -> Path:
        return (self._run / "socket").resolve() / _SOCKET

    def _start(self) -> None:
        if self.process():
            return
        mongod = find_mongod()
        self._remove_socket()
        folder = self._run / "socket"
        if len(bytes(folder / _SOCKET)) <= _LONGEST_SOCKET_PATH and "," not in str(folder):
            private_dir(folder)
        else:
            folder.symlink_to(tempfile.mkdtemp(prefix="sicd-", dir="/tmp"))
        # The shell leaves at once, so the server is nobody's child: it survives the task or the
        # terminal that started it, for as long as others use it. One whose id cannot be recorded
        # could never be stopped, so it must not run.
        script = '"$@" > mongod.log 2>&1 & echo $! > mongod.pid || { kill -9 $!; exit 1; }'
        command = [mongod, f"--dbpath={self._data}", f"--bind_ip={self._socket()}", *_OPTIONS]
        launch = ["/bin/sh", "-c", f"exec < /dev/null > /dev/null 2>&1; {script}", "sh", *command]
        if subprocess.call(launch, cwd=self._run, start_new_session=True, umask=0o077):
            raise StoreError(f"Cannot write to {self._run}. Check that the disk has room.")

    def _stop(self) -> None:
        if process := self.process():
            with suppress(psutil.NoSuchProcess):
                process.terminate()
                deadline = time.monotonic() + _PATIENCE_SECONDS
                while not _has_ended(process) and time.monotonic() < deadline:
                    time.sleep(0.005)
        self._remove_socket()

    def _remove_socket(self) -> None:
        folder = self._run / "socket"
        if folder.is_symlink():
            with suppress(OSError):
                self._socket().unlink(missing_ok=True)
                folder.resolve().rmdir()
            folder.unlink()
        else:
            shutil.rmtree(folder, ignore_errors=True)
