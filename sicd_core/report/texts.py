"""Columns of text, handled without a Python step for each row."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sicd_core.base.arrays import Array, bounds_of

SEPARATOR = "; "  # between the ids in one cell


def as_arrow(texts: pd.Series | pd.Index | Sequence[str]) -> pa.LargeStringArray:
    array = pa.array(texts).cast(pa.large_string())
    return array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array


def coded(column: pd.Series) -> tuple[Array, pa.LargeStringArray]:
    """Each row's number among some distinct texts, or -1 if it is missing, and those texts."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.cat.codes.to_numpy(), as_arrow(column.cat.categories)
    encoded = as_arrow(column).dictionary_encode()
    return encoded.indices.fill_null(-1).to_numpy(), encoded.dictionary


def labelled(codes: Array, labels: Sequence[str] | pd.Index) -> pd.Categorical:
    """The label of each code. That of -1 is missing, and is written as an empty cell."""
    return pd.Categorical.from_codes(codes, pd.Index(labels, dtype=str), validate=False)


def positions(ids: pd.Series | pd.Index, among: pa.Array) -> Array:
    """Where each id stands among some distinct ids, or -1."""
    codes, distinct = coded(pd.Series(ids))
    found = pc.index_in(distinct, among.cast(distinct.type)).fill_null(-1).to_numpy()
    return np.append(found, -1)[codes]


def mended(texts: pa.Array, pattern: str, mend: Callable[[str], str]) -> pa.Array:
    """The texts, with those that match a pattern passed through a function."""
    marked = pc.match_substring_regex(texts, pattern)
    changed = [mend(text) for text in texts.filter(marked).to_pylist()]
    return pc.replace_with_mask(texts, marked, pa.array(changed, texts.type)) if changed else texts


def joined(ids: pd.Series, groups: Array, count: int) -> pd.Series:
    """The ids of each of `count` groups as one text. `groups` must be in rising order."""
    codes, distinct = coded(ids)
    bounds = bounds_of(np.bincount(groups, minlength=count))
    lists = pa.LargeListArray.from_arrays(bounds, distinct.take(codes))
    return pc.binary_join(lists, pa.scalar(SEPARATOR, distinct.type)).to_pandas()
