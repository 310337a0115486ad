"""The embedded MongoDB: a real mongod on a private socket, shared by all who use a home.

Every user holds a shared lock. The first starts the server and the last stops it. A server
that outlived a killed user is adopted by the next one.
"""

import fcntl
import json
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from sicd_core.base.errors import StoreError
from sicd_core.base.files import private_dir, private_lock, remove
from sicd_core.store.server.mongod import Mongod, choose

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
_OPTIONS_FROM_8_3 = ["--defaultSlowInProgMS=2000000000"]  # it also logs queries that still run


def _has_ended(process: psutil.Process) -> bool:
    """Its other threads, and its lock on the data, can outlast the main one."""
    return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1


def _why_it_ended(log: Path) -> str:
    """The first fault in mongod's log. While it starts, it logs nothing of the stored data."""
    text = log.read_text(errors="replace") if log.exists() else ""
    if "No space left on device" in text or not shutil.disk_usage(log.parent).free:
        return "the disk is full. Make room and run again."
    for line in text.splitlines():
        try:
            entry = json.loads(line)
        except ValueError:  # from the shell or the loader, or about an option
            return f"{line.strip().rstrip('.')}."
        if entry.get("s") in ("E", "F"):
            details = entry.get("attr", {})
            told = details.get("message") or details.get("error") or ""
            if isinstance(told, dict):
                told = told.get("msg") or told.get("errmsg") or ""
            return ": ".join(filter(None, [entry["msg"], str(told)]))[:400].rstrip(".") + "."
    return "it ended or hung without giving a reason. It may have been killed for want of memory."


class EmbeddedServer:
    def __init__(self, home: Path, mongod: Path | None = None) -> None:
        self._data = home.resolve() / "db"
        self._run = home.resolve() / "run"
        self._named = mongod

    @property
    def data(self) -> Path:
        return self._data

    @contextmanager
    def in_use(self) -> Iterator["EmbeddedServer"]:
        """Keep the server up. It may still be starting: see `wait_for_socket`."""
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
        restarts = 0
        while not self._answers():
            # An adopted server may have been on its way out, and have kept its successor out too.
            if (restarts := restarts + 1) > 2:
                raise self._did_not_start()
            with self._control():
                self._start()
        return self._socket()

    def replace_files(self, mongod: Mongod, copy: Callable[[Path, Path], None]) -> None:
        """Put files made by `mongod` in place of these, wholly or not at all.

        `copy` is given the sockets of the old server and the new. Other users wait meanwhile.
        """
        with private_lock(self._run / "users.lock") as users, self._control():
            try:
                fcntl.flock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise StoreError(
                    "The embedded MongoDB is in use. Stop `sicd up` and other commands first."
                ) from None
            self._start()
            successor = EmbeddedServer(self._spare, Path(mongod.path))
            try:
                if not self._answers():
                    raise self._did_not_start()
                with successor.in_use():
                    copy(self._socket(), successor.wait_for_socket())
                self._stop()
                files = self._data.resolve()
                files.rename(self._spare / "old")
                successor.data.rename(files)
            finally:
                self._stop()
                self._clear_spare()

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

    def _did_not_start(self) -> StoreError:
        log = self._run / "mongod.log"
        return StoreError(
            f"The embedded MongoDB did not start: {_why_it_ended(log)} Its log is {log}."
        )

    @property
    def _spare(self) -> Path:
        """The home of a successor: beside the files, also where `db` is a link to another disk."""
        files = self._data.resolve()
        return files.with_name(f"{files.name}.switching")

    def _clear_spare(self) -> None:
        """Undo a switch unless it got through, and leave no second copy of the data."""
        if (spare := self._spare).exists():
            (successor := EmbeddedServer(spare))._stop()
            if successor.data.exists() and (spare / "old").exists():  # between the two renames
                (spare / "old").rename(self._data.resolve())
            remove(spare)

    @contextmanager
    def _control(self) -> Iterator[None]:
        with private_lock(self._run / "control.lock") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            yield

    def _socket(self) -> Path:
        return (self._run / "socket").resolve() / _SOCKET

    def _start(self) -> None:
        self._clear_spare()
        if self.process():
            return
        mongod = choose(private_dir(self._data), self._named)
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
        command = [mongod.path, f"--dbpath={self._data}", f"--bind_ip={self._socket()}", *_OPTIONS]
        command += _OPTIONS_FROM_8_3 if mongod.series >= (8, 3) else []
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
