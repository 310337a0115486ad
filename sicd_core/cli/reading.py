"""How an ingest's reading is shown."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

import click

from sicd_core.readers import Tally, read_portion, split_inputs
from sicd_core.settings import Settings


def dry_run(paths: Sequence[Path], settings: Settings) -> None:
    """Read the files, show how they are understood, and store nothing."""
    tally = Tally()
    with tempfile.TemporaryDirectory() as scratch:
        for portion in split_inputs(paths, settings):
            for _ in read_portion(portion, settings, tally, Path(scratch)):
                pass
    tally.check()
    click.echo("\n".join(tally_lines(tally)))


def tally_lines(tally: Tally) -> list[str]:
    """The rows read and set aside, in sums that agree."""
    lines = [f"Read {tally.rows_read:,} rows."]
    return lines + [f"  set aside, {why}: {count:,}" for why, count in tally.set_aside.items()]
