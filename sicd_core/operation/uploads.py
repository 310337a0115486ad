"""What the desk hands to a DAG run: a patient's tracks, or a question about a place.

Airflow shows and logs a run's parameters, so they hold only an upload's name. The upload is a
folder among the staged runs, where retention and `sicd forget` reach it.
"""

import json
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from sicd_core.base.errors import InputError
from sicd_core.base.files import private_dir, remove, whole_file
from sicd_core.model.cases import Case
from sicd_core.model.fixes import DAY
from sicd_core.model.places import Place
from sicd_core.settings import Settings

KEPT_DAYS = 7  # for a failed run to be cleared

_PREFIX = "ingest-upload-"
_NAME = re.compile(rf"{_PREFIX}[0-9a-f]{{16}}-[0-9a-f]{{8}}")
_PLACE = "place.json"
_OF_THE_FEED = ("columns", "encoding", "crs", "axis_order", "local_times")


@contextmanager
def new_upload(settings: Settings) -> Iterator[Path]:
    """An empty folder, which stays only if the block succeeds and leaves something in it."""
    discard_old(settings)
    name = f"{_PREFIX}{secrets.token_hex(8)}-{secrets.token_hex(4)}"
    folder = private_dir(settings.staging_dir / name)
    try:
        yield folder
    except BaseException:
        remove(folder)
        raise
    with suppress(OSError):
        folder.rmdir()


def is_upload(name: object) -> bool:
    return isinstance(name, str) and bool(_NAME.fullmatch(name))


def files_of(name: str, settings: Settings) -> list[Path]:
    if not is_upload(name) or not (files := sorted((settings.staging_dir / name).glob("*"))):
        raise InputError("What the desk handed to this run is no longer kept. Enter it again.")
    return files


def reading_settings(person_id: str, settings: Settings) -> Settings:
    """How to read one person's own files. What is set for the home's feed does not fit them."""
    defaults = {name: Settings.model_fields[name].default for name in _OF_THE_FEED}
    return settings.replace(person_id=person_id, **defaults)


def keep_place(case: Case, folder: Path) -> None:
    with whole_file(folder / _PLACE) as draft:
        draft.write_text(json.dumps(asdict(case)))


def kept_place(name: str, settings: Settings) -> Case:
    file = files_of(name, settings)[0]
    if file.name != _PLACE:
        raise InputError("This run was given no place. Start it from the desk, under Places.")
    kept = json.loads(file.read_bytes())
    return Case(**kept | {"place": Place(**kept["place"])})


def discard(name: object, settings: Settings) -> None:
    if is_upload(name):
        remove(settings.staging_dir / str(name))


def discard_old(settings: Settings) -> None:
    """Delete what failed runs left."""
    for folder in settings.staging_dir.glob(f"{_PREFIX}*"):
        with suppress(FileNotFoundError):
            if folder.lstat().st_mtime < time.time() - KEPT_DAYS * DAY:
                discard(folder.name, settings)
