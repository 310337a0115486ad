"""`sicd ingest --dry-run`: how files are understood."""

import tempfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from pathlib import Path

import click

from sicd_core.base.files import private_dir
from sicd_core.model.fixes import UNITS_PER_DEGREE, Fixes
from sicd_core.readers import Tally, read_unit, split_inputs
from sicd_core.readers.fixes.tally import FileAccount, some_of
from sicd_core.settings import Settings

SAMPLE_FIXES = 3


def dry_run(paths: Sequence[Path], settings: Settings) -> None:
    """Read the files to the end, show what was found, and store nothing."""
    tally, sample = Tally(), list[str]()
    people: set[str] = set()
    with tempfile.TemporaryDirectory(dir=private_dir(settings.staging_dir)) as scratch:
        for portion in split_inputs(paths, settings):
            for chunk in read_unit(portion, settings, tally, Path(scratch)):
                people.update(chunk.people.to_pylist())
                sample += _first_fixes(chunk, SAMPLE_FIXES - len(sample))
    for line in _layouts(tally):
        click.echo(line)
    if sample:
        click.echo("First fixes (person, time, longitude, latitude):\n  " + "\n  ".join(sample))
    click.echo(f"Rows read: {tally.rows_read:,}")
    for reason, count in tally.set_aside.items():
        click.echo(f"Set aside, {reason}: {count:,}")
    if tally.stay_rows:
        click.echo(f"Stays: {tally.stay_rows:,}, standing for {tally.stay_fixes:,} fixes")
    click.echo(f"Fixes: {tally.fixes:,}\nPeople: {len(people):,}")
    for warning in tally.warnings:
        click.echo(f"Warning: {warning}", err=True)
    tally.check()
    click.echo("Nothing was stored. An ingest also removes repeated fixes and spikes.")


def _layouts(tally: Tally) -> Iterator[str]:
    """Files that were understood alike are described together."""
    alike = defaultdict(list)
    for name, account in tally.accounts.items():
        alike[(account.format, *account.details), tuple(account.columns.items())].append(name)
    for (description, columns), names in alike.items():
        yield f"{some_of(names)}: {', '.join(description)}"
        for role, column in columns:
            yield f"  {role:<10} <- {column}"
        total = FileAccount("", {})
        for name in names:
            total.add(tally.accounts[name])
        if total.span:
            yield f"  from {_iso(total.span[0])} to {_iso(total.span[1])}"
        for reason, count in total.set_aside.items():
            name = next(name for name in names if reason in tally.accounts[name].first_rows)
            where = f" of {name}" if len(names) > 1 else ""
            row = tally.accounts[name].first_rows[reason]
            yield f"  {reason}: {count:,}, first in row {row}{where}"


def _first_fixes(chunk: Fixes, count: int) -> Iterator[str]:
    for row in range(min(count, len(chunk))):
        lon, lat = (axis[row] / UNITS_PER_DEGREE for axis in (chunk.lon, chunk.lat))
        yield f"{chunk.people[chunk.person[row]]}, {_iso(chunk.time[row])}, {lon}, {lat}"


def _iso(seconds: int) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%dT%H:%M:%SZ}"
