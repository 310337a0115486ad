"""Person ids. They are text, changed only where typing or a spreadsheet changed them first."""

from __future__ import annotations

import hashlib
from decimal import Decimal
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.model.fixes import MAX_ID_BYTES
from sicd_core.readers.tables.reasons import GARBLED_ID, LONG_ID, NO_ID, PLACEHOLDER_ID, ROUNDED_ID
from sicd_core.readers.tables.values import mask, matches, normalised, trimmed

if TYPE_CHECKING:
    from sicd_core.readers.tables.table import Mask, Table

EXPONENT_FORM = r"^\d(?:[.,]\d+)?E\+\d\d$"
_FORMULA_FORM = r'^="\s*([^"]*?)\s*"$'  # how exports keep a spreadsheet from dropping zeros
_NO_ADVERTISING_ID = "00000000-0000-0000-0000-000000000000"  # of a phone that refuses tracking
_NULLS = r"""\N NULL null Null (null) NA N/A n/a #N/A <NA> None none NaN nan NaT nil undefined
    unknown Unknown UNKNOWN - __HIVE_DEFAULT_PARTITION__"""
_PLACEHOLDERS = (
    *_NULLS.split(),
    *("00:00:00:00:00:00", "02:00:00:00:00:00"),  # what a phone gives for a hidden MAC address
    *("0" * digits for digits in (14, 15, 16, 32)),
    _NO_ADVERTISING_ID,
    # Feeds hash their ids, and the placeholders with them.
    *(
        case(hashlib.new(method, text.encode(), usedforsecurity=False).hexdigest())
        for method in ("md5", "sha1", "sha256")
        for text in ("", _NO_ADVERTISING_ID)
        for case in (str.lower, str.upper)
    ),
)


def tidy_ids(column: pa.Array) -> pa.StringArray:
    """Ids as they are stored, and "" for none. Tidy ids come through unchanged."""
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    ids = pc.replace_substring(normalised(trimmed(column), "NFC"), "\xa0", " ")
    if pc.any(pc.starts_with(ids, '="')).as_py():
        ids = trimmed(pc.replace_substring_regex(ids, _FORMULA_FORM, r"\1"))
    if (exponents := _in_exponent_form(ids)).any():
        restored = [_all_digits(text) for text in ids.filter(exponents).to_pylist()]
        ids = pc.replace_with_mask(ids, exponents, pa.array(restored, pa.string()))
    return ids


def tidy_id(text: str) -> str:
    """An id that was typed, as the same id in a file would be stored."""
    return str(tidy_ids(pa.array([text.encode(errors="replace").decode()]))[0].as_py())


def _in_exponent_form(ids: pa.StringArray) -> Mask:
    maybe = mask(pc.match_substring(ids, "E+"))
    return matches(ids, EXPONENT_FORM) if maybe.any() else maybe


def _all_digits(text: str) -> str:
    """1.2345678901E+10 spells out a whole id. 1.23457E+10 does not, and is left to be reported."""
    number = Decimal(text.replace(",", "."))
    return str(number) if number.as_tuple().exponent == 0 else text


def id_faults(ids: pa.StringArray) -> dict[str, Mask]:
    sizes = pc.binary_length(ids).to_numpy()
    return {
        NO_ID: sizes == 0,
        PLACEHOLDER_ID: mask(pc.is_in(ids, pa.array(_PLACEHOLDERS))),
        LONG_ID: sizes > MAX_ID_BYTES,
        ROUNDED_ID: _in_exponent_form(ids),
        GARBLED_ID: mask(pc.match_substring(ids, "\ufffd")),
    }


def distinct_ids(column: pa.Array, default: str | None) -> tuple[pa.StringArray, np.ndarray]:
    """The tidy ids of a column, each once, and each row's position among them."""
    if pa.types.is_dictionary(column.type) and (
        column.null_count or len(column.dictionary) > len(column)
    ):
        column = column.dictionary_decode()
    if pa.types.is_nested(column.type) or pa.types.is_null(column.type):
        column = trimmed(column)
    if isinstance(column, pa.ExtensionArray):
        column = trimmed(pa.array(map(str, column.to_pylist()), mask=mask(column.is_null())))
    if not pa.types.is_dictionary(column.type):
        column = pc.dictionary_encode(column, null_encoding="encode")
    ids, index = tidy_ids(column.dictionary), column.indices.cast(pa.int32()).to_numpy()
    if default:
        ids = pc.if_else(pc.equal(ids, ""), tidy_ids(pa.array([default]))[0], ids)
    if not ids.equals(column.dictionary):
        merged = pc.dictionary_encode(ids)
        ids, index = merged.dictionary, merged.indices.to_numpy()[index]
    return ids, index


def warn_of_guessed_encoding(table: Table, ids: pa.StringArray) -> None:
    text = table.text
    if text and text.guessed and not mask(pc.string_is_ascii(ids)).all():
        table.warn(
            f"It states no encoding, so ids with accents or in other scripts were read as "
            f"{text.encoding}. If they look wrong, pass --encoding."
        )
