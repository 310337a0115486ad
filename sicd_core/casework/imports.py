"""Outcomes, directories and places from spreadsheets. A file is imported whole or not at all."""

import re
import time
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from sicd_core.base.errors import InputError
from sicd_core.casework import tracked
from sicd_core.casework.directory import add_details, checked_details
from sicd_core.casework.fields import FieldError, in_field, in_row
from sicd_core.casework.ids import some_ids, stored_person
from sicd_core.casework.outcomes import as_stored, doubtful_ids, typed_verdict
from sicd_core.casework.places import add_places, typed_place
from sicd_core.model.casework import Details, Outcome
from sicd_core.privacy import audit
from sicd_core.readers import SmallTable, parse_time, read_table, table_kind
from sicd_core.report.texts import SEPARATOR
from sicd_core.settings import Settings
from sicd_core.store.blocklist import read_blocklist
from sicd_core.store.casework import outcomes, purged_rows
from sicd_core.store.casework.outcomes import Logged
from sicd_core.store.server.connection import connect

_ROUNDED = re.compile(r"\d[.,]\d+E\+\d+", re.IGNORECASE)


@dataclass(frozen=True)
class Imported:
    read: int
    changed: int  # of those read, the new or changed
    warnings: list[str]


@dataclass(frozen=True)
class _SheetRow:
    """A row of a file of outcomes."""

    outcome: Outcome
    digest: str
    dated: bool
    first: Outcome  # a row of the call list has several cases, and shows the outcome of the first


def import_outcomes(path: Path, settings: Settings, *, actor: str | None = None) -> Imported:
    """A sheet that grows can be imported again and again: a row that was seen is passed over."""
    table = read_table(path, "outcomes", settings)
    actor, now = actor or audit.current_user(), time.time()
    with connect(settings) as db:
        rows = list(_sheet_rows(table, now, tracked.known_until(db), actor, settings))
        audit.record(settings, "import outcomes", actor, sources=[path], outcomes=len(rows))
        blocked, stored = read_blocklist(db), outcomes.read(db)
        purged = purged_rows.among(db, [row.digest for row in rows])
        # A report's own table has the outcomes that were known. They are not calls made anew.
        known = stored if table_kind(path, settings).kind == "output" else []
        echoes = {(_pair(one.outcome), one.outcome.verdict) for one in known}
        wanted = [
            row
            for row in rows
            if row.digest not in purged
            and row.outcome.person_id not in blocked
            and (_pair(row.first), row.first.verdict) not in echoes
        ]
        news = list(_unseen(wanted, stored, now))
        added = outcomes.add(db, news)
        doubts = doubtful_ids(db, [_pair(logged.outcome) for logged in news], settings)
        warnings = [*table.warnings, *doubts]
    if blank := sum(not row.cells["outcome"] for row in table.rows):
        warnings.append(f"Rows with no outcome yet, which were passed over: {blank:,}.")
    return Imported(len(rows), added, warnings)


def import_directory(path: Path, settings: Settings, *, actor: str | None = None) -> Imported:
    """People who are not in the file keep their details."""
    table = read_table(path, "directory", settings)
    for file, columns in table.columns.items():
        if columns.keys() <= {"person_id"}:
            raise InputError(f"{file} has no names or numbers. Head its columns name and phone.")
    people: dict[str, Details] = {}
    rounded = []
    for row in table.rows:
        with in_row(row.file, row.number):
            name, phone = row.cells["name"], row.cells["phone"]
            if _ROUNDED.fullmatch(phone):
                rounded.append(str(row.number))
                phone = ""
            if name or phone:
                person_id = stored_person(row.cells["person_id"], settings)
                people[person_id] = _joined(people.get(person_id), checked_details(name, phone))
    warnings = list(table.warnings)
    if rounded:
        warnings.append(
            f"A spreadsheet has rounded the phone numbers in these rows, so they were not used: "
            f"{some_ids(rounded)}. Format the column as text, and fill it in again."
        )
    with connect(settings) as db:
        blocked = read_blocklist(db)
        people = {id_: details for id_, details in people.items() if id_ not in blocked}
        changed = add_details(people, settings, source=path, actor=actor)
        if tracked.has_fixes(db) and (unknown := tracked.without_fixes(db, people)):
            warnings.append(f"In the directory, but with no location data: {some_ids(unknown)}.")
    return Imported(len(people), changed, warnings)


