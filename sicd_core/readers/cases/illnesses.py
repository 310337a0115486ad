"""The rows that speak of one illness, gathered into one case."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from sicd_core.model.fixes import DAY
from sicd_core.readers.cases.entries import ListEntry
from sicd_core.readers.times.parsing import BLANK

DAYS_AFTER = 14  # from onset or test to the end of a window with no isolation date


@dataclass
class Illness:
    entries: list[ListEntry]  # the first is the one that dates it

    @property
    def first(self) -> ListEntry:
        return self.entries[0]

    @property
    def tested(self) -> int:
        """The first test that was not negative, else the first report."""
        entries = [entry for entry in self.entries if not _is_negative(entry)]
        for days in ([e.tested for e in entries], [e.reported for e in entries]):
            if (day := _earliest(days)) != BLANK:
                return day
        return _earliest(map(_day_of, self.entries))

    @property
    def rests_on_a_report(self) -> bool:
        undated = all(entry.onset == entry.tested == BLANK for entry in self.entries)
        return undated and self.tested != BLANK and self.first.start == BLANK

    def window(self, lookback_days: int) -> tuple[int, int]:
        """The first day and the day after the last, as far as its dates tell."""
        anchor = self.tested if self.first.onset == BLANK else self.first.onset
        isolated = max(entry.isolated for entry in self.entries)
        last = _later(anchor, DAYS_AFTER) if isolated == BLANK else isolated
        return _later(anchor, -lookback_days), _later(last, 1)

    def objection(self) -> tuple[str, bool] | None:
        """Words that speak against the case, and whether nothing speaks for it."""
        said = {finding: words for e in self.entries for finding, words in e.findings.items()}
        if "discarded" in said:
            return said["discarded"], "confirmed" not in said
        if "negative" not in said:
            return None
        # A negative test at a later visit ends an illness. It does not undo it.
        dated = (e for e in self.entries if e.onset != BLANK or e.tested != BLANK)
        unopposed = "confirmed" not in said and "positive" not in said
        return said["negative"], unopposed and all(map(_is_negative, dated))


def illnesses(entries: Iterable[ListEntry], follow_ups: bool) -> list[Illness]:
    """In the order of the file. `follow_ups` says that its rows are visits, not cases."""
    groups = defaultdict(list)
    for entry in entries:
        groups[entry.case_id, entry.person_id].append(entry)
    found = [illness for group in groups.values() for illness in _of_one_person(group, follow_ups)]
    return sorted(found, key=lambda illness: illness.first.row)


def _of_one_person(entries: list[ListEntry], follow_ups: bool) -> list[Illness]:
    dated: dict[tuple[int, int, int], Illness] = {}
    for entry in entries:
        if (dates := (entry.start, entry.end, entry.onset)) != (BLANK, BLANK, BLANK):
            dated.setdefault(dates, Illness([])).entries.append(entry)
    found = list(dated.values())
    rest = [entry for entry in entries if entry.start == entry.end == entry.onset == BLANK]
    for entry in sorted(rest, key=lambda entry: (entry.tested == BLANK, entry.reported == BLANK)):
        if illness := _followed_up(entry, found, follow_ups):
            illness.entries.append(entry)
        else:
            found.append(Illness([entry]))
    return found


def _followed_up(entry: ListEntry, found: list[Illness], follow_ups: bool) -> Illness | None:
    """The illness that a row without an onset adds to, if any."""
    if not found:
        return None
    day = _day_of(entry)
    if day == BLANK:
        above = [illness for illness in found if illness.first.row < entry.row]
        return max(above or found[:1], key=lambda illness: illness.first.row)

    def distance(illness: Illness) -> int:
        return abs(
            day - (_day_of(illness.first) if illness.first.onset < 0 else illness.first.onset)
        )

    nearest = min(found, key=distance)
    if entry.case_id or (follow_ups and entry.tested == BLANK) or not distance(nearest):
        return nearest
    related = follow_ups or nearest.first.onset != BLANK
    return nearest if related and distance(nearest) <= DAYS_AFTER * DAY else None


def _is_negative(entry: ListEntry) -> bool:
    return "negative" in entry.findings and "positive" not in entry.findings


def _day_of(entry: ListEntry) -> int:
    return entry.reported if entry.tested == BLANK else entry.tested


def _earliest(days: Iterable[int]) -> int:
    return min((day for day in days if day != BLANK), default=BLANK)


def _later(day: int, count: int) -> int:
    return BLANK if day == BLANK else day + count * DAY
