"""Tables, as they are saved and typed."""

import csv
import io
import uuid
from datetime import UTC, date, datetime, time
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sicd_core.base.errors import SettingsError
from sicd_core.readers.files import sources
from sicd_core.readers.formats import delimited
from sicd_core.readers.tables.ids import tidy_ids
from sicd_core.settings import load_settings
from tests.readers.helpers import FIX, HEADER, INPUTS, ROW, WALK, parquet, workbook

CLEAN = (INPUTS / "expected.csv").read_text()
ROWS = CLEAN.removeprefix(HEADER)
NAMES = HEADER.strip().split(",")
SPELLINGS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "empty rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "title rows": "Report, March\nid: 55\n\n" + CLEAN,
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "spaces": CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
    "quotes": "".join('"' + line.replace(",", '", "') + '"\n' for line in CLEAN.splitlines()),
    "trailing separator": HEADER + ROWS.replace("\n", ",\n"),
    "words": " Person ID ,Time (UTC),LONGITUDE [deg],Latitud\n" + ROWS.replace("Z", ""),
    "russian": ("id,Время,Долгота,Широта\n" + ROWS).encode("cp1251"),
    "formula ids": CLEAN.replace("007", '="007"'),
    "t-drive from a spreadsheet": ROWS.replace(",", ";").replace(".", ","),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_table_reads_the_same_however_it_was_saved(read, spelling):
    result = read(SPELLINGS[spelling], timezone="Asia/Tokyo")
    assert result.fixes == WALK
    assert not result.tally.set_aside


@pytest.mark.parametrize(
    "longitude",
    [
        "−3.6835",
        "3.6835 W",
        "W3,6835",
        "(3.6835)",
        "3.6835-",
        "-３.６８３５",
        "-3.6835°",
        "3°41'0.6\"W",
    ],
)
def test_typed_coordinates(read, longitude):
    assert read(f"id;time;lat;lon\n007;1710403200;40.4153;{longitude}\n").fixes == [FIX]


@pytest.mark.parametrize(
    "place",
    [
        "40.4153, -3.6835",
        "40,4153; -3,6835",
        "40.4153° N, 3.6835° W",
        "POINT (-3.6835 40.4153)",
        "https://maps.example/@40.4153,-3.6835,17z",
    ],
)
def test_a_position_in_one_cell(read, place):
    assert read(f'id,time,place\n007,1710403200,"{place}"\n').fixes == [FIX]


@pytest.mark.parametrize("place", ["Bar Sol", "MULTIPOINT (1.5 2.5, 3.5 4.5)", "Calle 5, 12"])
def test_a_place_that_is_no_point_is_refused(refusal, place):
    assert "no position" in refusal(f'id,time,place\n007,1710403200,"{place}"\n')


def test_halves_round_away_from_zero(read):
    assert read(HEADER + "a,1710403200,-0.00000025,0.00000025\n").fixes[0][2:] == (-3e-7, 3e-7)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("José Muñoz", "cp1252"), ("张三", "gb18030"), ("Иванов Пётр", "cp1251"), ("やまだ", "cp932")],
)
def test_a_guessed_code_page_is_named(read, name, encoding):
    result = read((HEADER + ROW.replace("007", name)).encode(encoding))
    assert result.people == [name]
    assert encoding in result.warnings and "--encoding" in result.warnings


def test_a_given_encoding_is_used(read):
    result = read((HEADER + ROW.replace("007", "Łukasz")).encode("cp1250"), encoding="cp1250")
    assert (result.people, result.warnings) == (["Łukasz"], "")


def test_a_code_page_that_shows_only_far_down(read):
    table = HEADER + ROW * 30_000 + ROW.replace("007", "Muñoz")
    assert "Muñoz" in read(table.encode("cp1252")).chunks[0].people.to_pylist()


