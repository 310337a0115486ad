"""The words and numbers around a time of day: its date, AM or PM, and its offset."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from sicd_core.base.errors import InputError
from sicd_core.readers.headings.words import plain
from sicd_core.readers.tables.table import Table

CLOCK = "@"  # stands where the time of day was
_EPOCH = date(1970, 1, 1).toordinal()
_ORDERS = ("dmy", "mdy", "ymd")
# English, Spanish, Portuguese, French, Italian and German. Any unique beginning names a month.
_MONTHS = (
    "january enero janeiro janvier gennaio januar",
    "february febrero fevereiro fevrier febbraio februar",
    "march marzo marco mars marz mrz",
    "april abril avril aprile",
    "may mayo maio mai maggio",
    "june junio junho juin giugno juni",
    "july julio julho juillet luglio juli",
    "august agosto aout",
    "september septiembre setembro septembre settembre",
    "october octubre outubro octobre ottobre oktober",
    "november noviembre novembro novembre",
    "december diciembre dezembro decembre dicembre dezember",
)
_FILLER = re.compile(
    r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|t|st|nd|rd|th|at|of|de|h|uhr|[年月日号分秒년월일]+"
)
# Hours east of UTC. Names with several meanings, such as CST and IST, need --timezone.
_ZONE_NAMES = {
    **{"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3},
    **{"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7},
    **{"hkt": 8, "sgt": 8, "jst": 9, "kst": 9, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13},
}
_HALF_DAY = re.compile(
    r"(?<![a-z])(?:(a\.? ?m(?:\b|(?=z$))\.?|上午|午前|오전)|p\.? ?m(?:\b|(?=z$))\.?|下午|午後|오후)"
)
_ASIDE = re.compile(r"\(.*\)|\[.*\]")
OFFSET = r"(?:utc|gmt)? ?([-+])(\d\d?)(?::?([0-5]\d))?(?!\d)"


class Written(NamedTuple):
    days: dict[str, int]  # since 1970, for each order of day and month that gives a real date
    offset: int | None  # seconds east of UTC
    afternoon: bool | None


def offset_seconds(found: re.Match[str]) -> int | None:
    """The value of a match of OFFSET, if any place has such an offset."""
    sign, hours, minutes = found.groups()
    seconds = int(hours) * 3600 + int(minutes or 0) * 60
    return None if seconds > 14 * 3600 else -seconds if sign == "-" else seconds


@lru_cache(maxsize=4096)
def read_written(text: str, zone: str | None) -> Written | None:
    aside = "".join(_ASIDE.findall(text := text[:100].lower().replace("−", "-")))[1:-1].strip()
    text = _ASIDE.sub(" ", text)
    afternoon, offset = None, None
    if half := _HALF_DAY.search(text):
        afternoon, text = not half[1], text.replace(half[0], " ")
    if found := re.search(f"{CLOCK} *{OFFSET}(?: [a-z]{{3,4}}$)?", text):
        if (offset := offset_seconds(found)) is None:
            return None
        text = text.replace(found[0], " ")
    numbers, month = re.findall(r"[0-9]+", text), None
    for word in re.findall(r"[^\W\d_]+", text):
        if (named := named_offset(word, zone)) is not None:
            offset = named if offset is None else offset
        elif not _FILLER.fullmatch(word) and not (month := _month(plain(word))):
            return None
    if offset is None and aside:
        offset = named_offset(aside, zone)
        if (
            offset is None
            and re.search(r"[a-z]/[a-z]|utc|gmt", aside)
            and aside != str(zone).lower()
        ):
            return None  # it names a zone, and no offset
    days = _readings(numbers, month)
    return Written(days, offset, afternoon) if days else None


def named_offset(word: str, zone: str | None) -> int | None:
    """Seconds east of UTC, for an abbreviation in lower case."""
    if zone and word in (own := _abbreviations(zone)):
        return own[word]
    return _ZONE_NAMES[word] * 3600 if word in _ZONE_NAMES else None


def is_abbreviation_of(word: str, zone: str) -> bool:
    return word in _abbreviations(zone)


@lru_cache
def _abbreviations(zone: str) -> dict[str, int]:
    seasons = (datetime(2024, month, 15, tzinfo=ZoneInfo(zone)) for month in (7, 1))
    return {
        (local.tzname() or "").lower(): int((local.utcoffset() or timedelta()).total_seconds())
        for local in seasons
    }


def _month(word: str) -> int | None:
    months = [n for n, names in enumerate(_MONTHS, 1) if f" {word}" in f" {names}"]
    return months[0] if len(months) == 1 and len(word) >= 3 else None


def _readings(numbers: list[str], month: int | None) -> dict[str, int]:
    if month and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        spelled = dict.fromkeys(_ORDERS, (year, str(month), day))
    elif not month and len(numbers) == 1 and len(digits := numbers[0]) == 8:
        spelled = dict.fromkeys(_ORDERS, (digits[:4], digits[4:6], digits[6:]))
    elif not month and len(numbers) == 3:
        a, b, c = numbers
        spelled = {"dmy": (c, b, a), "mdy": (c, a, b), "ymd": (a, b, c)}
        spelled = dict.fromkeys(_ORDERS, (a, b, c)) if len(a) == 4 else spelled
    else:
        return {}
    return {order: n for order, fields in spelled.items() if (n := _day(*fields)) is not None}


def _day(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return None


class Calendar:
    """Settles whether one file puts the day or the month first."""

    def __init__(
        self, table: Table, option: str | None, all_dates: Callable[[], Iterator[Written]]
    ) -> None:
        self.table, self.option, self.all_dates = table, option, all_dates
        self.order: str | None = None

    def day(self, written: Written) -> int | None:
        days = written.days
        if not self.option and "ymd" in days and days["ymd"] != days.get("dmy"):
            if len(days) == 1:
                return None
            self.table.warn(
                "Dates with two-digit years were read with the year last. "
                "If it comes first, pass --date-order ymd."
            )
        if len({days.get(order) for order in self._contenders()}) == 1:
            return days.get("dmy")
        self.order = self.order or self._settle()
        if self.order not in days and not self.option:
            raise InputError(
                f"{self.table.name} has some dates with the day first and some with the month "
                "first. Correct them, or pass --date-order dmy or --date-order mdy."
            )
        return days.get(self.order)

    def _contenders(self) -> set[str]:
        return {"dmy", "mdy", self.option or "dmy"}

    def _settle(self) -> str:
        contradicted = False
        for written in self.all_dates():
            possible = self._contenders() & written.days.keys()
            if len(possible) == 1 and self.option in (None, *possible):
                return possible.pop()
            contradicted |= self.option not in written.days
        if not self.option:
            raise InputError(
                f"{self.table.name}: day and month can't be told apart, since no date has a day "
                "above 12. Pass --date-order dmy if 03/04 is 3 April, or --date-order mdy if it "
                "is March 4."
            )
        if contradicted:
            raise InputError(
                f"{self.table.name} has dates that are impossible with --date-order "
                f"{self.option}. Leave the setting out, or change it."
            )
        return self.option
