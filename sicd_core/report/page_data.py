"""What the page's script is given, cut to a size that a browser handles well.

A table is a list of columns, and refers to another by row number. Times are seconds since 1970 on
the clocks of the report's zone, so the reader's own zone has no effect.
"""

from itertools import accumulate, takewhile
from typing import Any

import pandas as pd

from sicd_core.report.calls import Priority, priority_of, seconds
from sicd_core.report.content import Report
from sicd_core.report.csv_files import rounded
from sicd_core.report.places import busiest_places, people_by_hour

MAX_PAIRS = 40_000
MAX_EPISODES = 100_000
MAX_PLACES = 8
SOURCES = ("recorded", "stated", "estimated")


def page_data(report: Report) -> tuple[dict[str, Any], list[str]]:
    """The data, and a sentence on each kind of detail that was cut."""
    pairs_before = accumulate((len(call.pairs) for call in report.calls), initial=0)
    calls = report.calls[: len(list(takewhile(lambda pairs: pairs < MAX_PAIRS, pairs_before)))]
    pairs = _pairs(report, len(calls))
    all_episodes = _episodes(report, pairs)
    shown = all_episodes.loc[
        report.longest_episodes(MAX_EPISODES).index.intersection(all_episodes.index)
    ]
    pairs["episodeCount"] = all_episodes.pair.value_counts().reindex(pairs.index, fill_value=0)
    exposures = all_episodes[all_episodes.priority <= Priority.LOW]

    cuts = []
    if len(calls) < len(report.calls):
        cuts.append(
            f"To stay quick, this page covers the {len(calls):,} most urgent of "
            f"{len(report.calls):,} people. call-list.csv has them all."
        )
    if len(shown) < len(all_episodes):
        cuts.append(
            f"To stay quick, this page shows each pair's longest encounters: {len(shown):,} of "
            f"{len(report.episodes):,}. The figures count them all, and episodes.csv lists them."
        )
    data = {
        "priorities": [priority.label for priority in Priority],
        "sources": SOURCES,
        "people": _columns(_people(report, len(calls))),
        "pairs": _columns(pairs.drop(columns=["case_id", "person_id"])),
        "episodes": _columns(shown.drop(columns=["person", "case", "priority"])),
        "cases": _columns(_cases(report)),
        "places": busiest_places(exposures, MAX_PLACES),
        "week": people_by_hour(exposures),
    }
    return data, cuts


def _people(report: Report, count: int) -> pd.DataFrame:
    table = report.call_table().head(count)
    return pd.DataFrame(
        {
            "id": table.person_id,
            "priority": [int(call.priority) for call in report.calls[:count]],
            "reason": table.reason,
            "change": table.change,
            "isCase": table.already_a_case.astype(int),
            "estimated": (table.basis == "estimated").astype(int),
            "peak": table.most_minutes_in_24h,
            "peakEstimated": [int(call.peak_estimated) for call in report.calls[:count]],
            "minutes": table.exposure_minutes,
            "rate": table.infected_rate,
            "last": _clock(report, table.last_contact),
            "followUp": seconds(pd.to_datetime(table.follow_up_ends)),
        }
    )


def _pairs(report: Report, people: int) -> pd.DataFrame:
    """The pairs of the first people of the call list, each person's most urgent first."""
    listed = [(n, pair) for n, call in enumerate(report.calls[:people]) for pair in call.pairs]
    table = report.contacts.iloc[[pair.row for _, pair in listed]].reset_index(drop=True)
    return table[["case_id", "person_id"]].assign(
        person=[person for person, _ in listed],
        case=pd.Index(report.cases.case_id).get_indexer(table.case_id),
        priority=[int(priority_of(pair, report.settings)) for _, pair in listed],
        estimated=(table.basis == "estimated").astype(int),
        peak=[pair.peak_minutes for _, pair in listed],
        recorded=table.peak_24h_minutes,
        estimate=table.get("estimated_minutes", 0),
        minutes=table.exposure_minutes,
        rate=table.infected_rate,
        matched=table.matched_fixes,
        identical=table.identical_fixes,
    )


def _episodes(report: Report, pairs: pd.DataFrame) -> pd.DataFrame:
    """The episodes of these pairs, under their index in the report."""
    keys = ["case_id", "person_id"]
    owners = pairs[[*keys, "person", "case", "priority"]].assign(pair=pairs.index)
    table = report.episodes.reset_index().merge(owners, on=keys).set_index("index")
    columns = ["pair", "person", "case", "priority", "minutes", "closest_m", "mean_m"]
    degrees = table[["longitude", "latitude"]].astype(float)
    # A journey's ends are given in 1e-5 degrees from the closest point, which is far shorter.
    ends = {
        f"{end}{axis[:3].title()}": ((table[f"{end}_{axis}"] - degrees[axis]) * 1e5)
        .astype(float)
        .round()
        .astype("Int64")
        for end in ("start", "end")
        for axis in degrees
    }
    return table[columns].assign(
        start=_clock(report, table.start),
        end=_clock(report, table.end),
        source=pd.Index(SOURCES).get_indexer(table.source),
        **degrees.round(5),
        **ends,
    )


def _cases(report: Report) -> pd.DataFrame:
    cases = report.cases
    contacts = report.contacts.case_id.value_counts()
    return pd.DataFrame(
        {
            "id": cases.case_id,
            "person": cases.person_id,
            "screened": cases.screened.astype(int),
            "note": cases.note,
            "covered": cases.covered_hours,
            "hours": cases.window_hours,
            "generation": cases.generation,
            "chain": [report.chains.get(case) for case in cases.case_id],
            "contacts": contacts.reindex(cases.case_id, fill_value=0).to_numpy(),
            "start": _clock(report, cases.start),
            "end": _clock(report, cases.end),
            "firstFix": _clock(report, cases.first_fix),
            "lastFix": _clock(report, cases.last_fix),
        }
    )


def _clock(report: Report, times: pd.Series) -> pd.Series:
    clock = pd.Series(seconds(report.local(times)), times.index, dtype="int64")
    return clock.astype("Int64").mask(times.isna()) if times.hasnans else clock


def _columns(table: pd.DataFrame) -> dict[str, list[Any]]:
    return {name: column.tolist() for name, column in rounded(table).items()}
