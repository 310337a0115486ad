import json
from datetime import date

import pandas as pd
import pyarrow as pa
import pytest

from sicd_core.base.errors import InputError
from sicd_core.readers import parse_time, similar_ids
from sicd_core.settings import load_settings
from tests.readers.helpers import INPUTS, iso, windows, workbook


def test_each_kind_of_window(listed):
    found = listed(
        "case_id,person_id,start,end,onset_date,test_date,isolation_date\n"
        "1,a,2024-03-01T08:00:00Z,2024-03-02 09:00,2024-03-20,,\n"
        "2,a,,,2024-03-20,2024-03-25,\n"
        "3,a,,,n/a,2024-03-25,2024-03-26\n"
        "4,a,2024-03-01T08:00:00Z,,,,\n"
        "5,a,,,,,2024-03-26\n"
        ",b,,,,,\n",
        timezone="Europe/Madrid",
    )
    assert windows(found) == [
        ("2024-03-01T08:00:00", "2024-03-02T08:00:00"),
        ("2024-03-05T23:00:00", "2024-04-03T22:00:00"),  # the clocks change in between
        ("2024-03-10T23:00:00", "2024-03-26T23:00:00"),
        ("2024-03-01T08:00:00", None),
        (None, "2024-03-26T23:00:00"),
        (None, None),
    ]
    assert [case.case_id for case in found.cases] == [*"12345b"]


ONSET = {
    "csv": "person_id,onset_date\n007,2024-03-14\n",
    "spanish": "Casos de marzo;\n;\nPaciente;Fecha síntomas\n 007 ;14/03/2024\n;\n".encode(
        "cp1252"
    ),
    "chinese": "患者编号\t发病日期\n007\t2024年3月14日\n".encode("gb18030"),
    "serial": "ID,Onset\n007,45365\nID,Onset\nTotal,\n".encode("utf-16"),
    "instant": "person_id,onset_date\n007,2024-03-13T16:30:00Z\n",
    "excel": workbook([["Cases"], [], ["Person ID", "Onset date"], ["007", date(2024, 3, 14)]]),
    "json": json.dumps({"cases": [{"person_id": "007", "onset_date": "2024-03-14"}]}),
    "frame": pd.DataFrame({"person_id": ["007"], "onset_date": pd.to_datetime(["2024-03-14"])}),
    "parquet": pd.DataFrame({"person_id": ["007"], "onset_date": [date(2024, 3, 14)]}).to_parquet(),
}


@pytest.mark.parametrize("form", ONSET)
def test_a_case_list_reads_the_same_however_it_was_saved(listed, form):
    found = listed(ONSET[form], timezone="Asia/Shanghai", lookback_days=2)
    assert [case.person_id for case in found.cases] == ["007"]
    assert windows(found) == [("2024-03-11T16:00:00", "2024-03-28T16:00:00")]


def test_any_date_column_settles_the_order(listed):
    found = listed("id,onset,isolation\na,03/04/2024,13/04/2024\n", lookback_days=0)
    assert windows(found) == [("2024-04-03T00:00:00", "2024-04-14T00:00:00")]


def test_a_day_that_has_no_midnight(listed):
    found = listed("id,onset\na,2024-09-08\n", timezone="America/Santiago", lookback_days=0)
    assert (windows(found)[0][0], found.warnings) == ("2024-09-08T04:00:00", [])


@pytest.mark.parametrize("empty", ["person_id\n", "person_id,onset_date", "[]"])
def test_an_empty_list_is_valid(listed, empty):
    assert listed(empty).cases == []


def test_a_person_listed_again(listed):
    found = listed("person_id,onset_date\na,2024-03-14\na,2024-03-14\na,2024-06-01\nNA,\n")
    assert [case.case_id for case in found.cases] == ["a", "a#2", "NA"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("person_id,onset_date\na,2024-03-14\n\nb,last week\n", "row 4: 'last week' in onset_date"),
        ("person_id,onset_date\na,03/04/2024\n", "--date-order"),
        ("person_id,onset_date\na,3\n", "before 1990"),
        ("person_id,onset_date\n,2024-03-14\n", "row 2: no person id"),
        ("person_id,start,end\na,2024-03-14,2024-03-14\n", "ends before it starts"),
        ("person_id,date_from\na,soon\n", "'soon' in date_from"),
        ("case_id,person_id\n1,a\n1,b\n", "row 3: the case_id '1' is already taken"),
        ("person_id\na,b\n", "wrong number of fields"),
        ("name,age\nAna,30\n", "--columns person_id="),
        ("", "is empty"),
        (INPUTS / "expected.csv", "holds locations, not cases"),
    ],
)
def test_a_faulty_list_is_refused_whole(listed, content, message):
    with pytest.raises(InputError, match=message):
        listed(content)


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("person_id,onset_date\na,2024-03-14\n", "read as UTC"),
        ("person_id,report date\na,2024-03-14\n", "onset_date=report date"),
        ("person_id,end\na,2024-03-14\n", "that day was not screened"),
        ("person_id\n4.60001E+14\n", "rounded by a spreadsheet"),
    ],
)
def test_warnings(listed, content, warning):
    assert warning in " ".join(listed(content).warnings)


def test_times_on_the_command_line():
    settings = load_settings(timezone="Europe/Madrid")
    assert iso(parse_time("2024-03-14", settings)[0]) == "2024-03-13T23:00:00"
    assert iso(parse_time("2024-03-14T08:00Z", settings)[0]) == "2024-03-14T08:00:00"
    for text in ("", "yesterday", "2024", "03/04/2024"):
        with pytest.raises(InputError):
            parse_time(text, settings)


@pytest.mark.parametrize(
    ("unknown", "known"),
    [
        ("7", "007"),
        ("7.0", "7"),
        ("p 12", "P-0012"),
        ("Munoz", "Muñoz"),
        ("4.60001E+14", "460001234567890"),
        ("89860012345678900000", "89860012345678998765"),
        ("ab3c5f", "ab3d5f"),
        ("ab35f", "ab3d5f"),
        ("ab3dd5f", "ab3d5f"),
        ("ba3d5f", "ab3d5f"),
    ],
)
def test_near_matches(unknown, known):
    stored = pa.array(["70", known, "ab0000", "460011234567890"])
    assert similar_ids([unknown, "nobody", "8"], stored) == {unknown: [known]}


def test_near_matches_are_few():
    assert len(similar_ids(["1234x"], pa.array([f"1234{n}" for n in range(10)]))["1234x"]) == 3
    assert similar_ids(["a"], pa.array([], pa.string())) == {}
