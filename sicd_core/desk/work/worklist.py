"""Today's calls: those of the last night and of the reports since, with what came of each."""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

from sicd_core.base.errors import SicdError
from sicd_core.casework.outcomes import list_outcomes
from sicd_core.model.casework import Outcome
from sicd_core.model.fixes import DAY
from sicd_core.operation import register, shelf
from sicd_core.operation.parameters import THRESHOLDS
from sicd_core.operation.shelf import ShelvedReport
from sicd_core.report.folder import COVERAGE
from sicd_core.report.open_calls import Call, Exposure, read_calls
from sicd_core.report.reading import TEXT, UNREADABLE, read_table
from sicd_core.report.triage.priority import Priority
from sicd_core.settings import Settings
from sicd_core.store.blocklist import read_blocklist
from sicd_core.store.casework.outcomes import Logged
from sicd_core.store.server.connection import connect

Urgency = tuple[int, bool, float]  # the least is the most urgent


class Topic(NamedTuple):
    """One thing to ask a person about: their time near one case, or at one place."""

    report: ShelvedReport
    call: Call
    exposure: Exposure
    is_open: bool
    rank: tuple[Urgency, int]  # of the call in its report

    @property
    def until(self) -> int:
        """The end of what the investigator is shown, and so of what an outcome covers."""
        return max((each.end for each in self.exposure.encounters), default=self.call.last_contact)

    @property
    def about(self) -> list[object]:
        """What the form sends back: the case, `until`, and the times of each encounter."""
        shown = ((each.start, each.end) for each in self.exposure.encounters)
        return [self.exposure.case_id, self.until, *shown]

    @property
    def order(self) -> tuple[Urgency, int]:
        """As in the report, unless outcomes have since changed what the call is about."""
        priority = self.exposure.priority
        if priority is self.call.priority and priority is not Priority.DONE:
            return self.rank
        # The priority of a call that has been reopened is not known, so it goes first.
        priority = Priority.HIGH if priority is Priority.DONE else priority
        alone = replace(self.call, priority=priority, exposures=(self.exposure,))
        return alone.urgency, self.rank[1]


@dataclass
class Callee:
    """A person on the list."""

    person_id: str
    topics: list[Topic] = field(default_factory=list)  # the open ones first, by priority
    history: list[Logged] = field(default_factory=list)  # the oldest first

    @property
    def is_open(self) -> bool:
        return self.topics[0].is_open

    @property
    def unanswered(self) -> bool:
        tried = bool(self.history) and self.history[-1].outcome.verdict == "no_answer"
        return tried and self.is_open

    @property
    def entries(self) -> list[list[Logged]]:
        """The history by press of a button, which records an outcome for each case ticked."""
        entries: list[list[Logged]] = []
        for one in self.history:
            if entries and all(_same_press(one.outcome, other.outcome) for other in entries[-1]):
                entries[-1].append(one)
            else:
                entries.append([one])
        return entries


@dataclass(frozen=True)
class Worklist:
    callees: list[Callee]  # the most urgent first, open or not
    reports: list[ShelvedReport]  # from which they come, the newest first
    problems: list[str]


@dataclass(frozen=True)
class _Contents:
    calls: Sequence[Call]
    urgencies: list[Urgency]  # never falling, so that merging reports keeps the order of each
    case_ids: frozenset[str]


_kept: dict[tuple[Path, datetime], _Contents] = {}  # of the reports in use, by folder and time


