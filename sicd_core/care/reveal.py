"""Map lists of pseudonyms back to ids, for the key's holder."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path

from sicd_core.base.errors import InputError
from sicd_core.base.spreadsheets import inert
from sicd_core.privacy import audit
from sicd_core.privacy.pseudonyms import PSEUDONYM, revealed
from sicd_core.settings import Settings


def reveal_ids(listed: Sequence[str], settings: Settings) -> str:
    """The ids, a line each."""
    ids = _ids(listed, settings)
    audit.record(settings, "reveal", pseudonyms=list(ids))
    return "".join(f"{ids[pseudonym]}\n" for pseudonym in listed)


def reveal_file(path: Path, settings: Settings, out: Path | None) -> str:
    """A CSV file's text, with an id in place of each pseudonym."""
    try:
        text = path.read_bytes().decode("utf-8-sig")
        semicolons = text.partition("\n")[0].count(";") > text.partition("\n")[0].count(",")
        delimiter = ";" if semicolons else ","
        rows = list(csv.reader(io.StringIO(text, newline=""), delimiter=delimiter))
    except (UnicodeError, csv.Error):
        raise InputError(f"{path} is not a CSV file in UTF-8. Save it as one.") from None
    if not (ids := _ids(PSEUDONYM.findall(text), settings)) and len(rows) > 1:
        raise InputError(f"{path} holds no pseudonym. Give a CSV file of a report or an export.")
    audit.record(settings, "reveal", sources=[path], out=out, people=len(ids))

    def mapped(cell: str) -> str:
        plain = PSEUDONYM.sub(lambda found: ids[found[0]], cell)
        return inert(plain) if PSEUDONYM.match(cell) else plain

    result = io.StringIO()
    csv.writer(result, delimiter=delimiter).writerows(map(mapped, row) for row in rows)
    return result.getvalue()


def _ids(listed: Sequence[str], settings: Settings) -> dict[str, str]:
    ids = {pseudonym: revealed(pseudonym, settings) for pseudonym in dict.fromkeys(listed)}
    for pseudonym, person_id in ids.items():
        if person_id == pseudonym:
            raise InputError(
                f"{pseudonym!r} is not a pseudonym of this pseudonym_key (SICD_PSEUDONYM_KEY). "
                "Check the key, and that it was copied whole."
            )
    return ids
