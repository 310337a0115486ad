"""Folders, archives and limits."""

import gzip
import io
import json
import random
import zipfile

import pandas as pd
import pytest

from sicd_core.base.errors import InputError
from sicd_core.readers import split_inputs
from sicd_core.readers.files import limits
from sicd_core.readers.formats import bulk
from sicd_core.settings import load_settings
from tests.readers.helpers import FIX, HEADER, INPUTS, ROW, WALK, workbook, zipped

SAMPLES = {path.name: path.read_bytes() for path in INPUTS.glob("walk/*.*")}
PLT = next(INPUTS.glob("walk/Data/*/*/*.plt")).read_bytes()
SAMPLES["walk.parquet"] = pd.read_csv(INPUTS / "expected.csv", dtype=str).to_parquet()
SAMPLES["walk.xlsx"] = workbook(
    [HEADER.strip().split(","), *[(p, f"{t}Z", *at) for p, t, *at in WALK]]
)
SAMPLES["walk.kmz"] = zipped({"doc.kml": SAMPLES["track.kml"], "files/pin.png": bytes(100)})
SETTINGS = {"person_id": "007", "timezone": "Europe/Madrid"}


@pytest.mark.parametrize("name", sorted(SAMPLES))
def test_any_format_inside_archives(read, name):
    packed = zipped({"a/b": gzip.compress(SAMPLES[name]), "__MACOSX/a/._b": b"\0\5"})
    result = read(gzip.compress(packed), **SETTINGS)
    assert sorted(set(result.fixes)) == WALK


def test_large_members_are_streamed_or_copied(read):
    noise = random.Random(1).randbytes(2 * limits.MB)
    inner = zipped({"noise.bin": noise, "rows": HEADER + ROW * 50_000})
    assert read(zipped({"inner.zip": inner})).tally.fixes == 50_000


@pytest.mark.parametrize("pack", [zipped, dict])
def test_a_takeout_gives_its_location_history_alone(read, pack):
    photo = {
        "photoTakenTime": {"timestamp": "1710403200"},
        "geoData": {"latitude": 1, "longitude": 2},
    }
    takeout = {
        "Takeout/Historial de ubicaciones/Records.json": SAMPLES["Records.json"],
        "Takeout/Historial de ubicaciones/Semantic/2024_APRIL.json": '{"timelineObjects": []}',
        "Takeout/Historial de ubicaciones/Settings.json": '{"createdTime": "2020-01-01T00:00:00Z"}',
        "Takeout/Photos/shared.jpg.json": json.dumps(photo),
        "Takeout/Maps/Saved Places.json": SAMPLES["points.geojson"],
        "Takeout/Drive/other people.csv": HEADER + ROW.replace("007", "x"),
        "Takeout/archive_browser.html": "<html></html>",
    }
    result = read(pack(takeout), person_id="007")
    assert result.fixes == WALK and "Passed over" not in result.warnings


def test_other_files_in_a_folder_are_named_and_passed_over(read, refusal):
    others = {"README.md": "# Data\n", "meta.json": '{"date": "2024-03-14"}', "empty.csv": ""}
    result = read({"a/rows": HEADER + ROW, ".DS_Store": b"\0", **others})
    assert result.fixes == [FIX]
    assert all(name in result.warnings for name in others) and "DS_Store" not in result.warnings
    assert "holds no location file" in refusal(others)
    assert "holds no location file" in refusal({})
    assert "no column for latitude" in refusal({"b": "id,time,lon,phi\n" + ROW})


def test_a_missing_file_and_a_looping_link(read, refusal, save, tmp_path):
    assert "No such file" in refusal(tmp_path / "absent.csv")
    folder = save({"rows": HEADER + ROW})
    (folder / "again").symlink_to(folder)
    assert read(folder).fixes == [FIX]


SMALL_FILES = {
    "GeoLife": lambda n: (f"{n}/Trajectory/1.plt", PLT),
    "T-Drive": lambda n: (f"{n}.txt", SAMPLES["tdrive.txt"].replace(b"007", b"%d" % n).strip()),
    "CSV": lambda n: (f"{n}.csv", "\ufeffid,time,x,y\n" + ROW.replace("007", str(n)) * 3),
}


@pytest.mark.parametrize("kind", SMALL_FILES)
def test_small_files_are_parsed_in_bulk(read, monkeypatch, kind):
    calls, parse = [], bulk.regular_cells
    monkeypatch.setattr(bulk, "regular_cells", lambda *given: calls.append(1) or parse(*given))
    monkeypatch.delattr("sicd_core.readers.formats.delimited.parse_block")
    result = read(dict(map(SMALL_FILES[kind], range(100))))
    assert len(calls) == len(result.chunks) == 1
    assert set(result.people) == set(map(str, range(100))) and len(result.tally.files) == 100


