"""Compiled kernels, and the threads that run them."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar, cast

import numba

from sicd_core.base.kernel_cache import cache_for

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_MAX_THREADS = 8  # each holds a chunk in memory
_worker = threading.local()


def kernel(function: Function) -> Function:
    """A loop that is compiled on first use, kept on disk, and run without the GIL.

    It cannot allocate. That spares it Numba's reference counting, which made decoding seven times
    slower, and NumPy gets large arrays from the system in huge pages, at a fifth of the cost.
    """
    return _cached(function, _nrt=False)


def allocating_kernel(function: Function) -> Function:
    """A kernel that may make arrays and lists."""
    return _cached(function, _nrt=True)


def inline(function: Function) -> Function:
    """A small helper that only kernels call."""
    options: dict[str, Any] = {"forceinline": True, "no_cpython_wrapper": True, "_nrt": False}
    return cast(Function, numba.njit(**_OPTIONS, **options)(function))


def _cached(function: Function, **options: Any) -> Function:
    dispatcher = numba.njit(nogil=True, **_OPTIONS, **options)(function)
    dispatcher._cache = cache_for(function)
    return cast(Function, dispatcher)


def become_worker() -> None:
    """Make the calling thread do all of its work itself."""
    _worker.busy = True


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
    with ThreadPoolExecutor(threads, initializer=become_worker) as pool:
        return list(pool.map(function, items))
