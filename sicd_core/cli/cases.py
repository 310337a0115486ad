"""sicd cases add|import|list|close"""

import json
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import click

from sicd_core.cli.console import warn
from sicd_core.cli.options import Command, with_settings
from sicd_core.operation import register
from sicd_core.settings import Settings, flag_name
from sicd_core.settings.reading import CaseSettings, TextSettings
from sicd_core.store.cases import Entry, entries
from sicd_core.store.connection import connect

COLUMNS = ("case_id", "person_id", "start", "end", "registered", "state")


@click.group()
def cases() -> None:
    """Keep the register of cases that the nightly run screens."""


def _case_options(command: Command) -> Command:
    for name, text in reversed(register.FIELDS.items()):
        if name != "person_id":
            metavar = {"case_id": "ID", "start": "TIME", "end": "TIME"}.get(name, "DATE")
            command = click.option(flag_name(name), metavar=metavar, help=text)(command)
    return command


@cases.command()
@click.argument("person_id")
@_case_options
@with_settings("timezone", CaseSettings)
def add(settings: Settings, **values: Any) -> None:
    """Register a case, or change or reopen the one with the same case id.

    With no dates, its window is all that is stored.
    """
    case = register.describe_case(values, settings)
    register.add_cases([case], settings, reopen=True)
    start, end = _shown(case.start, settings), _shown(case.end, settings)
    click.echo(
        f"Registered {case.case_id}, from {start or 'the first fix'} to {end or 'the last'}."
    )


@cases.command("import")
@click.argument("file", type=click.Path(path_type=Path))
@with_settings(TextSettings, CaseSettings)
def import_(file: Path, settings: Settings) -> None:
    """Register the cases in a file. Those that are registered and unchanged stay as they are."""
    from sicd_core.readers import read_cases

    found = read_cases(file, settings)
    changed = register.add_cases(found.cases, settings)
    warn(found.warnings)
    click.echo(f"Cases read: {len(found.cases):,}. New or changed: {changed:,}.")


@cases.command("list")
@click.option("--all", "everything", is_flag=True, help="Also show closed and lapsed cases.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@with_settings("timezone")
def list_(everything: bool, as_json: bool, settings: Settings) -> None:
    """Show the cases that tonight's run will screen."""
    with connect(settings) as db:
        rows = [_row(entry, settings) for entry in entries(db)]
    rows = [row for row in rows if everything or row["state"] == "active"]
    if as_json:
        click.echo(json.dumps(rows, indent=2))
    elif rows:
        click.echo(
            table([list(COLUMNS), *([row[name] or "-" for name in COLUMNS] for row in rows)])
        )
    else:
        click.echo("No case is registered." if everything else "No case is active.")


@cases.command()
@click.argument("case_ids", metavar="CASE_ID...", nargs=-1, required=True)
@with_settings()
def close(case_ids: tuple[str, ...], settings: Settings) -> None:
    """Stop screening these cases. Running an earlier date again still includes them."""
    register.close_cases(case_ids, settings)
    click.echo(f"Closed {', '.join(case_ids)}.")


def table(rows: list[list[str]]) -> str:
    """Text in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _row(entry: Entry, settings: Settings) -> dict[str, str | None]:
    case = entry.case
    times = (_shown(moment, settings) for moment in (case.start, case.end, entry.registered))
    state = entry.state(time.time(), settings.active_days)
    return dict(zip(COLUMNS, (case.case_id, case.person_id, *times, state), strict=True))


def _shown(seconds: float | None, settings: Settings) -> str | None:
    if seconds is None:
        return None
    return register.local(datetime.fromtimestamp(int(seconds), UTC), settings).isoformat()
