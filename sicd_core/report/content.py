"""All that a report says, worked out once for every format."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from zoneinfo import ZoneInfo

import pandas as pd

from sicd_core.report.calls import Call, Priority, call_list, pairs_by_person, rows
from sicd_core.report.csv_files import CONTACTS, is_formula, read_last_contacts

if TYPE_CHECKING:
    from sicd_core.model.findings import Findings
    from sicd_core.settings import Settings

DEFAULT_TITLE = "Contact risk report"


@dataclass(frozen=True)
class Report:
    """The tables are those of `Findings`; `contacts` also has the column `same_device`."""

    title: str
    created: datetime
    zone: tzinfo
    settings: Settings
    contacts: pd.DataFrame
    episodes: pd.DataFrame
    cases: pd.DataFrame
    calls: list[Call]
    compared: bool  # with a previous report
    counts: dict[str, Any]
    warnings: list[str]

    @property
    def formats(self) -> list[str]:
        return self.settings.formats.split(",")

    @property
    def notes(self) -> list[str]:
        """What a reader must know of how the list was drawn up."""
        if self.settings.top_k is None:
            return []
        return [
            f"This is a top-{self.settings.top_k} list: each case's highest infected rates, "
            "however low they are. Other people may have been exposed for longer."
        ]

    @cached_property
    def chains(self) -> dict[str, list[str]]:
        """For each screened contact, a confirmed case and then the people who lead on from it."""
        cases = self.cases.sort_values("generation")
        chains: dict[str, list[str]] = {}
        for case in rows(
            cases.loc[cases.generation > 1, ["case_id", "person_id", "source_case_id"]]
        ):
            source = case["source_case_id"]
            chains[case["case_id"]] = [*chains.get(source, [source]), case["person_id"]]
        return chains

    def longest_episodes(self, limit: int) -> pd.DataFrame:
        """At most `limit` episodes, in their order: each pair's longest, then its next longest."""
        if len(self.episodes) <= limit:
            return self.episodes
        by_pair = self.episodes.groupby(["case_id", "person_id"]).minutes
        ranks = by_pair.rank(method="first", ascending=False)
        return self.episodes.loc[ranks.sort_values(kind="stable").index[:limit].sort_values()]

    def local(self, times: pd.Series) -> pd.Series:
        """Times as the clocks of the report's zone show them."""
        return times.dt.tz_convert(self.zone).dt.tz_localize(None)

    def summary(self) -> dict[str, int | None]:
        confirmed = self.cases[self.cases.generation == 1]
        screened = int(confirmed.screened.sum())
        new = sum(call.change == "new" for call in self.calls)
        return {
            "cases_screened": screened,
            "cases_not_screened": len(confirmed) - screened,
            "pairs": len(self.contacts),
            "same_device_pairs": int(self.contacts.same_device.sum()),
            "people_to_call": len(self.calls),
            "high_priority": sum(call.priority is Priority.HIGH for call in self.calls),
            "new_people": new if self.compared else None,
        }

    def call_table(self) -> pd.DataFrame:
        calls = self.calls
        table = pd.DataFrame(
            {
                "person_id": [call.person_id for call in calls],
                "priority": [call.priority.label for call in calls],
                "reason": [call.reason for call in calls],
                "change": [call.change for call in calls],
                "cases": ["; ".join(pair.case_id for pair in call.pairs) for call in calls],
                "basis": ["estimated" if call.estimated else "recorded" for call in calls],
                "most_minutes_in_24h": [call.peak_minutes for call in calls],
                "exposure_minutes": [call.exposure_minutes for call in calls],
                "infected_rate": [call.infected_rate for call in calls],
                "last_contact": pd.to_datetime(
                    [int(call.last_contact.timestamp()) for call in calls], unit="s", utc=True
                ),
                "follow_up_ends": [call.follow_up_ends for call in calls],
                "already_a_case": [call.is_case for call in calls],
            }
        )
        if self.settings.generations > 1:
            firsts = [(call.pairs[0].case_id, call.person_id) for call in calls]
            table["chain"] = [
                " > ".join([*self.chains.get(case, [case]), person]) for case, person in firsts
            ]
        return table


def assemble(
    findings: Findings, settings: Settings, title: str | None, previous: Path | None
) -> Report:
    zone = ZoneInfo(settings.timezone or "UTC")
    contacts = _with_times(findings.contacts, "first_contact", "last_contact")
    episodes = _with_times(findings.episodes, "start", "end")
    cases = _with_times(findings.cases, "start", "end", "first_fix", "last_fix")
    # 0 of 0 fixes, in an estimated pair, is NaN and so below any share.
    identical = contacts.identical_fixes.astype(float) / contacts.matched_fixes.astype(float)
    contacts["same_device"] = identical >= settings.same_device_share

    warnings = list(findings.warnings)
    earlier = None
    if previous is not None:
        earlier = read_last_contacts(previous)
        if earlier is None:
            warnings.append("The previous report cannot be read, so nobody is marked as new.")
    if any(map(is_formula, {*contacts.case_id.tolist(), *contacts.person_id.tolist()})):
        warnings.append(
            f"A spreadsheet would take some ids in {CONTACTS} for formulas. "
            "That file is for programs: open the workbook or call-list.csv instead."
        )
    confirmed = set(cases.person_id[cases.generation == 1].tolist())
    return Report(
        title=title or DEFAULT_TITLE,
        created=datetime.now(UTC).replace(microsecond=0),
        zone=zone,
        settings=settings,
        contacts=contacts,
        episodes=episodes,
        cases=cases,
        calls=call_list(
            pairs_by_person(contacts, episodes, settings), confirmed, earlier, settings, zone
        ),
        compared=earlier is not None,
        counts=findings.counts,
        warnings=warnings,
    )


def _with_times(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    """A copy whose time columns are UTC timestamps even if it is empty or they are all missing."""
    untyped = [name for name in names if not isinstance(table[name].dtype, pd.DatetimeTZDtype)]
    times = {name: pd.to_datetime(table[name], utc=True) for name in untyped}
    return table.assign(**times).reset_index(drop=True)
