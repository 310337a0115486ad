"""Text files in any encoding, as UTF-8."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator

from sicd_core.readers.files.sources import Source
from sicd_core.readers.headings.usual import role_of

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("gb18030", "cp1251", "cp932", "cp949", "cp950", "cp1252", "cp1253", "cp1256")
SAMPLE_BYTES = 1 << 16


class Text:
    """Decodes a file. Bytes that fit no character become U+FFFD, which no id may hold."""

    def __init__(self, source: Source, option: str | None) -> None:
        self.source = source
        # None while the file has been plain ASCII, which any of the code pages may continue.
        self.encoding = _marked_encoding(source.head) or option
        self.guessed = False
        self.head = b"".join(self._as_utf8([source.head[:SAMPLE_BYTES]])).decode()

    def blocks(self, size: int) -> Iterator[bytes]:
        """The whole file, in blocks that end between characters."""
        return self._as_utf8(self.source.blocks(size))

    def _as_utf8(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        decoder = None
        for block in blocks:
            if self.encoding is None:
                if block.isascii():
                    yield block
                    continue
                self.encoding, self.guessed = _detect(block)
            decoder = decoder or codecs.getincrementaldecoder(self.encoding)("replace")
            yield decoder.decode(block).encode(errors="replace")
        if decoder:
            yield decoder.decode(b"", final=True).encode()


def _marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[:400:2], head[1:400:2]
    for encoding, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 > 4 * low.count(0):
            return encoding
    if declared := re.match(rb"""\s*<\?xml[^>]{0,80}encoding=["']([\w-]+)""", head):
        name = declared[1].decode()
        try:  # a file saved again as UTF-8 often still declares UTF-16
            return name if b"<?xml ".decode(name, "replace") == "<?xml " else None
        except (LookupError, ValueError):
            return None
    return None


def _detect(block: bytes) -> tuple[str, bool]:
    """The encoding of a block that is not ASCII, and whether that is a mere guess."""
    first = re.search(rb"[\x80-\xff]", block)
    start = max(0, block.rfind(b"\n", 0, first.start()), first.start() - 200) if first else 0
    sample = block[start : start + SAMPLE_BYTES]
    as_utf8 = codecs.getincrementaldecoder("utf-8")("replace").decode(sample)
    faults = as_utf8.count("\ufffd")
    if sum(not character.isascii() for character in as_utf8) - faults >= 2 * faults:
        return "utf-8", False
    for page in _CODE_PAGES:
        cells = re.split(r"[,;\t\r\n|]", sample[:4096].decode(page, "replace"))
        known = [cell for cell in cells if not cell.isascii() and role_of(cell)]
        if any(not re.search(r"[\ufffd(\[]", cell) for cell in known):
            return page, False
    return _guess(sample), True


def _guess(sample: bytes) -> str:
    # Western text has an accent here and there. Other scripts have runs of high bytes.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    if sum(map(len, runs)) < 1.6 * len(runs):
        return "cp1252"
    # The commonest Chinese characters and all of Korean share bytes, but Korean stops at 0xC8.
    leads = [pair[0] for run in runs for pair in re.findall(rb"(?s)..?", run)]
    if all(len(run) % 2 == 0 and min(run) > 0xA0 for run in runs[:-1] or runs):
        if len(set(leads)) >= 8 and max(leads) <= 0xC8:
            return "cp949"
        if sum(0xB0 <= lead <= 0xD7 for lead in leads) > 0.7 * len(leads):
            return "gb18030"
    from charset_normalizer import from_bytes

    words = b" ".join(re.findall(rb"[\x80-\xff][\x40-\x7b\x80-\xff]*", sample)[:2000])
    matches = from_bytes(words, cp_isolation=list(_CODE_PAGES))
    # GB18030 decodes almost anything, so it loses a tie unless the characters are everyday ones.
    rare = "\ufffd" in words.decode("gb2312", "replace")
    merits = {
        page: (match.chaos, rare and page == "gb18030", _CODE_PAGES.index(page))
        for match in matches
        for page in match.could_be_from_charset
    }
    return min(merits, key=merits.__getitem__, default="cp1252")
