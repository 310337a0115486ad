"""Where compiled kernels are kept, and when they are stale.

Numba looks only at a kernel's own file, though it compiles in the constants and helpers of others.
Here a kernel's folder is named after all the source that its module imports, so any change to
that compiles it anew. This relies on Numba's internals, so setup.cfg pins its version.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import CompileResultCacheImpl, FunctionCache, NullCache, _CacheLocator
from numba.core.runtime import rtsys

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(rb"^from sicd_core\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def cache_for(function: Callable[..., Any]) -> Any:
    """A cache on disk, or none if nowhere can be written: each process then compiles."""
    return _Cache(function) if _root() else NullCache()


class _Locator(_CacheLocator):
    def __init__(self, function: Callable[..., Any], path: str) -> None:
        self._py_file = path
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], path: str) -> "_Locator":
        return cls(function, path)

    def get_cache_path(self) -> str:
        return f"{_root()}/{Path(self._py_file).stem}-{self.get_source_stamp()}"

    def get_source_stamp(self) -> str:
        return _fingerprint(Path(self._py_file))

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Storage(CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _Cache(FunctionCache):
    _impl_class = _Storage

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, which takes longer than loading all kernels.
        rtsys.initialize(context)
        with suppress(OSError):
            return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs time, and no result
            super().save_overload(signature, compiled)


@cache
def _root() -> Path | None:
    """The first folder that can be written and is this user's own, since it holds code."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(0o700, parents=True, exist_ok=True)
            if folder.lstat().st_uid == os.geteuid():
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


def _candidates() -> Iterator[Path]:
    name = f"sicd-kernels-{os.geteuid()}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, name)
    yield _PACKAGE / "__pycache__" / name
    with suppress(RuntimeError):  # no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", name)
    with suppress(OSError):
        yield Path(tempfile.gettempdir(), name)


@cache
def _fingerprint(module: Path) -> str:
    seen, pending = {module}, [module]
    while pending:
        found = _read(pending.pop())[1] - seen
        seen |= found
        pending += found
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in seen))).hexdigest()[:16]


@cache
def _read(module: Path) -> tuple[bytes, frozenset[Path]]:
    """A module's digest, and the modules of sicd that it imports at its top."""
    source, paths = module.read_bytes(), []
    for parent, names in _IMPORT.findall(source):
        stem = _PACKAGE / parent.decode().replace(".", "/")
        inside = ["__init__", *re.findall(r"\w+", names.decode())] if stem.is_dir() else []
        paths += [stem / f"{name}.py" for name in inside] or [stem.with_suffix(".py")]
    return hashlib.sha256(source).digest(), frozenset(filter(Path.is_file, paths))
