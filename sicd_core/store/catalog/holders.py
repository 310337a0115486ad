"""Name the process that holds a lease, so that the lease can end with it."""

import os
import socket
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil


def this_process() -> dict[str, Any]:
    return {"machine": _machine(), "pid": os.getpid()}


def has_ended(holder: Mapping[str, Any]) -> bool:
    """False if that cannot be told from here, or its id has gone to another process."""
    if holder["machine"] != _machine():
        return False
    try:
        return bool(psutil.Process(holder["pid"]).status() == psutil.STATUS_ZOMBIE)
    except psutil.NoSuchProcess:
        return not _exists(holder["pid"])
    except psutil.AccessDenied:
        return False


def _exists(pid: int) -> bool:
    """Also where /proc hides the processes of other users."""
    try:
        os.kill(pid, 0)
    except OSError as error:
        return not isinstance(error, ProcessLookupError)
    return True


def _machine() -> str:
    """Where a process id has one meaning. Containers and cloned machines can share a host name."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    return socket.gethostname()
