"""Compiled kernels, and the threads that run them."""

import os
import threading
import zlib
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

_PACKAGE = Path(__file__).parent
_MAX_THREADS = 8  # each holds a chunk in memory
_worker = threading.local()


def kernel(function: Function) -> Function:
    """Compile on first use, keep the machine code on disk, and run without the GIL."""
    configured = numba.config.CACHE_DIR
    folder = f"kernels-{_fingerprint(Path(function.__code__.co_filename).parent):08x}"
    numba.config.CACHE_DIR = str(Path(configured or _PACKAGE / "__pycache__") / folder)
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = configured


def inline(function: Function) -> Function:
    """A small helper that only kernels call."""
    return cast(Function, numba.njit(forceinline=True, error_model="numpy")(function))


@cache
def _fingerprint(folder: Path) -> int:
    """Numba's cache misses a change to a helper in another file; a new folder does not."""
    sources = (path.read_bytes() for path in sorted({*_PACKAGE.glob("*.py"), *folder.glob("*.py")}))
    return zlib.crc32(b"".join(source for source in sources if b"\n@inline" in source))


def thread_count() -> int:
    """The threads that the caller may use: one, if it is itself a worker."""
    if getattr(_worker, "busy", False):
        return 1
    usable = getattr(os, "sched_getaffinity", None)
    return min(len(usable(0)) if usable else os.cpu_count() or 1, _MAX_THREADS)


def in_threads(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`function` of each item, in order. The first failure cancels what has not begun."""
    items = list(items)
    threads = min(thread_count(), len(items))
    if threads <= 1:
        return [function(item) for item in items]
    with ThreadPoolExecutor(threads, initializer=setattr, initargs=(_worker, "busy", True)) as pool:
        return list(pool.map(function, items))
