"""Keyed pseudonyms. Without a key, every function here leaves its input as it is.

A pseudonym is the id encrypted with AES-SIV (RFC 5297), which is deterministic and authenticated.
So no table of ids is kept, the key alone maps back, and a pseudonym is never taken for a raw id.
"""

from __future__ import annotations

import re
from base64 import urlsafe_b64decode, urlsafe_b64encode
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache

from sicd_core.base.errors import InputError
from sicd_core.model.cases import Case
from sicd_core.model.fixes import Fixes
from sicd_core.settings import Settings

_PREFIX = "p_"
PSEUDONYM = re.compile(rf"{_PREFIX}[A-Za-z0-9_-]{{32,}}")

_LONGEST_ID = 72  # bytes, so that its pseudonym is itself a valid id
_BLOCK, _FILL = 8, b"\xff"  # ids are padded to hide their length; UTF-8 never has this byte


class _Cipher:
    def __init__(self, key: bytes) -> None:
        from cryptography.exceptions import InvalidTag
        from cryptography.hazmat.primitives.ciphers.aead import AESSIV

        self._siv, self._not_ours = AESSIV(key), (InvalidTag, ValueError)

    def seal(self, text: str) -> str:
        plain = text.encode(errors="surrogatepass")
        padded = plain.ljust(-(-max(len(plain), 1) // _BLOCK) * _BLOCK, _FILL)
        return _PREFIX + urlsafe_b64encode(self._siv.encrypt(padded, None)).rstrip(b"=").decode()

    def unseal(self, text: str) -> str | None:
        if not PSEUDONYM.fullmatch(text):
            return None
        try:
            padded = self._siv.decrypt(urlsafe_b64decode(text[len(_PREFIX) :] + "=="), None)
        except self._not_ours:
            return None
        return padded.rstrip(_FILL).decode(errors="surrogatepass")

    def stored_id(self, person_id: str) -> str:
        if self.unseal(person_id) is not None:
            return person_id
        if len(person_id.encode(errors="surrogatepass")) > _LONGEST_ID:
            raise InputError(
                f"An id is longer than {_LONGEST_ID} bytes, the most that a pseudonym can hold. "
                "Shorten the ids."
            )
        return self.seal(person_id)


_cipher_for: Callable[[bytes], _Cipher] = lru_cache(maxsize=4)(_Cipher)


def _cipher(settings: Settings) -> _Cipher | None:
    return _cipher_for(settings.derived_key("pseudonyms")) if settings.pseudonym_key else None


def stored_id(person_id: str, settings: Settings) -> str:
    """The id under which the store knows a person, who may be given by that id already."""
    cipher = _cipher(settings)
    return cipher.stored_id(person_id) if cipher else person_id


def stored_case(case: Case, settings: Settings) -> Case:
    """A case number stays readable, unless it is the default: the person's id, or ID#2."""
    if not settings.pseudonym_key:
        return case
    person_id = stored_id(case.person_id, settings)
    named = re.fullmatch(rf"{re.escape(revealed(person_id, settings))}(#\d+)?", case.case_id)
    case_id = person_id + (named[1] or "") if named else case.case_id
    return replace(case, case_id=case_id, person_id=person_id)


def stored_fixes(chunk: Fixes, settings: Settings) -> Fixes:
    if not (cipher := _cipher(settings)):
        return chunk
    import pyarrow as pa

    people = [cipher.stored_id(person_id) for person_id in chunk.people.to_pylist()]
    return replace(chunk, people=pa.array(people, pa.string()))


def stored_note(warning: str, files: Iterable[str], settings: Settings) -> str:
    """A reader's "FILES: warning" without the files, which are often named after people."""
    if not settings.pseudonym_key:
        return warning
    for file in sorted((file for file in files if file in warning), key=len, reverse=True):
        warning = warning.replace(file, "")
    return f"An ingested file: {warning.split(': ', 1)[-1]}"


def sealed(text: str, settings: Settings) -> str:
    """Text of any length, in a form that `revealed` reads."""
    cipher = _cipher(settings)
    return cipher.seal(text) if cipher else text


def revealed(text: str, settings: Settings) -> str:
    """What a pseudonym of this key stands for. Any other text stands for itself."""
    cipher = _cipher(settings)
    return (cipher and cipher.unseal(text)) or text
