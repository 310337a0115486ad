"""Time zones, as headings and cells name them."""

from __future__ import annotations

import re
from datetime import UTC, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from sicd_core.readers.headings.words import words
from sicd_core.readers.times.dates import OFFSET, is_abbreviation_of, named_offset, offset_seconds

_MOST_HOURS = 14
_QUARTER = 900  # every zone is a whole number of quarter hours from UTC


def zone_in_cell(text: str, local: str | None) -> tzinfo | None:
    """`local` is --timezone, which gives names such as CST their meaning."""
    text = re.sub(r"^\(([\d., ]+)\)$|^([\d., ]+)-$", r"-\1\2", text.replace("−", "-"))
    seconds = _as_number(text)
    if seconds is None:  # 3,600 is no number of hours
        seconds = _as_number(re.sub(r"[,.\s](?=\d{3}\b)", "", text))
    if seconds is None and (found := re.fullmatch(OFFSET + r"(?::00)?", text.lower())):
        seconds = offset_seconds(found)
    if seconds is None:
        seconds = named_offset(text.lower(), local)
    return _iana(text) if seconds is None else timezone(timedelta(seconds=seconds))


def counts_minutes(text: str) -> bool:
    """Whether an offset is read as minutes, which some systems count westwards."""
    found = re.fullmatch(r"[-+]?([1-9]\d{1,2})(?:\.0+)?", text)
    return found is not None and int(found[1]) % 15 == 0 and int(found[1]) <= _MOST_HOURS * 60


def _as_number(text: str) -> int | None:
    """Hours, minutes, hours with minutes, seconds or milliseconds: their sizes tell them apart."""
    if not re.fullmatch(r"[-+]?\d{1,8}([.,]\d{1,6})?", text):
        return None
    value = float(text.replace(",", "."))
    size, sign = abs(value), -1 if value < 0 else 1
    if re.fullmatch(r"[-+]?0\d{3}", text) or (
        _MOST_HOURS < size <= 1400 and not counts_minutes(text)
    ):
        seconds = size // 100 * 3600 + size % 100 * 60
    elif size <= _MOST_HOURS:
        seconds = size * 3600
    else:
        seconds = size * 60 if size <= 1400 else size if size <= _MOST_HOURS * 3600 else size / 1000
    real = seconds % _QUARTER == 0 and seconds <= _MOST_HOURS * 3600
    return sign * int(seconds) if real else None


def _iana(text: str) -> tzinfo | None:
    try:
        return ZoneInfo(text) if re.fullmatch(r"\w+/[\w/+-]+", text, re.ASCII) else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def zone_in_heading(heading: str, local: str | None) -> tzinfo | None:
    """As in `utc_timestamp`, `Time (UTC+8)`, `time_jst` or `Time (Europe/Madrid)`."""
    if named := re.search(r"(?i)(?:utc|gmt)( ?[-+]\d[\d:]*)?", heading):
        return zone_in_cell(named[0], local) or UTC
    bracketed = re.search(r"[(\[]\s*(.*?)\s*[)\]]", heading)
    if bracketed and (zone := _iana(bracketed[1])):
        return zone
    for word in words(heading):
        if word == "zulu":
            return UTC
        # A heading says CET or EST all the year, so the local zone's own rules hold.
        if local and word.isalpha() and is_abbreviation_of(word, local):
            return ZoneInfo(local)
        if len(word) > 2 and (seconds := named_offset(word, None)) is not None:
            return timezone(timedelta(seconds=seconds), word.upper())
    return None
