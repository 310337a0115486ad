"""A kernel gets its arguments, and gives its result, as the plain function would."""

from typing import NamedTuple

import numpy as np
import pytest

from sicd_core.base.compiled import inline, kernel

ROW = np.dtype([("small", "u1"), ("large", "i8")])


class Bundle(NamedTuple):
    rows: np.ndarray
    factors: tuple[int, float]
    negate: bool


@inline
def _scaled(value, bundle):
    return value * bundle.factors[0] * bundle.factors[1] * (-1 if bundle.negate else 1)


@kernel
def _total(table, bundle, offset):
    total = 0.0
    for row in range(table.shape[0]):
        for column in range(table.shape[1]):
            total += _scaled(table[row, column] * (row + 1), bundle)
    return len(table) > 2, total + offset, bundle.rows[-1]["large"] + bundle.rows[-1]["small"]


@kernel
def _fill(values, value):
    for row in range(len(values)):
        values[row] = value


@kernel
def _refuse(value):
    if value < 0:
        raise ValueError
    return np.uint64(value) << np.uint64(63)


@kernel
def _as_text(value):
    print(value)


@pytest.mark.parametrize("offset", [3, np.float32(0.5)])
def test_every_layout_and_kind_of_number_arrives(offset):
    whole = np.arange(24).reshape(4, 6)
    bundle = Bundle(np.array([(1, 2), (200, -(2**40))], ROW), (-3, 0.25), negate=True)
    for table in (whole, whole.T, whole[::-2, 1::2], whole[:0]):
        expected = _total.__wrapped__(table, bundle, offset)
        assert _total(table, bundle, offset) == pytest.approx(expected)


def test_a_view_is_written_in_place_and_a_read_only_array_is_not():
    rows = np.zeros(3, ROW)
    assert _fill(rows["large"][1:], -7) is None
    assert rows.tolist() == [(0, 0), (0, -7), (0, -7)]
    with pytest.raises(Exception, match="readonly"):
        _fill(np.frombuffer(bytes(8), np.int64), 1)


def test_an_exception_is_not_lost():
    assert _refuse(1) == 2**63
    with pytest.raises(RuntimeError, match="raised an exception"):
        _refuse(-1)


def test_what_cannot_run_without_numba_is_refused():
    with pytest.raises(TypeError, match="not str"):
        _fill(np.zeros(1), "1")
    with pytest.raises(TypeError, match="needs Numba"):
        _as_text(1)
