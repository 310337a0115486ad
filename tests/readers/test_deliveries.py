"""Many files as one delivery: how they are packed, split and named, and which may fail."""

import bz2
import gzip
import io
import json
import lzma
import tarfile

import pyarrow as pa
import pytest

from sicd_core.base.errors import InputError
from sicd_core.readers import Tally, read_unit, split_inputs
from sicd_core.readers.files import limits
from sicd_core.settings import load_settings
from tests.readers.helpers import FIX, HEADER, INPUTS, ROW, WALK, zipped

GOOD = HEADER + ROW * 3


def tarred(members):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in members.items():
            data = content.encode() if isinstance(content, str) else content
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return packed.getvalue()


COMPRESSIONS = {
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "lz4": lambda data: pa.compress(data, "lz4", asbytes=True),
}


@pytest.mark.parametrize("name", COMPRESSIONS)
def test_compressions(read, refusal, monkeypatch, name):
    pack = COMPRESSIONS[name]
    assert read(pack((HEADER + ROW * 40_000).encode())).tally.fixes == 40_000
    assert read(pack(tarred({"a/1.gz": gzip.compress(GOOD.encode())}))).fixes == [FIX] * 3
    assert "cut short" in refusal(pack(GOOD.encode())[:-9])
    monkeypatch.setattr(limits, "EXPANSION_FLOOR", limits.MB)
    assert "200 times its size" in refusal(pack(HEADER.encode() + b"\n" * 8 * limits.MB))


def test_a_tar_that_ends_between_its_files_is_cut_short(refusal):
    assert "cut short" in refusal(tarred({"1": GOOD, "2": GOOD})[:1024])


@pytest.mark.parametrize("pack", [dict, zipped, tarred])
def test_a_file_takes_the_header_of_its_neighbour(read, pack):
    row = "007,2024-03-14T08:00:00Z,40.4153,-3.6835\n"
    result = read(pack({"x/a": row, "x/b": "id,time,lat,lon\n" + row, "x/c": row * 2}))
    assert result.fixes == [FIX] * 4 and "read by that of b" in result.warnings


def test_files_named_together_are_neighbours(save, tmp_path):
    header = "lat;speed;lon;user;epoch\n"
    row = "40.4153;0;-3.6835;007;1710403200\n"
    files = [save(gzip.compress(text.encode())) for text in (header + row, row)]
    tally, settings = Tally(), load_settings()
    for unit in split_inputs(files, settings):
        assert [chunk.lat.tolist() for chunk in read_unit(unit, settings, tally, tmp_path)] == [
            [404153000]
        ]


def test_numbers_that_prove_the_order_of_a_file_with_no_header(read):
    beijing = [("1", "2008-02-02T15:36:08", 116.5, 39.9)]
    result = read("1,2008-02-02 15:36:08,116.5,39.9\n")
    assert result.fixes == beijing and "assumed" not in result.warnings
    assert read("1,2008-02-02 15:36:08,39.9,116.5\n").fixes == beijing


def test_folders_give_columns_to_any_format(read):
    result = read(
        {
            "date=2024-03-14/user_id=007/1.csv": "id,time,x,y\n1,08:00,-3.6835,40.4153\n",
            "date=2024-03-13/user_id=007/2.csv": "time,x,y\n1710403200,-3.6835,40.4153\n",
            "user_id=admin/3.csv": GOOD,
            "user_id=__HIVE_DEFAULT_PARTITION__/4.csv": "time,x,y\n1710403200,1,2\n",
            "_temporary/0/5.csv": GOOD,
        }
    )
    assert result.fixes == [FIX] * 5
    for name in ("track.gpx", "Records.json"):
        assert read({"person_id=007/a": (INPUTS / "walk" / name).read_bytes()}).fixes == WALK


BAD_MEMBERS = {
    "(0, 0)": HEADER + "b,1710403200,0,0\n" * 50,
    "out of range": HEADER + "b,1710403200,500,500\n",
    "no column for timestamp": "name,lat,lon\nBar Sol,1,2\n",
    "damaged": gzip.compress(GOOD.encode())[:-12],
    "cut short": '[{"user": "b", "time": 1710403200, "lat": 1, "lon"',
    "is damaged": zipped({"a": GOOD})[:-30],
    "a shapefile": b"\0\0\x27\x0a" + bytes(96),
}


@pytest.mark.parametrize("fault", BAD_MEMBERS)
@pytest.mark.parametrize("pack", [dict, zipped])
def test_one_bad_file_stops_no_delivery(read, refusal, fault, pack):
    result = read(pack({"a.csv": GOOD, "bad": BAD_MEMBERS[fault], "c.csv": GOOD}))
    assert result.fixes == [FIX] * 6
    (warning,) = result.tally.warnings
    assert "/bad: " in warning and fault in warning
    assert fault in refusal(pack({"bad": BAD_MEMBERS[fault]}))


def test_a_delivery_that_is_mostly_misread_is_refused(refusal):
    swapped = HEADER + "b,1710403200,39.9,116.4\n" * 9
    assert "swapped" in refusal({"a": GOOD, "b": swapped, "c": swapped})


def test_a_file_that_breaks_after_its_first_rows_is_never_half_stored(refusal):
    records = '{"user": "b", "time": 1710403200, "lat": 1, "lon": 2}\n' * 80_000
    assert "cut short" in refusal({"a": GOOD, "b": records + '{"user": '})


def commit(**actions):
    return "".join(json.dumps({kind: file}) + "\n" for kind, file in actions.items())


def test_a_delta_table_on_disk(read, save):
    log = "_delta_log/{:020}.json".format
    table = {"day=1/old": HEADER + ROW.replace("007", "x"), "day=1/new b": GOOD, "orphan": GOOD}
    table[log(0)] = commit(add={"path": "day=1/old"})
    table[log(1)] = commit(remove={"path": "day=1/old"}, add={"path": "day=1/new%20b"})
    folder = save(table)
    assert read(folder).fixes == read(folder / "day=1").fixes == [FIX] * 3
    with pytest.raises(InputError, match="not a current file"):
        read(folder / "day=1/old")


@pytest.mark.parametrize(
    ("log", "content", "name"),
    [
        (f"_delta_log/{10:020}.json", "", "Delta"),
        (
            f"_delta_log/{0:020}.json",
            commit(add={"path": "a", "deletionVector": {"a": 1}}),
            "Delta",
        ),
        ("metadata/v1.metadata.json", "{}", "Iceberg"),
        (".hoodie/hoodie.properties", "", "Hudi"),
    ],
)
@pytest.mark.parametrize("pack", [dict, zipped])
def test_tables_whose_logs_cannot_be_followed(refusal, pack, log, content, name):
    assert name in refusal(pack({"t/data/a": GOOD, f"t/{log}": content}))


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"SQLite format 3\0" + bytes(90), "SQLite"),
        (b"Obj\x01\x04", "Avro"),
        (b"ARROW1\0\0", "Feather"),
        (b"7z\xbc\xaf\x27\x1c", "7-Zip"),
        (b"%PDF-1.7\n", "PDF"),
    ],
)
def test_other_formats_are_refused_by_name(refusal, content, name):
    assert name in refusal(content)


def test_a_report_is_no_feed(refusal):
    episodes = "person_id,start,end,closest_m,longitude,latitude\na,1710403200,1710403260,3,1,2\n"
    assert "own reports" in refusal(episodes)
