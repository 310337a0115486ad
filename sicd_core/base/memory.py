"""Hand freed memory back to the system."""

import ctypes
import sys
from contextlib import suppress

import psutil

_WORTH_IT = 700_000_000  # bytes in use; below it, getting the pages again costs more than it saves


def give_back() -> None:
    """Call it between two stages. Allocators keep what threads freed, and the next stage's large
    arrays do not fit into it, so the process would otherwise grow by each stage's peak.
    """
    if psutil.Process().memory_info().rss < _WORTH_IT:
        return
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)
