"""What a Spark executor does with a unit of work."""

import os
import pickle
import socket
import traceback
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sicd_core.base.compiled import become_worker
from sicd_core.base.errors import SettingsError


@dataclass(frozen=True)
class Job:
    """What the units of a stage share."""

    work: bytes  # pickled
    token: Path  # in the staging folder; the first unit that fails empties it
    embedded_socket: Path | None


@dataclass(frozen=True)
class UnitOutcome:
    performed: bool = False  # a unit is passed over once another has failed
    result: Any = None
    error: Exception | None = None


def perform(pickled_job: bytes, unit: bytes, inputs: list[str]) -> bytes:
    """A pickled UnitOutcome. Errors are returned, since Spark would retry one that is raised."""
    job: Job = pickle.loads(pickled_job)
    become_worker()  # Spark gave this task one core
    try:
        _check_reach(job, inputs)
        if not job.token.stat().st_size:
            return pickle.dumps(UnitOutcome())
        return pickle.dumps(UnitOutcome(True, pickle.loads(job.work)(pickle.loads(unit))))
    except Exception as error:
        with suppress(OSError):
            os.truncate(job.token, 0)
        return pickle.dumps(UnitOutcome(error=_portable(error)))


def _check_reach(job: Job, inputs: list[str]) -> None:
    """Each task checks for itself, because executors come and go."""
    executor = f"The Spark executor on {socket.gethostname()}"
    if job.embedded_socket:
        with socket.socket(socket.AF_UNIX) as probe:
            if probe.connect_ex(str(job.embedded_socket)):
                raise SettingsError(
                    f"{executor} cannot reach the embedded MongoDB, which serves only its own "
                    "machine and user. Set SICD_MONGO_URI to a server that every worker reaches."
                )
    if not os.access(job.token, os.W_OK):
        raise SettingsError(
            f"{executor} cannot write to the staging folder {job.token.parent}. Set SICD_STAGING "
            "to a folder that every worker mounts under the same path, and run the workers as "
            "the user who runs sicd."
        )
    for path in inputs:
        if not os.access(path, os.R_OK):
            raise SettingsError(
                f"{executor} cannot read {path}. Put the input in a folder that every worker "
                "mounts under the same path."
            )


def _portable(error: Exception) -> Exception:
    """The error with the traceback that pickling drops, or a stand-in if it cannot be pickled."""
    trace = "".join(traceback.format_exception(error))
    try:
        error = pickle.loads(pickle.dumps(error))
    except Exception:
        error = RuntimeError(f"{type(error).__name__}: {error}")
    error.add_note(f"In a Spark executor:\n{trace}")
    return error
