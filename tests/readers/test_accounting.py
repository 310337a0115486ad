import csv
import time

import pytest

from tests.readers.helpers import HEADER, ROW

WITH_ACCURACY = "person_id,timestamp,longitude,latitude,accuracy\n"
GOOD = "007,1710403200,1,2,200\n"
FAULTY = {
    "no time": "a,,1,2,5",
    "unreadable time": "a,=1+1,1,2,5",
    "date without a time of day": "a,2024-03-14,1,2,5",
    "dated before 1990": "a,1989-12-31T23:59:59Z,1,2,5",
    "dated more than a day ahead": "a,9999-01-01T00:00:00Z,1,2,5",
    "no position": "a,1710403200,,2,5",
    "position out of range": "a,1710403200,-180.1,2,5",
    "position at (0, 0)": "a,1710403200,0.00000001,0,5",
    "accuracy worse than --max-accuracy": "a,1710403200,1,2,200.1",
    "no person id": " ,1710403200,1,2,5",
    "id longer than 128 bytes": "é" * 65 + ",1710403200,1,2,5",
    "wrong number of fields": "a,1710403200,1,5,2,5,5",
}


def test_each_row_set_aside_is_counted_once_and_can_be_looked_up(read, save, tmp_path):
    source = save(WITH_ACCURACY + "".join(f"{GOOD}{row}\n" for row in FAULTY.values()))
    result = read(source)
    assert result.tally.set_aside == dict.fromkeys(FAULTY, 1)
    assert result.chunks[0].people.to_pylist() == ["007"]

    target = tmp_path / "rows.csv"
    assert result.tally.save_set_aside(target)
    assert target.stat().st_mode & 0o077 == 0
    with target.open(encoding="utf-8") as file:
        rows = {row["reason"]: row for row in csv.DictReader(file)}
    assert [(row["file"], int(row["row"])) for row in rows.values()] == [
        (str(source), 3 + 2 * n) for n in range(len(FAULTY))
    ]
    assert list(rows) == list(FAULTY)
    assert rows["position out of range"]["longitude"] == "-180.1"
    assert rows["unreadable time"]["timestamp"] == "'=1+1"


def test_nothing_set_aside_writes_nothing(read, tmp_path):
    assert not read(HEADER + ROW).tally.save_set_aside(tmp_path / "rows.csv")
    assert not (tmp_path / "rows.csv").exists()


def test_the_bounds_are_kept(read):
    tomorrow = int(time.time()) + 86_400
    rows = ["a,1990-01-01T00:00:00Z,180,90", f"a,{tomorrow},-180,-90", "a,1710403200,0,1"]
    tally = read(HEADER + "\n".join([*rows, f"a,{tomorrow + 3600},1,2"])).tally
    assert (tally.fixes, tally.set_aside) == (3, {"dated more than a day ahead": 1})


def test_a_last_line_cut_short_is_set_aside(read):
    result = read(WITH_ACCURACY + GOOD + "007,1710403200,-3.6835,4")
    assert result.tally.set_aside == {"wrong number of fields": 1}


@pytest.mark.parametrize(
    ("position", "fine", "coarse"),
    [("1.5;2.5", "12.125", "1,800"), ("1,5;2,5", "12,125", "1.800"), ("1,5;2,5", "", "1 800 m")],
)
def test_accuracy_with_thousands(read, position, fine, coarse):
    rows = "".join(f"a;1710403200;{position};{accuracy}\n" for accuracy in (fine, coarse))
    assert read("user;time;x;y;acc\n" + rows).tally.fixes == 1


def test_more_than_half_unusable_is_refused(read, refusal):
    bad = FAULTY["no position"] + "\n"
    assert read(WITH_ACCURACY + GOOD + bad).tally.fixes == 1
    assert "no position in 2 of 3 rows, first in row 3" in refusal(WITH_ACCURACY + GOOD + bad * 2)


def test_coarse_fixes_refuse_a_file_only_if_nothing_is_left(read, refusal):
    coarse = "a,1710403200,1,2,900\n" * 3
    assert "--max-accuracy" in read(WITH_ACCURACY + GOOD + coarse).warnings
    assert "Raise --max-accuracy" in refusal(WITH_ACCURACY + coarse)
    assert read(WITH_ACCURACY + coarse, max_accuracy=900).tally.fixes == 3


def test_a_header_alone_is_no_error(read):
    result = read(HEADER)
    assert result.fixes == [] and "no rows" in result.warnings
