"""Text that a spreadsheet shows and does not run, and the way back."""

import re

# A sign starts a formula too, but one that can do harm needs a call, a link or another sheet.
# Apostrophes in front count, so that the one which `inert` adds can always be told apart.
_FORMULA = re.compile(r"'*\s*([=@＝＠]|[-+＋－].*[(|!])", re.DOTALL)
_PHONE_NUMBER = re.compile(r"\+\d[\d ().-]{6,}")


def inert(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would run it."""
    return "'" + text if _FORMULA.match(text) and not _PHONE_NUMBER.fullmatch(text) else text


def restored(cell: str) -> str:
    """The text that `inert` made this cell from."""
    return cell[1:] if cell.startswith("'") and inert(cell[1:]) == cell else cell


def spreadsheet_bytes(text: str) -> bytes:
    """Excel needs a byte-order mark to read UTF-8. It trips some programs, so ASCII has none."""
    return text.encode("ascii" if text.isascii() else "utf-8-sig")