def test_files_in_bulk_keep_their_own_accounts(read):
    good = {f"{n}.csv": HEADER + ROW * 3 for n in range(4)}
    tally = read(good | {"2.csv": HEADER + ROW * 2 + "a,1710403200,0,0\n", "5.csv": HEADER}).tally
    assert [a.first_rows for a in tally.accounts.values()][2] == {"position at (0, 0)": 4}
    assert [a.rows for a in tally.accounts.values()] == [3, 3, 3, 3, 0]
    assert "2.csv: Most or all" in read(good | {"2.csv": HEADER + "a,1710403200,0,0\n"}).warnings
    assert read(good | {"2.csv": HEADER + "\n" + ROW}).tally.fixes == 10


def test_a_neighbour_does_not_settle_a_files_dates(refusal):
    files = {name: f"{HEADER}a,{day}/04/2024 09:00,1,2\n" for name, day in (("a", 13), ("b", 3))}
    assert "b: day and month" in refusal(files)


def test_an_archive_writes_nothing(read, tmp_path):
    names = ["../outside.csv", str(tmp_path / "absolute.csv")]
    assert read(zipped(dict.fromkeys(names, HEADER + ROW))).fixes == [FIX, FIX]
    assert [path.name for path in tmp_path.rglob("*") if path.is_file()] == ["input-0"]


@pytest.mark.parametrize("pack", [gzip.compress, lambda data: zipped({"rows": data})])
def test_archive_limits(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "EXPANSION_FLOOR", limits.MB)
    assert "200 times its size" in refusal(pack(HEADER.encode() + b"\n" * 4 * limits.MB))
    nested = (HEADER + ROW).encode()
    for _ in range(limits.ARCHIVE_NESTING + 1):
        nested = pack(nested)
    assert "more than 4 archives" in refusal(nested)
    assert "cut short" in refusal(pack((HEADER + ROW * 99).encode())[:-20])


def test_too_many_members(refusal, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_MEMBERS", 2)
    assert "more than 2 files" in refusal(zipped(dict.fromkeys("abc", HEADER)))


@pytest.mark.parametrize(
    "content",
    [
        "[" * 100_000,
        "[" * 100 + "]" * 100,
        "<gpx>" + "<a>" * 100,
        HEADER + "x" * 3 * limits.MB,
        '[{"lat": "' + "1" * 5 * limits.MB + '"}]',
        "<gpx><name>" + "x" * 5 * limits.MB + "</name></gpx>",
    ],
    ids=range(6),
)
def test_size_and_nesting_limits(refusal, monkeypatch, content):
    monkeypatch.setattr(limits, "RECORD_BYTES", limits.MB)
    assert "which is the limit" in refusal(content)


def test_a_sheet_with_a_far_cell_is_not_loaded(refusal):
    with zipfile.ZipFile(io.BytesIO(SAMPLES["walk.xlsx"])) as book:
        members = {
            name: book.read(name).replace(b'"D6"', b'"XFD1048576"') for name in book.namelist()
        }
    assert "stray cells" in refusal(zipped(members))


def test_xml_entities_are_never_resolved(refusal, save):
    own_file = save("2024-03-14T08:00:00Z")
    for entity in (f'SYSTEM "{own_file.as_uri()}"', '"2024-03-14T08:00:00Z"'):
        track = '<gpx><trkpt lat="1" lon="2"><time>&t;</time></trkpt></gpx>'
        assert "entities" in refusal(f"<!DOCTYPE gpx [<!ENTITY t {entity}>]>{track}", person_id="a")


@pytest.mark.parametrize("name", sorted(SAMPLES))
def test_damage_gives_a_result_or_a_message(read, name):
    chance = random.Random(name)
    for _ in range(15):
        data = bytearray(SAMPLES[name])
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(data))
            data[at : at + chance.randint(0, 2)] = chance.choice([b"", b'"', b"\xff", b"9", b"\n"])
        try:
            assert len(set(read(bytes(data), **SETTINGS).fixes)) <= len(WALK) + 4
        except InputError as error:
            assert "input-" in str(error) and "40.41" not in str(error)


def test_a_file_named_twice_is_read_once(save):
    folder = save({"rows": HEADER + ROW})
    (unit,) = split_inputs([folder, folder / "rows", folder], load_settings())
    assert unit.files == (folder / "rows",)
