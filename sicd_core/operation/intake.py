"""From the inbox to the store: case files to the register, location files to an ingest."""

import logging
from pathlib import Path
from typing import TypedDict

from sicd_core.base.errors import InputError, SicdError
from sicd_core.operation.inbox import Arrival, Inbox
from sicd_core.operation.notify import notify
from sicd_core.operation.register import add_cases
from sicd_core.pipeline.ingest.stages import Ingest
from sicd_core.readers import looks_like_cases, read_cases
from sicd_core.settings import Settings

log = logging.getLogger(__name__)


class Receipt(TypedDict):
    """What one look at the inbox did. It goes from task to task, so it holds no data."""

    staged: dict[str, str]  # the version of each location file that was read, by name
    rows: int
    rejected: int


def read_inbox(settings: Settings, run_id: str) -> Receipt:
    """Take each file on its own, so that a bad one is rejected and the rest go on."""
    inbox, ingest = Inbox(settings.inbox_dir), Ingest(settings, run_id)
    ingest.discard()  # what a killed attempt staged
    receipt = Receipt(staged={}, rows=0, rejected=0)
    try:
        for arrival in inbox.settled(settings.settle_seconds):
            _take(arrival, inbox, ingest, receipt)
    except BaseException:
        ingest.discard()
        raise
    finally:
        if count := receipt["rejected"]:
            notify(settings, f"Files rejected: {count}. The reasons are in inbox/rejected.")
    return receipt


def publish_inbox(receipt: Receipt, settings: Settings, run_id: str) -> dict[str, object]:
    """Commit the ingest, and only then move its files to `done`."""
    summary = Ingest(settings, run_id).publish()
    if summary.rows_read != receipt["rows"]:
        raise SicdError("This run's staged data is gone. Its files stay in the inbox for the next.")
    inbox = Inbox(settings.inbox_dir)
    for name, version in receipt["staged"].items():
        inbox.accept(name, version)
    return summary.as_dict()


def _take(arrival: Arrival, inbox: Inbox, ingest: Ingest, receipt: Receipt) -> None:
    path = arrival.path
    log.info("Reading %s", path.name)
    try:
        if path.is_file() and looks_like_cases(path, ingest.settings):
            warnings = _register(path, ingest.settings)
            inbox.accept(path.name, arrival.version)
        else:
            tally = ingest.read([path])
            warnings = tally.warnings
            log.info("Fixes: %d. Rows set aside: %s.", tally.fixes, tally.set_aside or "none")
            receipt["staged"][path.name] = arrival.version
            receipt["rows"] += tally.rows_read
    except (InputError, OSError) as error:
        the_files_fault = isinstance(error, InputError) or str(path) in str(error.filename)
        if not the_files_fault and Arrival.at(path) == arrival:
            raise
        # Nothing is rejected if another run has just moved the file, or it grew again.
        if inbox.reject(path.name, arrival.version, str(error)):
            log.error("Rejected: %s", error)
            receipt["rejected"] += 1
    else:
        for warning in warnings:
            log.warning(warning)


def _register(path: Path, settings: Settings) -> list[str]:
    found = read_cases(path, settings)
    changed = add_cases(found.cases, settings)
    log.info("%d cases, of which %d are new or changed", len(found.cases), changed)
    return found.warnings