def import_places(path: Path, settings: Settings, *, actor: str | None = None) -> Imported:
    table = read_table(path, "places", settings)
    places = []
    for row in table.rows:
        with in_row(row.file, row.number):
            places.append(typed_place(row.cells))
    return Imported(len(places), add_places(places, settings, actor=actor), list(table.warnings))


def _sheet_rows(
    table: SmallTable, now: float, known_until: float, actor: str, settings: Settings
) -> Iterator[_SheetRow]:
    repeats = Counter[str]()
    for file, number, cells in table.rows:
        if not cells["outcome"]:
            continue
        several = table.columns[file].get("case_id") == "cases"  # as in the call list
        first = None
        for case_id in cells["case_id"].split(SEPARATOR) if several else [cells["case_id"]]:
            with in_row(file, number):
                verdict, date = typed_verdict(cells["outcome"]), cells["date"]
                begun, over = _when(date, now, settings) if date else (None, now)
                times = over, min(over, known_until)
                given = Outcome(case_id, cells["person_id"], verdict, *times, cells["note"], actor)
                outcome = as_stored(given, settings)
            facts = purged_rows.digest(*_pair(outcome), verdict, outcome.note, begun)
            repeats[facts] += 1  # two rows of "no answer" are two attempts
            first = first or outcome
            yield _SheetRow(outcome, purged_rows.digest(facts, repeats[facts]), bool(date), first)


def _when(text: str, now: float, settings: Settings) -> tuple[float, float]:
    """The first and the last moment at which a call of this date or time can have been made."""
    with in_field("date"):
        begun, _ = parse_time(text, settings)
    if begun > now + timedelta(days=1).total_seconds():
        raise FieldError({"date": f"{text!r} is in the future. Give the day of the call."})
    moment = datetime.fromtimestamp(begun, ZoneInfo(settings.timezone or "UTC"))
    whole_day = f"{moment:%H%M%S}" == "000000"
    over = (moment + timedelta(days=1)).timestamp() - 1 if whole_day else begun
    return begun, min(over, now)


def _unseen(rows: Sequence[_SheetRow], stored: Sequence[Logged], now: float) -> Iterator[Logged]:
    """The rows that are news. That includes a sheet's going back to what it said at first."""
    history, by_pair = defaultdict(list), defaultdict(list)
    for logged in sorted(stored, key=lambda logged: logged.entered):
        if logged.row:
            history[_pair(logged.outcome)].append(logged.row)
    for row in rows:
        by_pair[_pair(row.outcome)].append(row)
    for pair, listed in by_pair.items():
        seen, last = history[pair], listed[-1]
        news = [row for row in listed if row.digest not in seen]
        if not news and not last.dated and seen[-1] not in {row.digest for row in listed}:
            news = [last]
        for order, row in enumerate(news):
            # The same id for the same import, should two runs make it at once.
            id_ = purged_rows.digest(row.digest, len(seen))[:12]
            yield Logged(id_, row.outcome, now + order / 1000, row.digest)


def _pair(outcome: Outcome) -> tuple[str, str]:
    return outcome.case_id, outcome.person_id


def _joined(earlier: Details | None, later: Details) -> Details:
    """A person may have a row for each of their numbers."""
    if earlier is None:
        return later
    if earlier.name and later.name and earlier.name.casefold() != later.name.casefold():
        raise FieldError({"name": "An earlier row has another name for this id. Keep one."})
    phones = dict.fromkeys(filter(None, [*earlier.phone.split("; "), later.phone]))
    return checked_details(earlier.name or later.name, "; ".join(phones))
