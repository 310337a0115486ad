"""Time, memory and hardware, and the tables that report them."""

import os
import platform
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import TypeVar

import psutil

from sicd_core import __version__
from sicd_core.base.compiled import thread_count
from sicd_core.base.errors import SicdError

Result = TypeVar("Result")

SICD = [sys.executable, "-c", "from sicd_core.cli import main; main()"]
_SAMPLE_SECONDS = 0.02


@dataclass(frozen=True, order=True)
class Usage:
    """Of one `sicd` process. The embedded server's start and stop count only in `seconds`."""

    seconds: float
    cpu_seconds: float
    peak_bytes: int  # resident, mapped files included
    written: int  # bytes


@dataclass(frozen=True)
class Figures:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    note: str = ""

    def __str__(self) -> str:
        lines = [self.header, ["---"] * len(self.header), *self.rows]
        body = "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)
        return "\n\n".join(filter(None, [f"### {self.title}", body, self.note])) + "\n"


def _cell(value: object) -> str:
    return f"{value:,}" if isinstance(value, int) else str(value)


def duration(seconds: float) -> str:
    return f"{seconds * 1000:.0f} ms" if seconds < 0.9995 else f"{seconds:.2f} s"


def ratio(numerator: float, denominator: float) -> str:
    return f"{numerator / denominator:.2f}×"


def gigabytes(size: float) -> str:
    return f"{size / 1e9:.2f} GB"


def megabytes(size: float) -> str:
    return f"{size / 1e6:,.1f} MB"


def sicd(home: Path, *arguments: object) -> Usage:
    """Run a command in a process of its own, as a user would."""
    command, environment = [*SICD, *map(str, arguments)], os.environ | {"SICD_HOME": str(home)}
    before, began, peak = _used_by_children(), time.perf_counter(), 0
    with (
        tempfile.TemporaryFile("w+") as output,
        psutil.Popen(command, env=environment, stdout=output, stderr=subprocess.STDOUT) as process,
    ):
        # Sampled, because the kernel's own peak begins at the parent's.
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(_SAMPLE_SECONDS)
        seconds = time.perf_counter() - began
        if process.returncode:
            output.seek(0)
            raise SicdError(f"`sicd {arguments[0]}` failed:\n{output.read()}")
    after = _used_by_children()
    return Usage(seconds, after[0] - before[0], peak, after[1] - before[1])


def _used_by_children() -> tuple[float, int]:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime, usage.ru_oublock * 512


def timed(action: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The median seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = action()
        seconds.append(time.perf_counter() - began)
    return median(seconds), result


def hardware() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                processor = line.partition(":")[2].strip()
    return (
        f"{processor}, {psutil.cpu_count()} cores (sicd uses {thread_count()}), "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"load {psutil.getloadavg()[0]:.1f} at the start. Python {platform.python_version()}, "
        f"sicd {__version__}, DuckDB {version('duckdb')}."
    )
