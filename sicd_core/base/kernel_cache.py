"""Where compiled kernels are kept, and when they are stale.

Numba's own cache looks only at a kernel's file, though it compiles in the constants and helpers of
others. Here a kernel's folder is named after all the source that its module imports, so any change
to that compiles it anew. Data files are not seen: a kernel takes their contents as arguments.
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
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from sicd_core.base import IMPORTED_AT
from sicd_core.base.files import whole_file
from sicd_core.base.machine_code import MachineCode, processor

UNUSED_DAYS = 30  # by age, since other installations may keep other versions in the same place

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^(?:from|import) sicd_core([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def load(function: Callable[..., Any], kinds: Hashable) -> MachineCode | None:
    """A kernel as it was saved for these kinds of arguments, if it was."""
    with suppress(OSError, EOFError, pickle.UnpicklingError):
        if path := _path(function, kinds):
            code: MachineCode = pickle.loads(path.read_bytes())
            os.utime(path.parent)
            return code
    return None


def save(function: Callable[..., Any], kinds: Hashable, code: MachineCode) -> None:
    with suppress(OSError):  # a full disk costs time, and no result
        if path := _path(function, kinds):
            if not path.parent.exists():
                _remove_unused(_root())
            with whole_file(path) as draft:
                draft.write_bytes(pickle.dumps(code))


def sources(module: Path) -> set[Path]:
    """A module, and the modules of sicd that it imports at its top, directly or not."""
    seen, pending = {module}, [module]
    while pending:
        found = _read(pending.pop())[1] - seen
        seen |= found
        pending += found
    return seen


def _path(function: Callable[..., Any], kinds: Hashable) -> Path | None:
    """None if the kernel cannot be kept, so that each process compiles it."""
    module = Path(function.__code__.co_filename)
    fingerprint = _fingerprint(module)
    if fingerprint is None or function.__closure__:
        return None
    name = f"{function.__qualname__}-{function.__code__.co_firstlineno}"
    return _root() / f"{module.stem}-{fingerprint}" / f"{name}-{_digest(f'{kinds} {_tools()}')}.nbc"


@cache
def _tools() -> str:
    """All else that the compiled code depends on."""
    options = {name: value for name, value in os.environ.items() if name.startswith("NUMBA_")}
    options.pop("NUMBA_CACHE_DIR", None)
    return f"{sys.version} {version('numba')} {processor()} {sorted(options.items())}"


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
