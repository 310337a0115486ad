"""Spark's driver, as a process of its own that runs the jobs sent to it.

PySpark takes over its process's signals, environment and standard error, allows one context, and
leaves its JVM running. Here none of that touches the caller, who may have a Spark session too.
"""

import re
import socket
import sys
import threading
import time
from concurrent.futures import Future, wait
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

_TASKS_A_CORE = 32  # beyond that, pieces share a task
_SECRET = re.compile(r"secret|password|token|key", re.IGNORECASE)


class Refusal(Exception):
    """The cluster cannot do the job. The message says what to change."""


def serve(caller: Connection) -> None:
    """Answer each job with ("progress", pieces), then ("done", (cores, outcomes)) or a failure."""
    from pyspark import SparkConf, SparkContext
    from pyspark.java_gateway import launch_gateway

    properties, patience = caller.recv()
    # The JVM's command line is visible to every user of the machine.
    public = [pair for pair in properties.items() if not _SECRET.search(pair[0])]
    conf = SparkConf(loadDefaults=False).setAll(list(properties.items()))
    gateway = launch_gateway(SparkConf(loadDefaults=False).setAll(public))
    try:
        with SparkContext(conf=conf, gateway=gateway) as context:
            while True:
                outcomes = _run(context, caller, patience, *caller.recv())
                caller.send(("done", (context.defaultParallelism, outcomes)))
    except (EOFError, ConnectionError):
        pass  # the caller has finished, or was killed
    except Refusal as refusal:
        caller.send(("refused", str(refusal)))
    except Exception as error:
        caller.send(("failed", _first_line(error)))
        raise
    finally:
        gateway.proc.stdin.close()
        gateway.proc.wait()


def _run(
    context: Any,
    caller: Connection,
    patience: float,
    stage: str,
    version: str,
    job: bytes,
    pieces: list[tuple[bytes, list[str]]],
) -> list[bytes]:
    tasks = min(len(pieces), _TASKS_A_CORE * context.defaultParallelism)
    collected: Future[list[bytes | str]] = Future()

    def collect() -> None:
        try:
            context.setJobDescription(stage)
            work = partial(_perform, version, job)
            collected.set_result(context.parallelize(pieces, tasks).map(work).collect())
        except Exception as error:
            collected.set_exception(error)

    threading.Thread(target=collect, daemon=True).start()
    tracker, done, last_busy = context.statusTracker(), 0, time.monotonic()
    while wait([collected], timeout=0.2).not_done:
        if caller.poll():
            raise EOFError
        for info in filter(None, map(tracker.getStageInfo, tracker.getActiveStageIds())):
            if info.numActiveTasks or info.numCompletedTasks > done:
                last_busy = time.monotonic()
            if info.numCompletedTasks > done:
                done = info.numCompletedTasks
                caller.send(("progress", len(pieces) * min(done, tasks) // tasks))
        if time.monotonic() - last_busy > patience:
            raise Refusal(
                f"Spark has run no task for {patience:g} s. Check that the cluster has workers "
                "with the cores and memory that --spark-options asks for, and that they can reach "
                "this machine (spark.driver.host). If it is only busy, raise --spark-wait."
            )
    outcomes = []
    for outcome in collected.result():
        if isinstance(outcome, str):
            raise Refusal(outcome)
        outcomes.append(outcome)
    return outcomes


def _perform(version: str, job: bytes, piece: tuple[bytes, list[str]]) -> bytes | str:
    """Being in __main__, this is sent by value, and so runs where sicd is missing too."""
    try:
        from sicd_core import __version__

        if __version__ == version:
            from sicd_core.engine.spark_task import perform

            return perform(job, *piece)
        fault = f"has sicd {__version__}"
    except ImportError as error:
        fault = f"cannot import sicd ({error})"
    return (
        f"The Spark executor on {socket.gethostname()} {fault} in {sys.executable}. Install sicd "
        f"{version} on every worker, and name its Python with "
        "--spark-options spark.pyspark.python=PATH."
    )


def _first_line(error: Exception) -> str:
    """The cause, without the Java or Python trace that follows."""
    java = getattr(error, "java_exception", None)
    try:
        text = java.getMessage() if java else str(error)
    except Exception:  # the JVM is gone
        text = None
    return (text or type(error).__name__).strip().splitlines()[0].rstrip(".:")


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
