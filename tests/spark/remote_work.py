"""Work for the tests to send to executors, which import this module."""

import os
import time
import uuid

import psutil

from sicd_core.store.server.connection import connect


def executor():
    return next(parent for parent in psutil.Process().parents() if parent.name() == "java")


def meet(folder, unit):
    """Returns only once two executors are at work together."""
    (folder / str(executor().pid)).touch()
    deadline = time.monotonic() + 120
    while len(list(folder.iterdir())) < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    return unit, executor().pid


def die_once_after(marker, work, unit):
    """The first executor to finish a unit is killed before it can say so."""
    result = work(unit)
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return result
    executor().kill()
    os._exit(1)


def fail(folder, error):
    (folder / uuid.uuid4().hex).touch()
    raise error


def fail_unpicklably(unit):
    raise ValueError("with a function in it", lambda: unit)


def collections(settings, unit):
    with connect(settings) as db:
        return db.list_collection_names()