def test_columns_by_name_or_number(read):
    assert read("a,b,c,d\n" + ROWS, columns="id=A,time=b,lon=c,lat=4").fixes == WALK
    headerless = "40.4153,-3.6835,x,1710403200,007\n"
    assert read(headerless, columns="lat=1,lon=2,timestamp=4,person_id=5").fixes == [FIX]
    assert read(CLEAN, columns={"person_id": ""}, person_id="b").people == ["b"] * 5
    assert "'imsi'" in read(CLEAN, columns="person_id=imsi").warnings


@pytest.mark.parametrize(
    "setting", [{"columns": "height=z"}, {"encoding": "rot13"}, {"crs": "mars"}, {"person_id": " "}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(SettingsError, match=next(iter(setting)).replace("_", "-")):
        load_settings(**setting)


def test_missing_and_doubled_columns_are_named(refusal):
    assert "no column for latitude" in refusal("id,time,lon,phi\n" + ROW)
    assert "two columns named 'lat'" in refusal("id,time,lon,lat,lat\n")
    assert "--person-id" in refusal("time,lon,lat\n1710403200,1,2\n")
    assert "40.4" not in refusal("40.4153,-3.6835,1710403200\n")


def test_an_id_that_numbers_the_rows(read):
    table = "id,time,lon,lat\n" + "".join(f"{n},{1710403200 + n},1,2\n" for n in range(6))
    assert read(table, person_id="007").people == ["007"] * 6
    assert "row number" in read(table).warnings


def test_ids_in_the_file_win_over_the_flag(read):
    result = read(CLEAN, person_id="b")
    assert result.fixes == WALK and "in place of --person-id" in result.warnings


def test_ids_that_a_spreadsheet_rounded_are_not_merged(read, refusal):
    assert "rounded by a spreadsheet" in refusal(HEADER + ROW.replace("007", "4.60001E+14"))
    assert read(HEADER + ROW.replace("007", "1.2345678901E+10")).people == ["12345678901"]
    long_number = [NAMES, [12345678901234567.0, 1710403200, 1, 2]]
    assert "rounded by a spreadsheet" in refusal(workbook(long_number))


@given(st.lists(st.text() | st.text(' \xa0="1.E+e\u0301')))
def test_a_stored_id_reads_back_unchanged(ids):
    stored = tidy_ids(pa.array(ids, pa.string()))
    assert tidy_ids(stored).equals(stored)


@pytest.mark.parametrize("note", ['"unclosed', '"', '5" screen'])
def test_stray_quotes_swallow_no_rows(read, note):
    rows = ROWS.splitlines()
    table = [f"{HEADER.strip()},note", *(f"{row},{note * (n % 2)}" for n, row in enumerate(rows))]
    assert read("\n".join(table)).fixes == WALK


@settings(max_examples=40)
@given(
    notes=st.lists(st.text('a ,"\n', max_size=6), min_size=1, max_size=30),
    block=st.integers(1, 200),
    line_end=st.sampled_from(["\n", "\r\n"]),
)
def test_where_blocks_are_cut_changes_nothing(read, notes, block, line_end):
    rows = [[f"é{n}", note, 1710403200 + n, 1.5, 2.5] for n, note in enumerate(notes)]
    text = io.StringIO()
    csv.writer(text, lineterminator=line_end).writerows([["user", "note", "time", "x", "y"], *rows])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sources, "HEAD_BYTES", 64)
        patch.setattr(delimited, "BLOCK_BYTES", block)
        result = read(text.getvalue())
    assert result.people == [row[0] for row in rows] and not result.tally.set_aside


@pytest.mark.parametrize("date_1904", [False, True])
def test_a_workbook_with_notes_a_title_and_real_dates(read, date_1904):
    rows = [[who, datetime.fromisoformat(when), *where] for who, when, *where in WALK]
    sheet = [["Locations"], [], NAMES, *rows, [], ["007", "soon", 1, 2]]
    result = read(workbook([["Read me"]], sheet, [], corner=(2, 1), date_1904=date_1904))
    assert result.fixes == WALK
    (account,) = result.tally.accounts.values()
    assert account.first_rows == {"unreadable time": 12}


def test_a_workbook_with_midnight_numeric_ids_and_two_sheets(read):
    first = [NAMES, [7, datetime(2024, 3, 14), 1, 2], [7, datetime(2024, 3, 14, 1), 1, 2]]
    second = [["id", "date", "time", "x", "y"], [460001234567890, date(2024, 3, 15), time(9), 1, 2]]
    assert [fix[:2] for fix in read(workbook(first, second)).fixes] == [
        ("7", "2024-03-14T00:00:00"),
        ("7", "2024-03-14T01:00:00"),
        ("460001234567890", "2024-03-15T09:00:00"),
    ]


MOMENT = datetime(2024, 3, 14, 8, tzinfo=UTC)


@pytest.mark.parametrize(
    "times",
    [
        {"time": pa.array([MOMENT], pa.timestamp("ns", "Asia/Tokyo"))},
        {"time": [datetime(2024, 3, 14, 9, 0, 0, 999_000)]},
        {"time": [1710403200_999_999_999]},
        {"time": [1710403200.9]},
        {"time": pa.array(["14 March 2024 09:00"], pa.large_string())},
        {"date": [date(2024, 3, 14)], "time": [time(9)]},
        {"date": [date(2024, 3, 13)], "time": [MOMENT]},
    ],
)
def test_parquet_types(read, times):
    table = parquet(caid=["007"], lon=[Decimal("-3.6835")], lat=["40.4153"], tags=[[1]], **times)
    assert read(table, timezone="Europe/Madrid").fixes == [FIX]


@pytest.mark.parametrize(
    ("ids", "text"),
    [([7], "7"), ([7.0], "7"), ([b"007"], "007"), ([uuid.UUID(int=7)], str(uuid.UUID(int=7)))],
)
def test_parquet_ids(read, ids, text):
    assert read(parquet(user=ids, time=[MOMENT], x=[1], y=[2])).people == [text]


def test_parquet_as_spark_writes_it(read):
    options = {"use_deprecated_int96_timestamps": True, "store_schema": False}
    file = parquet(options, time=[MOMENT], lon=[-3.6835], lat=[40.4153])
    result = read({"person_id=007/part-0.parquet": file, "_SUCCESS": ""}, timezone="Asia/Tokyo")
    assert (result.fixes, result.warnings) == ([FIX], "")


@pytest.mark.parametrize("chunk_fixes", [1, 7, 1000])
def test_units_of_a_parquet_file_settle_things_from_all_of_it(read, chunk_fixes):
    times = [f"{day:02}/03/2024 09:00" for day in range(1, 21)]
    table = parquet(
        {"row_group_size": 3}, user=[None, *"ab" * 9, ""], time=times, x=[1] * 20, y=[2] * 20
    )
    result = read(table, chunk_fixes=chunk_fixes)
    assert result.times == [f"2024-03-{day:02}T09:00:00" for day in range(2, 20)]
    assert result.tally.set_aside == {"no person id": 2}


def test_a_dataframe(read):
    frame = pd.DataFrame(WALK, columns=NAMES).astype({"person_id": "category"})
    assert read(frame).fixes == WALK
    indexed = frame.assign(timestamp=pd.to_datetime(frame.timestamp, utc=True))
    assert read(indexed.set_index("timestamp"), timezone="Asia/Tokyo").fixes == WALK


def test_a_dataframe_of_mixed_objects(read):
    times = [MOMENT, datetime(2024, 3, 14, 9), 1710403200, pd.NaT]
    frame = pd.DataFrame({"user": ["a", 7, 7.0, None], "time": times, "x": 1, "y": 2})
    result = read(frame, timezone="Europe/Madrid")
    assert result.people == ["a", "7", "7"] and set(result.times) == {FIX[1]}
    assert result.tally.set_aside == {"no time": 1}
