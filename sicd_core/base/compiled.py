"""Compiled kernels, and the threads that run them."""

import os
import threading
from collections import deque
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import update_wrapper
from typing import Any, ClassVar, TypeVar, cast

from sicd_core.base import kernel_cache
from sicd_core.base.machine_code import compile_for, flatten, link

Function = TypeVar("Function", bound=Callable[..., Any])
Item = TypeVar("Item")
Result = TypeVar("Result")

_MAX_THREADS = 8  # each holds a chunk in memory
_worker = threading.local()
_compiling = threading.RLock()


def kernel(function: Function) -> Function:
    """A loop that is compiled on first use, kept on disk, and run without the GIL.

    It takes arrays, numbers and tuples of them, and returns numbers. It cannot allocate. That
    spares it Numba's reference counting, which made decoding seven times slower, and NumPy gets
    large arrays from the system in huge pages, at a fifth of the cost.
    """
    return cast(Function, _Kernel(function))


def inline(function: Function) -> Function:
    """A small helper for kernels. Called from Python, it runs as it is written."""
    return cast(Function, Inline(function))


class Inline:
    """A function that Numba first sees when it compiles a caller."""

    options: ClassVar[dict[str, Any]] = {"forceinline": True}

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self._function = function
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    def source(self) -> Callable[..., Any]:
        return self._function

    @property
    def dispatcher(self) -> Any:
        import numba

        if self._dispatcher is None:
            bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
            options: dict[str, Any] = {"error_model": "numpy", **bare, **self.options}
            self._dispatcher = numba.njit(**options)(self.source())
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        return self.dispatcher._numba_type_


class _Kernel(Inline):
    options: ClassVar[dict[str, Any]] = {}

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._linked: dict[Hashable, Callable[[list[Any]], Any]] = {}

    def __call__(self, *arguments: Any) -> Any:
        values: list[Any] = []
        kinds = flatten(arguments, values)
        return (self._linked.get(kinds) or self._load(kinds, arguments))(values)

    def _load(self, kinds: Hashable, arguments: tuple[Any, ...]) -> Callable[[list[Any]], Any]:
        with _compiling:
            if kinds not in self._linked:
                code = kernel_cache.load(self._function, kinds)
                if code is None:
                    code = compile_for(self.dispatcher, arguments)
                    kernel_cache.save(self._function, kinds, code)
                self._linked[kinds] = link(code)
            return self._linked[kinds]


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


def streamed(function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """`in_threads`, but only a few results ahead of the caller, who works meanwhile."""
    threads = min(thread_count(), len(items))
    if threads <= 1:
        yield from map(function, items)
        return
    with ThreadPoolExecutor(threads, initializer=become_worker) as pool:
        pending = deque[Future[Result]]()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
