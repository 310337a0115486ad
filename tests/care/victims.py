"""Real processes that freeze at a chosen step, so that a test can do its worst at that point.

A step is a change to a file, or the moment before or after a write to MongoDB. The processes are
forked from one that has already loaded everything, which makes hundreds of them affordable.
"""

import itertools
import os
import signal
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path

from pymongo import monitoring

from sicd_core import cli

_FILE_CHANGES = {"os.rename", "os.remove", "os.rmdir", "os.mkdir"}
_WRITES = {"insert", "update", "delete", "findAndModify", "createIndexes"}


def command(*arguments):
    sys.argv = ["sicd", *map(str, arguments)]
    cli.main()


@dataclass
class Victim:
    parent: object  # the executor whose process forked it
    pid: int
    folder: Path
    status: int | None = None  # None while it is frozen

    def wait(self):
        self.status = self.parent.submit(_wait, self.pid).result(timeout=300)
        return self

    def resume(self):
        return self._signal(signal.SIGCONT)

    def kill(self):
        return self._signal(signal.SIGKILL)

    def _signal(self, number):
        if self.status is None:
            os.kill(self.pid, number)
            self.wait()
        return self

    @property
    def output(self):
        return (self.folder / "output").read_text()

    @property
    def steps(self):
        return (self.folder / "steps").read_text().splitlines()


def spread_over(steps, count):
    """The numbers of some steps: evenly spaced, and those around each commit."""
    commits = [number for number, step in enumerate(steps) if step.endswith("update catalog")]
    return sorted({*range(0, len(steps), -(-len(steps) // count)), *commits})


def warm_up(environment, *commands):
    os.environ.update(environment)
    for arguments in commands:
        cli.sicd.main([str(argument) for argument in arguments], standalone_mode=False)


def fork(work, environment, freeze_at, folder):
    """`freeze_at` is the number of a step, or the name of one that then freezes it once."""
    if pid := os.fork():
        return pid
    status = 1
    try:
        os.environ.clear()
        os.environ.update(environment)
        sys.stdout = sys.stderr = (folder / "output").open("w", buffering=1)
        _watch_steps(freeze_at, (folder / "steps").open("w", buffering=1))
        work()
        status = 0
    except SystemExit as end:
        status = end.code or 0
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(status)


def _wait(pid):
    _, status = os.waitpid(pid, os.WUNTRACED)
    return None if os.WIFSTOPPED(status) else os.waitstatus_to_exitcode(status)


def _watch_steps(freeze_at, log):
    numbers, freezes, under_way = itertools.count(), itertools.count(), {}

    def step(name):
        os.write(log.fileno(), f"{name}\n".encode())
        if freeze_at in (next(numbers), name) and not next(freezes):
            signal.raise_signal(signal.SIGSTOP)

    class Writes(monitoring.CommandListener):
        def started(self, event):
            if (kind := event.command_name) in _WRITES:
                under_way[event.request_id] = f"{kind} {event.command[kind]}"
                step(f"before {under_way[event.request_id]}")

        def succeeded(self, event):
            if name := under_way.pop(event.request_id, None):
                step(f"after {name}")

        def failed(self, event):
            pass

    monitoring.register(Writes())
    sys.addaudithook(lambda event, _: step(event) if event in _FILE_CHANGES else None)
