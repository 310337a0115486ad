"""Files that are private to their owner, and that appear whole or not at all."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_DRAFT = ".part-sicd-"


def private_dir(path: Path) -> Path:
    """Create a folder and its missing parents, open to the owner alone."""
    if not path.is_dir():
        private_dir(path.parent)
        path.mkdir(mode=0o700, exist_ok=True)
    return path


def private_lock(path: Path) -> IO[bytes]:
    """An open file to take locks on."""
    private_dir(path.parent)
    return open(path, "ab", opener=lambda name, flags: os.open(name, flags, 0o600))


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yield a private file to write, which takes the place of `path` if the block succeeds."""
    handle, name = tempfile.mkstemp(prefix=_DRAFT, dir=private_dir(path.parent))
    draft = Path(name)
    try:
        with suppress(OSError):  # not every file system has locks
            fcntl.flock(handle, fcntl.LOCK_EX)
        yield draft
        draft.replace(path)
    finally:
        os.close(handle)
        draft.unlink(missing_ok=True)


def clear_drafts(folder: Path) -> None:
    """Delete what `whole_file` left in a folder when its process was killed."""
    for draft in folder.glob(f"{_DRAFT}*"):
        with suppress(OSError):
            # An empty one may belong to a process that is about to lock it.
            if draft.stat().st_size:
                with draft.open("r+b") as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    draft.unlink()


def remove(path: Path) -> None:
    """Delete a file, a link or a folder, which another process may be deleting or replacing."""
    while os.path.lexists(path):
        with suppress(FileNotFoundError, NotADirectoryError):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink()
