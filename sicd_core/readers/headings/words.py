"""Headings as words, and vocabularies to look for in them."""

from __future__ import annotations

import re
import unicodedata
from functools import cached_property, lru_cache

_WORD_BREAK = re.compile(
    r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=\D)(?=\d)|(?<=\d)(?=\D)"
)
_BRACKETS = re.compile(r"[(\[（].*[)\]）]")


def plain(name: str) -> str:
    """A name without case, accents, spaces and punctuation."""
    return "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if c.isalnum())


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """`Date d'apparition` is date, d, apparition, and `externalID` is external, id."""
    letters = unicodedata.normalize("NFKD", name[:200])
    text = "".join(c for c in letters if not unicodedata.category(c).startswith("M"))
    return tuple(re.findall(r"[^\W_]+", _WORD_BREAK.sub(" ", text).casefold()))


def unbracketed(name: str) -> str:
    """Without a unit or a hint, such as `(dd/mm/yyyy)`."""
    return _BRACKETS.sub("", name[:200]).strip()


def leaf(name: str) -> str:
    """The field at the end of a path, such as `symptoms.onsetDate` or `group/patient_id`."""
    name = unbracketed(name)
    return name if " " in name else re.split(r"[./]", name.rstrip("./"))[-1]


class Vocabulary:
    """Words with one meaning. `*` leaves a word's end open, and `_` joins the words of a phrase.

    Words of scripts without capitals, such as Chinese or Arabic, are found anywhere.
    """

    def __init__(self, entries: str) -> None:
        self.entries = entries

    def __or__(self, other: Vocabulary) -> Vocabulary:
        return Vocabulary(f"{self.entries} {other.entries}")

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        longest_first = sorted(self.entries.split(), key=len, reverse=True)
        return re.compile("|".join(map(_entry_pattern, longest_first)))

    def found_in(self, name: str) -> bool:
        return bool(self._pattern.search(" ".join(words(name))))

    def other_words(self, name: str) -> list[str]:
        """The words of a name that are neither in this vocabulary nor numbers."""
        rest = self._pattern.sub(" ", " ".join(words(name))).split()
        return [word for word in rest if not word.isdecimal()]

    def covers(self, name: str) -> bool:
        return self.found_in(name) and not self.other_words(name)


def _entry_pattern(entry: str) -> str:
    body = " ?".join(words(entry))
    if entry.upper() == entry.lower():
        return body
    before = r"\w*" if entry.startswith("*") else ""
    after = r"\w*" if entry.endswith("*") else ""
    return rf"\b{before}{body}{after}\b"


FILLER = Vocabulary("of the on at is de del du des do da dos la le el los d l di der von の 的 ال")
IDENTIFIER = Vocabulary(
    """id ids identifier identifiant identificador identificacion identificativo uid uuid guid code
    codigo codice kennung hash идентификатор код 标识 编码 هوية"""
)
NUMBER = Vocabulary("number no nr num numero n nummer номер 编号 編號 番号 번호 رقم")
YES = Vocabulary("yes y true t 1 si oui ja sim verdadero vrai wahr да 是 はい 예 نعم")
NO = Vocabulary("no n false f 0 non nein nao falso faux falsch нет 否 いいえ 아니오 لا")


def says(vocabulary: Vocabulary, cell: str) -> bool:
    """Whether a whole cell is one of the vocabulary's entries."""
    return plain(cell.removesuffix(".0")) in _plain_entries(vocabulary)


@lru_cache
def _plain_entries(vocabulary: Vocabulary) -> frozenset[str]:
    return frozenset(map(plain, vocabulary.entries.split()))
