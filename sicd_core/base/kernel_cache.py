"""Where compiled kernels are kept, and when they are stale.

Numba's own cache looks only at a kernel's file, though it compiles in the constants and helpers of
others. Here a kernel's folder is named after all the source that its module imports, so any change
to that compiles it anew. Data files are not seen: a kernel takes their contents as arguments.

This relies on Numba's internals, so setup.cfg pins its version.
"""

import hashlib
import os
import pickle
import re
import shutil
import stat
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import config, serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from sicd_core.base import IMPORTED_AT
from sicd_core.base.files import whole_file

UNUSED_DAYS = 30  # by age, since other installations may keep other versions in the same place

_PACKAGE = Path(__file__).parents[1]
_OPTIONS = [getattr(config, name) for name in ("OPT", "BOUNDSCHECK")]
_COMPILER = (sys.version, numba.__version__, np.__version__, _OPTIONS)
_IMPORT = re.compile(r"^(?:from|import) sicd_core([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def cache_for(function: Callable[..., Any]) -> Any:
    """The cache of one kernel. Without one, each process compiles it."""
    module = Path(function.__code__.co_filename)
    fingerprint = _fingerprint(module)
    if fingerprint is None or function.__closure__:
        return NullCache()
    name = f"{function.__qualname__}-{function.__code__.co_firstlineno}"
    return _KernelCache(f"{module.stem}-{fingerprint}", name)


def sources(module: Path) -> set[Path]:
    """A module, and the modules of sicd that it imports at its top, directly or not."""
    seen, pending = {module}, [module]
    while pending:
        found = _read(pending.pop())[1] - seen
        seen |= found
        pending += found
    return seen


class _KernelCache(NullCache):
    """A file for each signature. Numba numbers them, and two processes can take the same number."""

    def __init__(self, folder: str, name: str) -> None:
        self._folder, self._name = folder, name

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, which takes longer than loading all kernels.
        rtsys.initialize(context)
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            path = self._path(signature, context.codegen())
            saved = pickle.loads(path.read_bytes())
            os.utime(path.parent)
            return CompileResult._rebuild(context, *saved)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # addresses in this process
            return
        with suppress(OSError):  # a full disk costs time, and no result
            path = self._path(signature, compiled.codegen)
            if not path.parent.exists():
                _remove_unused(_root())
            with whole_file(path) as draft:
                draft.write_bytes(serialize.dumps(compiled._reduce()))

    def _path(self, signature: Any, codegen: Any) -> Path:
        # The text of a named tuple's type leaves out its fields.
        fields = [getattr(kind, "fields", None) for kind in getattr(signature, "args", signature)]
        key = repr((signature, fields, codegen.magic_tuple(), _COMPILER))
        return _root() / self._folder / f"{self._name}-{_digest(key)}.nbc"


@cache
def _root() -> Path:
    """The first folder that this user, and no other, can write to, since it holds code."""
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(0o700, parents=True, exist_ok=True)
            found = folder.lstat()
            if found.st_uid == os.geteuid() and not found.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    raise OSError("There is no folder for compiled kernels.")


def _candidates() -> Iterator[Path]:
    name = f"sicd-kernels-{os.geteuid()}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, name).absolute()
    yield _PACKAGE / "__pycache__" / name
    with suppress(RuntimeError):  # no home
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", name)
    yield Path(tempfile.gettempdir(), name)


def _remove_unused(root: Path) -> None:
    for folder in root.glob("*"):
        with suppress(OSError):
            if folder.stat().st_mtime < time.time() - UNUSED_DAYS * 86_400:
                shutil.rmtree(folder)


@cache
def _fingerprint(module: Path) -> str | None:
    """None if the source is missing, or an upgrade has replaced some of it under this process."""
    with suppress(OSError):
        paths = sources(module)
        if not any(IMPORTED_AT < path.stat().st_ctime <= time.time() for path in paths):
            return _digest("".join(sorted(_read(path)[0] for path in paths)))
    return None


@cache
def _read(module: Path) -> tuple[str, frozenset[Path]]:
    """A module's digest, and the modules of sicd that it imports itself."""
    source, paths = module.read_text(encoding="utf-8"), []
    for dotted, names in _IMPORT.findall(source):
        stem = _PACKAGE.joinpath(*dotted.split("."))
        if stem.is_dir():
            inside = re.findall(r"\w+", names)
            paths += [stem / "__init__.py", *(stem / name / "__init__.py" for name in inside)]
            paths += [stem / f"{name}.py" for name in inside]
        else:
            paths.append(stem.with_suffix(".py"))
    return _digest(source), frozenset(filter(Path.is_file, paths))


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]
