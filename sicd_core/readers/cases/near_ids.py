"""Stored ids that a case's unknown id may have been meant for."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.readers.tables.values import mask, normalised

SUGGESTIONS = 3
_SHORTEST_FOR_TYPOS = 4  # among shorter ids, most are one slip apart


def similar_ids(unknown: Sequence[str], known: pa.StringArray) -> dict[str, list[str]]:
    """Up to three near matches for each unknown id that has any, the likeliest first."""
    if not len(unknown) or not len(known):
        return {}
    known = pa.chunked_array([known]).combine_chunks().cast(pa.string())
    keys, wanted = _keys(known), _keys(pa.array(unknown, pa.string()))
    found = _same_key(wanted, keys)
    for place, rows in _rounded(unknown, keys).items():
        found.setdefault(place, rows)
    if len(found) < len(unknown):
        found = _one_slip_apart(wanted, keys) | found
    near = {
        unknown[place]: [name for name in known.take(rows).to_pylist() if name != unknown[place]]
        for place, rows in sorted(found.items())
    }
    return {name: others[:SUGGESTIONS] for name, others in near.items() if others}


def _keys(ids: pa.StringArray) -> pa.StringArray:
    """Ids without case, accents, punctuation, leading zeros or a float's `.0`."""
    keys = pc.utf8_lower(normalised(ids, "NFKD"))
    keys = pc.replace_substring_regex(keys, r"[.,]0+$|[^\pL\pN]+", "")
    return pc.replace_substring_regex(keys, r"^(\pL*)0+(\d)", r"\1\2")


def _same_key(wanted: pa.StringArray, keys: pa.StringArray) -> dict[int, list[int]]:
    rows = np.flatnonzero(mask(pc.is_in(keys, wanted)))
    by_key: dict[str, list[int]] = {}
    for row, key in zip(rows.tolist(), keys.take(rows).to_pylist(), strict=True):
        by_key.setdefault(key, []).append(row)
    return {at: by_key[key] for at, key in enumerate(wanted.to_pylist()) if key and key in by_key}


def _rounded(unknown: Sequence[str], keys: pa.StringArray) -> dict[int, list[int]]:
    """Long numbers that a spreadsheet shows as 1.23457E+15, or keeps 15 digits of."""
    spans = {}
    for place, text in enumerate(unknown):
        if re.fullmatch(r"\d([.,]\d+)?[eE]\+?\d\d|\d{15}0{1,20}", text):
            number = Decimal(text.replace(",", "."))
            digits = min(15, len(number.as_tuple().digits))
            step = 10.0 ** (number.adjusted() + 1 - digits)
            # Typed digits past the fifteenth are cut off. Shown ones are rounded.
            spans[place] = float(number) - step / 2, float(number) + step / (2 - (digits == 15))
    if not spans:
        return {}
    rows = np.flatnonzero(mask(pc.ascii_is_decimal(keys)))
    values = keys.take(rows).cast(pa.float64()).to_numpy()
    order = np.argsort(values)
    values, rows = values[order], rows[order]
    near = {
        place: rows[values.searchsorted(low) : values.searchsorted(high, "right")][:SUGGESTIONS]
        for place, (low, high) in spans.items()
    }
    return {place: found.tolist() for place, found in near.items() if len(found)}


def _one_slip_apart(wanted: pa.StringArray, keys: pa.StringArray) -> dict[int, list[int]]:
    """A character wrong, missing, extra or out of order: dropping one makes the two the same."""
    lengths = pc.binary_length(wanted).to_numpy()
    known_lengths = pc.binary_length(keys).to_numpy()
    rows = np.flatnonzero(np.isin(known_lengths, [lengths - 1, lengths, lengths + 1]))
    places = np.flatnonzero(lengths >= _SHORTEST_FOR_TYPOS)
    keys, wanted = keys.take(rows).cast(pa.binary()), wanted.take(places).cast(pa.binary())

    def without(ids: pa.Array, position: int) -> pa.Array:
        return ids if position < 0 else pc.binary_replace_slice(ids, position, position + 1, b"")

    found: dict[int, list[int]] = {}
    for position in range(-1, int(lengths.max()) + 1):
        # The same position dropped is a wrong character, and a neighbouring one a swap.
        spellings: dict[bytes, list[int]] = {}
        for other in range(lengths.max()) if position < 0 else (-1, position, position + 1):
            for place, key in zip(places.tolist(), without(wanted, other).to_pylist(), strict=True):
                spellings.setdefault(key, []).append(place)
        shortened = without(keys, position)
        hits = np.flatnonzero(mask(pc.is_in(shortened, pa.array(spellings, pa.binary()))))
        for row, key in zip(rows[hits].tolist(), shortened.take(hits).to_pylist(), strict=True):
            for place in spellings[key]:
                near = found.setdefault(place, [])
                if len(near) < SUGGESTIONS and row not in near:
                    near.append(row)
    return found
