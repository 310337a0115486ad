"""Hand freed memory back to the system."""

import ctypes
import sys
from contextlib import suppress


def give_back() -> None:
    """Call it between two stages. Allocators keep what threads freed, and the next stage's large
    arrays do not fit into it, so the process would otherwise grow by each stage's peak.
    """
    if arrow := sys.modules.get("pyarrow"):
        arrow.default_memory_pool().release_unused()
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)