def worklist(settings: Settings, only: str | None = None) -> Worklist:
    """Everyone on today's list, or `only` one person."""
    reports = current_reports(settings)
    contents, problems = _read(reports, settings)
    case_ids = {case_id for found in contents.values() for case_id in found.case_ids}
    with connect(settings) as db:
        blocked = read_blocklist(db)
        logged = list_outcomes(settings, case_ids=case_ids, with_retracted=True)
        states = register.list_cases(settings)
    now = time.time()
    ruled_out = {
        entry.case.case_id
        for entry in states
        if entry.state(now, settings.active_days) == "ruled out"
    }
    of_pair = defaultdict(list)
    for one in logged:
        of_pair[one.outcome.case_id, one.outcome.person_id].append(one)

    callees: dict[str, Callee] = {}
    for report, call, exposure, rank in _exposures(reports, contents, settings, only):
        if exposure.case_id not in ruled_out and call.person_id not in blocked:
            is_open = _is_open(exposure, of_pair.get((exposure.case_id, call.person_id), []))
            if call.person_id not in callees:
                callees[call.person_id] = Callee(call.person_id)
            callees[call.person_id].topics.append(Topic(report, call, exposure, is_open, rank))
    for one in logged:
        if one.retracted is None and one.outcome.person_id in callees:
            callees[one.outcome.person_id].history.append(one)
    for callee in callees.values():
        callee.topics.sort(key=lambda topic: (not topic.is_open, topic.exposure.priority))
    ranked = sorted(callees.values(), key=lambda callee: callee.topics[0].order)
    return Worklist(ranked, reports, problems)


def current_reports(settings: Settings) -> list[ShelvedReport]:
    """The last night's and those of cases since. No night repeats a place's, so it stays longer."""
    reports = shelf.list_reports(settings.reports_dir)
    nights = [report for report in reports if report.kind == shelf.NIGHTLY]
    night = max(nights, key=lambda report: report.as_of, default=None)
    recent = time.time() - settings.active_days * DAY
    since = {shelf.NEW_CASE: night.as_of.timestamp() if night else recent, shelf.PLACE: recent}
    current = [
        report
        for report in reports
        if report is night or report.as_of.timestamp() > since.get(report.kind, float("inf"))
    ]
    return sorted(current, key=lambda report: report.as_of, reverse=True)


def _read(
    reports: list[ShelvedReport], settings: Settings
) -> tuple[dict[str, _Contents], list[str]]:
    found, problems = {}, []
    keys = {report.name: (settings.reports_dir / report.name, report.created) for report in reports}
    for name, key in keys.items():
        try:
            found[name] = _kept[key] = _kept.get(key) or _contents(key[0])
        except (SicdError, *UNREADABLE):
            problems.append(f"The report {name} cannot be read, so its calls are missing here.")
    for key in set(_kept) - set(keys.values()):
        _kept.pop(key, None)
    return found, problems


def _contents(folder: Path) -> _Contents:
    cases = read_table(folder / COVERAGE, {"case_id": TEXT})
    calls = [call for call in read_calls(folder) if call.exposures]
    urgencies = list(accumulate((call.urgency for call in calls), max))
    return _Contents(calls, urgencies, frozenset(cases.case_id))


def _exposures(
    reports: list[ShelvedReport],
    contents: dict[str, _Contents],
    settings: Settings,
    only: str | None,
) -> Iterator[tuple[ShelvedReport, Call, Exposure, tuple[Urgency, int]]]:
    """Each pair once, from the newest report that has it.

    A case's newer report replaces its older calls, as after a correction, unless it was made with
    other thresholds than the usual ones. A place's may have another radius, so it only adds.
    """
    replaced: set[str] = set()
    seen: set[tuple[str, str]] = set()
    for report in (report for report in reports if report.name in contents):
        found = contents[report.name]
        for row, call in enumerate(found.calls):
            rank = found.urgencies[row], row
            for exposure in call.exposures if only in (None, call.person_id) else ():
                pair = exposure.case_id, call.person_id
                if exposure.case_id not in replaced and pair not in seen:
                    seen.add(pair)
                    yield report, call, exposure, rank
        usual = all(report.settings.get(name) == getattr(settings, name) for name in THRESHOLDS)
        if usual and report.kind != shelf.PLACE:
            replaced |= found.case_ids


def _same_press(one: Outcome, other: Outcome) -> bool:
    alike = (one.actor, one.verdict, one.note) == (other.actor, other.verdict, other.note)
    return alike and one.case_id != other.case_id and abs(one.recorded - other.recorded) < 5


def _is_open(exposure: Exposure, logged: Sequence[Logged]) -> bool:
    if not logged:
        return exposure.priority is not Priority.DONE
    return not exposure.settled_by([one.outcome for one in logged if one.retracted is None])
