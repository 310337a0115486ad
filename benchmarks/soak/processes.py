"""Work in forked processes, which tell their parent of each step as they come to it.

A step is a request to MongoDB, its answer, or a change to a file. Steps are the soak's clock: a
fork has nothing left to import, and a busy machine does not change their number.
"""

import os
import pickle
import select
import signal
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from pymongo import monitoring

from sicd_core.base.errors import SicdError

Result = TypeVar("Result")

_FILE_CHANGES = {"os.rename", "os.remove", "os.rmdir", "os.mkdir"}
_PATIENCE_SECONDS = 600


class SoakFault(Exception):
    """A run did not end as it should."""


@dataclass(frozen=True)
class Step:
    name: str
    seconds: float  # until the next one


@dataclass(frozen=True)
class Kill:
    step: int
    delay: float  # seconds after it, so that kills also land in the work between steps
    strike: Callable[[int], None]  # is given the working process's id


@dataclass(frozen=True)
class Ending:
    status: int  # negative for a signal
    output: str
    steps: list[Step]
    struck: bool  # while it was still at work


def run(work: Callable[[], object], kill: Kill | None = None) -> Ending:
    source, sink = os.pipe()
    with tempfile.TemporaryFile("w+") as output:
        if not (pid := os.fork()):
            _be_the_child(work, output.fileno(), sink)
        os.close(sink)
        try:
            told, struck = _follow(pid, source, kill)
        except BaseException:
            os.kill(pid, signal.SIGKILL)
            raise
        finally:
            os.close(source)
            status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        output.seek(0)
        lines = [line.split(" ", 1) for line in told.decode().splitlines()]
        times = [float(moment) for moment, _ in lines]
        steps = [
            Step(name, max(end - start, 0))  # threads may tell of theirs out of turn
            for (_, name), start, end in zip(lines, times, times[1:], strict=False)
        ]
        return Ending(status, output.read(), steps, struck)


def succeed(work: Callable[[], object]) -> Ending:
    ending = run(work)
    if ending.status:
        raise SoakFault(f"it ended with status {ending.status}: {ending.output.strip()}")
    return ending


def result_of(work: Callable[[], Result]) -> Result:
    """In a fork, so that the parent never has the threads of a connection when it forks again."""
    with tempfile.TemporaryFile(buffering=0) as file:
        succeed(lambda: file.write(pickle.dumps(work())))
        file.seek(0)
        result: Result = pickle.loads(file.read())
        return result


def _follow(pid: int, source: int, kill: Kill | None) -> tuple[bytes, bool]:
    told, struck = b"", False
    while True:
        if not select.select([source], [], [], _PATIENCE_SECONDS)[0]:
            raise SoakFault(f"it hung after: {told.decode().splitlines()[-3:]}")
        if not (more := os.read(source, 1 << 16)):
            return told, struck
        told += more
        if kill and told.count(b"\n") > kill.step:
            time.sleep(kill.delay)
            while select.select([source], [], [], 0)[0] and (more := os.read(source, 1 << 16)):
                told += more
            if struck := b" end\n" not in told:
                kill.strike(pid)
            kill = None


def _be_the_child(work: Callable[[], object], output: int, sink: int) -> None:
    def step(name: str) -> None:
        os.write(sink, f"{time.monotonic()} {name}\n".encode())

    class Requests(monitoring.CommandListener):
        def started(self, event: Any) -> None:
            subject = event.command[event.command_name]
            step(f"{event.command_name} {subject if isinstance(subject, str) else ''}")

        def succeeded(self, event: Any) -> None:
            step("answer")

        failed = succeeded

    status: object = 1
    try:
        os.dup2(output, 1)
        os.dup2(output, 2)
        sys.stdout = sys.stderr = os.fdopen(1, "w", buffering=1)
        monitoring.register(Requests())
        sys.addaudithook(lambda event, _: step(event) if event in _FILE_CHANGES else None)
        work()
        status = 0
    except SystemExit as end:
        status = end.code or 0
    except SicdError as error:
        print(f"Error: {error}")
    except BaseException:
        traceback.print_exc()
    finally:
        step("end")
        os._exit(status if isinstance(status, int) else 1)
