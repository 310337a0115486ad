"""What has changed since the previous report: who is new, more urgent, or free to go."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np
import pandas as pd

from sicd_core.base.arrays import Array
from sicd_core.model.casework import Casework, Outcome
from sicd_core.report.clock import NEVER, local_dates, seconds
from sicd_core.report.folder import CALL_LIST, CONTACTS, EPISODES
from sicd_core.report.reading import NUMBER, PAIR, TEXT, TIME, UNREADABLE, ranks_pairs, read_table
from sicd_core.report.texts import as_arrow, joined, labelled, positions
from sicd_core.report.triage.encounters import greatest, pair_numbers
from sicd_core.report.triage.pairs import VERDICTS, RankedPairs
from sicd_core.report.triage.people import RankedPeople
from sicd_core.report.triage.priority import LABELS, Priority
from sicd_core.report.triage.tables import LinkedTables

CHANGES = ("new", "raised", "met again")
NEW, RAISED, MET_AGAIN = range(3)
DRIFT_SECONDS = 300  # more data moves the end of an estimated encounter a little

_PAIRS = PAIR | {"priority": TEXT, "outcome": TEXT, "encounters": NUMBER}
_PAIRS |= {"last_contact": TIME, "last_encounter": TIME}


@dataclass(frozen=True)
class PreviousReport:
    """Priorities are numbers, and times are seconds."""

    people: pd.DataFrame  # person_id, priority
    pairs: pd.DataFrame  # case_id, person_id, priority, outcome, encounters, last_contact, last


def read_previous(folder: Path) -> PreviousReport | None:
    try:
        people = read_table(folder / CALL_LIST, {"person_id": TEXT, "priority": TEXT})
        pairs = read_table(folder / CONTACTS, _PAIRS)
        last = seconds(pairs.get("last_encounter", pairs["last_contact"]))
        if not ranks_pairs(folder):
            pairs = pairs.merge(people, how="left")
            episodes = read_table(folder / EPISODES, PAIR | {"end": TIME})
            last = greatest(pair_numbers(pairs, episodes), seconds(episodes["end"]), last)
        pairs = pairs.assign(
            priority=_priorities(pairs),
            outcome=pairs.get("outcome", ""),
            encounters=pairs.get("encounters", np.inf),
            last_contact=seconds(pairs.last_contact),
            last=last,
        )
        return PreviousReport(people.assign(priority=_priorities(people)), pairs)
    except UNREADABLE:
        return None


def changes(
    tables: LinkedTables, pairs: RankedPairs, people: RankedPeople, previous: PreviousReport
) -> Array:
    """For each row of the call list, a position in CHANGES, or -1."""
    contacts = tables.contacts
    old = pair_numbers(previous.pairs, contacts)

    def before(name: str) -> Array:
        return np.append(previous.pairs[name].to_numpy(), NEVER)[old]

    recorded = tables.figure("matched_fixes") > 0
    again = recorded & (seconds(contacts.last_contact) > before("last_contact"))
    again |= (pairs.last - DRIFT_SECONDS > before("last")) | (
        pairs.encounters > before("encounters")
    )
    met_again = np.bincount(people.row[again & people.counted], minlength=len(people.lead)) > 0

    listed = positions(contacts.person_id.take(people.lead), as_arrow(previous.people.person_id))
    was = np.append(previous.people.priority.to_numpy(), -1)[listed]
    raised = (people.priority < np.minimum(was, Priority.NOTIFY)) & (
        (was != Priority.DONE) | ~met_again
    )
    done = people.priority == Priority.DONE
    return np.select([done, listed < 0, raised, met_again], [-1, NEW, RAISED, MET_AGAIN], -1)


def released(
    tables: LinkedTables,
    pairs: RankedPairs,
    earlier: Sequence[pd.DataFrame],
    casework: Casework,
    follow_up_days: int,
    zone: tzinfo,
) -> pd.DataFrame:
    """The people who were listed for a case that is now ruled out, and whom no other case holds.

    Another case holds a person while its follow-up lasts, even if that case has been closed, and
    if it asks at least as much of them: a notice does not hold someone who was to be called.
    `earlier` are the pairs of earlier reports, the newest first.
    """
    old = pd.concat(earlier).drop_duplicates(list(PAIR), ignore_index=True)
    old, cases = _with_calls_since(old, casework.outcomes), tables.cases
    screened = cases.case_id[cases.screened.astype(bool)]
    void = old.case_id.isin(casework.ruled_out) & ~old.case_id.isin(cases.case_id)
    ends = local_dates(old["last"].to_numpy(), zone, follow_up_days)
    carried = old[~void & ~old.case_id.isin(screened) & (ends >= np.datetime64(pairs.day))]
    current = pd.DataFrame(
        {
            "person_id": tables.contacts.person_id,
            "priority": pairs.priority,
            "outcome": labelled(pairs.verdict, VERDICTS),
        }
    )[~pairs.ended]

    freed = old[void & (old.outcome != "became_a_case")]
    freed = freed[~freed.person_id.isin(cases.person_id[cases.generation == 1])]
    freed = freed[(freed.priority != Priority.DONE) | _is_contact(freed)]
    was_called = freed.person_id.isin(freed.person_id[freed.priority != Priority.NOTIFY])
    free = np.ones(len(freed), bool)
    for others in (carried, current):
        free &= ~freed.person_id.isin(others.person_id[_is_contact(others)])
        free &= was_called | ~freed.person_id.isin(
            others.person_id[others.priority == Priority.NOTIFY]
        )
    # Those who had been reached may be isolating, so they come first.
    freed = freed[free].assign(rank=lambda rows: rows.priority.replace(Priority.DONE, -1))
    freed = freed.sort_values(["rank", "person_id", "case_id"])
    person, ids = freed.person_id.factorize()
    order = np.argsort(person, kind="stable")
    return pd.DataFrame(
        {
            "person_id": ids,
            "previous_priority": labelled(freed.drop_duplicates("person_id").priority, LABELS),
            "ruled_out_cases": joined(freed.case_id.iloc[order], person[order], len(ids)),
        }
    )


def _with_calls_since(pairs: pd.DataFrame, outcomes: Sequence[Outcome]) -> pd.DataFrame:
    """A report's calls are made after it is written."""
    last = {(outcome.case_id, outcome.person_id): outcome for outcome in outcomes}
    ended = pd.DataFrame(
        [(*pair, outcome.verdict) for pair, outcome in last.items() if outcome.ends_the_call],
        columns=[*PAIR, "outcome"],
        dtype=str,
    )
    verdict = pairs[list(PAIR)].merge(ended, how="left").outcome
    news = verdict.notna() & (verdict != pairs.outcome)
    return pairs.assign(
        outcome=pairs.outcome.mask(news, verdict),
        priority=pairs.priority.mask(news, Priority.DONE),
    )


def _is_contact(pairs: pd.DataFrame) -> pd.Series:
    return (pairs.priority <= Priority.LOW) | pairs.outcome.isin(["contact", "became_a_case"])


def _priorities(table: pd.DataFrame) -> Array:
    return positions(table["priority"], as_arrow(LABELS))
