"""The compiled writer, against Python's own formatting."""

from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sicd_core.base.spreadsheets import inert, restored
from sicd_core.report.clock import timestamps
from sicd_core.report.files.lines import CHUNK_ROWS, TEXT, Cell, iso_time, lines
from sicd_core.report.texts import as_arrow


def written(*cells):
    *most, last = cells
    return b"".join(lines([*most, last.between("", "\n")])).decode().splitlines()


@pytest.mark.parametrize("places", [0, 1, 3, 7, 8])
def test_numbers_are_written_as_python_writes_them(places):
    rng = np.random.default_rng(places)
    values = (rng.normal(size=2000) * 10.0 ** rng.integers(-9, 6, 2000)).round(places) + 0.0
    assert written(Cell(values, places)) == [f"{value:.{places}f}" for value in values]


def test_what_is_no_number_is_missing():
    values = np.array([np.nan, np.inf, -1e300, -1.0])
    assert written(Cell(values, 1, before="<", missing="-")) == ["-", "-", "-", "<-1.0"]


@pytest.mark.parametrize("name", ["UTC", "Europe/London", "Australia/Lord_Howe"])
def test_times_are_written_as_python_writes_them(name):
    zone, times = ZoneInfo(name), np.random.default_rng(0).integers(6e8, 21e8, 2000)
    expected = [datetime.fromtimestamp(t, zone).isoformat().replace("+00:00", "Z") for t in times]
    assert written(*iso_time(pd.Series(timestamps(times)), zone)) == expected


def test_rows_keep_their_order_across_chunks():
    rows, texts = np.arange(9 * CHUNK_ROWS + 1), ["", "é", "王" * 40]
    cells = Cell(rows, 0), Cell(rows % 4 - 1, TEXT, as_arrow(texts), missing="?")
    assert written(*cells) == [f"{row}{['?', *texts][row % 4]}" for row in rows.tolist()]


@pytest.mark.parametrize("text", ["=1+1", "@SUM(A1)", " =1", "-2+3+cmd|x!A0", "+SUM(1)", "+A!B"])
def test_what_a_spreadsheet_would_run_is_made_inert(text):
    assert inert(text) == "'" + text


@pytest.mark.parametrize("text", ["+34600123456", "+1 (555) 010-0000", "+a/Zk9==", "-Xy_3", "'t"])
def test_phone_numbers_and_base64_stay_exact(text):
    assert inert(text) == text


@given(st.text("'=@+-(|! 1a\n", max_size=9))
def test_an_inert_text_can_be_restored(text):
    assert restored(inert(text)) == text
