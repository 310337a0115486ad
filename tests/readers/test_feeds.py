"""Location tables whose columns leave a choice."""

import json
import struct

import pandas as pd
import pyarrow as pa
import pytest

from sicd_core.readers.formats import delimited
from tests.readers.helpers import FIX, HEADER, ROW, parquet, workbook

TOKYO = {"timezone": "Asia/Tokyo"}
WKB = struct.pack("<BIdd", 1, 1, *FIX[2:])


def table(headings, *rows):
    """Each row of person 007 at FIX's position."""
    return f"user;lon;lat;{headings}\n" + "".join(f"007;-3.6835;40.4153;{row}\n" for row in rows)


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("timestamp_local;timestamp_utc", "2024-03-14 09:00;2024-03-14 08:00"),
        ("timestamp;utcTime", "2024-03-14 09:00;2024-03-14 08:00"),
        ("LocalTime;epoch", "2024-03-14 09:00;1710403200"),
        ("LOCAL DATE;LOCAL TIME;UTC DATE;UTC TIME", "2024/03/13;22:00;2024/03/14;08:00"),
        ("UTC date;time", "2024-03-14;08:00"),
        ("utc_date;time", "2024-03-14;2024-03-14 17:00"),
        ("timestamp;datetime", "52310.5;2024-03-14T08:00Z"),
        ("date;time;AM/PM", "2024-03-14;5:00;PM"),
        ("Time (Europe/Madrid)", "2024-03-14 09:00"),
        ("time", "2024-03-14 04:00 (EDT)"),
        ("time", "2024-03-14T17:00[Asia/Tokyo]"),
        ("time_jst", "2024-03-14 17:00"),
        ("gps_timestamp", "1710403200"),
        *(
            ("time;" + heading, "2024-03-14 " + cells)
            for heading, cells in (
                ("tz", "04:00;-4"),
                ("tz", "13:30;5.5"),
                ("tz", "04:00;-0400"),
                ("tz", "13:30;530"),
                ("tz", "04:00;EDT"),
                ("tz", "17:00;JST"),
                ("tz", "08:00;0"),
                ("tz", "04:00;−14,400"),
                ("tz", "08:00;Z"),
                ("utc_offset_seconds", "09:00;3600"),
                ("timeZoneOffset", "09:00;3600000"),
                ("zone", "09:00;Europe/Madrid"),
                ("zone", "17:00;3"),
            )
        ),
    ],
)
def test_times_and_zones(read, headings, row):
    result = read(table(headings, row), **TOKYO)
    assert (result.fixes, result.warnings) == ([FIX], "")


@pytest.mark.parametrize(
    ("headings", "row", "words"),
    [
        ("time;tz", "2024-03-14 17:00;CST", "'tz' are unknown or have several meanings"),
        ("time;tz", "2024-03-14 03:00;-300", "minutes east of UTC"),
        ("time;offset", "2024-03-14 17:00;3600", "timezone=offset"),
        ("Time (EST)", "2024-03-14 03:00", "as EST all the year"),
        ("local_timestamp", "1710403200", "--local-times"),
        ("timestamp;fix_time", "1710403200;1710400000", "timestamp=fix_time"),
        ("utc_time;local_date", "08:00;2024-03-14", "a day off"),
        ("time;gps_lat;gps_lon", "1710403200;41.1;2.1", "longitude=gps_lon"),
        ("time;geom", "1710403200;POINT (2.1 41.1)", "position=geom"),
        ("time;duration", "1710403200;35", "duration_minutes=duration"),
        ("time;duration_s", "1710403200;35", "duration_seconds=duration_s"),
        ("time;first_seen;last_seen", "1710403200;1710400000;1710409000", "end=last_seen"),
        ("time;seconds", "2024-03-14 17:00;30", "'seconds' was not used"),
        ("time;radius", "1710403200;3000", "accuracy=radius"),
        ("time;status", "1710403200;V", "valid=status"),
        ("time;coord_type", "1710403200;GCJ-02", "--crs gcj02"),
        ("time;a;b", "1710403200;N;W", "east_west=6,north_south=5"),
    ],
)
def test_a_column_that_may_matter_is_named_with_its_remedy(read, headings, row, words):
    result = read(table(headings, row), **TOKYO)
    assert result.fixes == [FIX] and words in result.warnings


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("All times in UTC\n" + table("time", "2024-03-14 08:00"), "mention UTC"),
        ("id,time,x,y\n,UTC,deg,deg\n" + "a,2024-03-14 08:00,1,2\n" * 2, "mention UTC"),
        ("user,time,lat_deg,lat_min,lon_deg,lon_min\na,1710403200,40,24.9,3,41\n", "whole degrees"),
        ("user,time,x,y,z\na,1710403200,0.1,0.2,9.8\n", "motion sensor"),
        (table("start;end;end_lat;end_lon", "1710403200;1710403260;41;-3"), "journeys"),
        (HEADER + ROW.replace("007", "7") + ROW.replace("007", "7.0"), "a final .0"),
        (
            HEADER + "".join(f"a,{1710403200 + 99 * n},1.{n % 9}1,2\n" for n in range(200)),
            "two dec",
        ),
        (workbook([HEADER.split(","), ROW.split(",")], [ROW.split(",")]), "Sheet2 lacks"),
    ],
    ids=range(8),
)
def test_other_signs_of_a_misreading(read, content, words):
    assert words in read(content, **TOKYO).warnings


def test_a_zone_by_name_alone_is_not_dropped(refusal):
    assert "unreadable time" in refusal(table("time", "2024-03-14T09:00[Europe/Madrid]"), **TOKYO)


def test_json_hands_its_zone_down_and_keeps_a_home_apart(read):
    home = {"type": "Point", "coordinates": [1, 2]}
    fix = {"time": "2024-03-14 09:00", "lat": 40.4153, "lon": -3.6835, "home": home}
    given = {"timezone": "Europe/Madrid", "user": "007", "points": [fix]}
    assert read(json.dumps(given), **TOKYO).fixes == [FIX]


def test_epoch_times_that_are_local(read):
    result = read(table("local_timestamp", 1710403200 + 9 * 3600), local_times=True, **TOKYO)
    assert (result.fixes, result.warnings) == ([FIX], "")


@pytest.mark.parametrize(
    ("headings", "row"),
    [
        ("enter_time;exit_time", "1710403200;1710405000"),
        ("checkIn;checkOut", "1710403200;1710405000"),
        ("visit_start_utc;visit_end_utc", "2024-03-14 08:00;2024-03-14 08:30"),
        ("first_seen;last_seen", "1710403200;1710405000"),
        ("timestamp;stop_time", "1710403200;1710405000"),
        ("timestamp;dwell_minutes", "1710403200;30"),
        ("arrival;Duration (s)", "1710403200;1800"),
        ("start;duration_hours", "1710403200;0,5"),
        ("start;duration", "1710403200;0:30:00"),
        ("start;duration", "1710403200;PT30M"),
    ],
)
def test_stays_under_other_names(read, headings, row):
    result = read(table(headings, row))
    assert (result.stated, result.times[-1]) == ([True] * 31, "2024-03-14T08:30:00")
    assert result.warnings == ""


def test_a_duration_that_the_user_names(read):
    rows = table("time;duration", "1710403200;2", "1710409000;", "1710409900;long")
    result = read(rows, columns="duration_minutes=duration")
    assert result.stated == [True] * 3 + [False]
    assert result.tally.set_aside == {"stay without an end": 1}


def test_the_end_of_a_trip_makes_no_stays(read):
    result = read(table("time;end_time", *(f"{1710403200 + 60 * n};1710409000" for n in range(5))))
    assert result.stated == [False] * 5 and "end=end_time" in result.warnings
    assert read(table("time;to;left", "1710403200;Toledo;1")).stated == [False]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("lat;lat_dir;lon;lon_dir", "40.4153;N;3.6835;W"),
        ("GPSLatitude;GPSLatitudeRef;GPSLongitude;GPSLongitudeRef", "40.4153;North;3.6835;West"),
        ("latitude;latitude_ns;longitude;longitude_ew", "40.4153;N;-3.6835;W"),
        ("lat (rad);lon (rad)", "0.705380053181;-0.064289203"),
        ("decimalLatitude;decimalLongitude", "40.4153;-3.6835"),
        ("home.lat;home.lon;loc.lat;loc.lon", ";;40.4153;-3.6835"),
        ("place;geom", f"Bar Sol;{WKB.hex()}"),
        ("geom", struct.pack(">BIIdd", 0, 0x20000001, 4326, *FIX[2:]).hex().upper()),
        ("lon_lat", "-3.6835, 40.4153"),
        ("latlng", "[40.4153, -3.6835]"),
        ("geometry", '{"type": "Point", "coordinates": [-3.6835, 40.4153]}'),
        ("location", "40.4153 -3.6835 650.0 5.0"),
        ("location", "3.6835 W, 40.4153 N"),
    ],
)
def test_positions(read, headings, cells):
    result = read(f"user;time;{headings}\n007;1710403200;{cells}\n")
    assert (result.fixes, result.warnings) == ([FIX], "")


@pytest.mark.parametrize(
    "position",
    [[WKB], [list(FIX[2:])], [{"x": FIX[2], "y": FIX[3]}], pa.array([WKB], pa.large_binary())],
)
def test_positions_in_parquet(read, position):
    assert read(parquet(user=["007"], time=[1710403200], geometry=position)).fixes == [FIX]


def test_geoparquet_in_the_system_that_it_states(read, tmp_path):
    point = struct.pack("<BIdd", 1, 1, 1113194.9079327357, 1118889.9748579597)
    geo = {"columns": {"geometry": {"crs": {"id": {"authority": "EPSG", "code": 3857}}}}}
    columns = pa.table({"user": ["a"], "time": [1710403200], "geometry": [point]})
    pa.parquet.write_table(
        columns.replace_schema_metadata({"geo": json.dumps(geo)}), tmp_path / "f"
    )
    assert read(tmp_path / "f").fixes[0][2:] == (10, 10)


def test_an_order_that_was_assumed_is_said_so(read):
    record = json.dumps({"user": "007", "time": 1710403200, "location": [40.4153, -3.6835]})
    assert "--axis-order lat-lon" in read(record).warnings
    result = read(record, axis_order="lat-lon")
    assert (result.fixes, result.warnings) == ([FIX], "")


def test_a_second_header_in_another_order_is_refused(refusal, read):
    assert read((HEADER + ROW) * 3).fixes == [FIX] * 3
    swapped = "person_id,timestamp,latitude,longitude\n"
    assert "row 4: a second header" in refusal(HEADER + ROW * 2 + swapped + ROW * 2)


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("is_valid", "1", "0"),
        ("Valid", "SPS", "NO FIX"),
        ("gps_status", "A", "V"),
        ("mock", "", "t"),
    ],
)
def test_rows_marked_as_not_valid(read, heading, good, bad):
    rows = table(f"time;{heading}", f"1710403200;{good}", f"1710403300;{bad}")
    assert read(rows).fixes == [FIX]
    assert read(rows, columns="valid=,invalid=").tally.fixes == 2


@pytest.mark.parametrize(
    ("heading", "cell", "metres"),
    [
        ("accuracy", "12.6", 13),
        ("accuracy", "0.2", 1),
        ("accuracy", "0", 0),
        ("accuracy", "-1", 0),
        ("accuracy", "", 0),
        ("accuracy", "1e6", 65535),
        ("horizontalAccuracyMeters", "12", 12),
        ("Accuracy (ft)", "100", 30),
        ("accuracy_mm", "19000", 19),
        ("vertical_accuracy", "900", 0),
        ("accuracy", "1.5 km", 1500),
        ("accuracy", "±12m", 12),
        ("ACC", "1", 0),
    ],
)
def test_accuracy(read, heading, cell, metres):
    assert read(table(f"time;{heading}", f"1710403200;{cell}"), max_accuracy=1e7).accuracy == [
        metres
    ]


POINT = "<when>2024-03-14T08:00:00Z</when><gx:coord>1 2 0</gx:coord>"
WITH_ACCURACY = [
    pd.DataFrame({"time": [1710403200], "x": 1, "y": 2, "accuracy": pd.array([12], "Int64")}),
    parquet(time=[1710403200], x=[1], y=[2], accuracy=pa.array([12], pa.uint16())),
    json.dumps({"_type": "location", "tst": 1710403200, "lon": 1, "lat": 2, "acc": 12}),
    '{"locations": [{"latitudeE7": 1, "longitudeE7": 2, "accuracy": 12, "timestampMs": 17104e8}]}',
    '<gpx><trkpt lat="1" lon="2"><time>2024-03-14T08:00:00Z</time><extensions><x:Point>'
    "<x:accuracy_horizontal>12</x:accuracy_horizontal></x:Point></extensions></trkpt></gpx>",
    f'<kml><gx:Track>{POINT}<gx:SimpleArrayData name="accuracy"><gx:value>12</gx:value>'
    "</gx:SimpleArrayData></gx:Track></kml>",
]


@pytest.mark.parametrize("content", WITH_ACCURACY, ids=range(len(WITH_ACCURACY)))
def test_accuracy_in_every_format_that_states_one(read, content):
    assert read(content, person_id="a").accuracy == [12]


def people(headings, *ids):
    rows = (f"{each};{1710403200 + 7 * n};1;2\n" for n, each in enumerate(ids * 2))
    return f"{headings};time;x;y\n" + "".join(rows)


def test_which_column_names_people(read, refusal):
    assert read(people("device;hashed_id", "ios;a", "ios;b")).people == [*"abab"]
    assert "names nobody" in refusal(people("device", "ios", "android"))
    assert read(people("user_id;device_id", "a;k", "b;m")).warnings == ""
    assert "person_id=device_id" in read(people("user_id;device_id", "a;k", "a;m")).warnings
    assert read(people("user;trip_id", "a;1", "a;2")).warnings == ""
    assert "person_id=tid" in read(people("tid", "k", "m"), person_id="a").warnings


def test_one_id_for_many_people_is_noticed(read):
    rows = "".join(f"guest,{1710403200 + n},{n % 7},40\n" for n in range(40))
    assert "one id stood for many" in read(HEADER + rows).warnings


@pytest.mark.parametrize(
    "name", ["None", "nan", "<NA>", "0" * 15, "d41d8cd98f00b204e9800998ecf8427e"]
)
def test_placeholders_are_nobody(read, name):
    result = read(HEADER + ROW + ROW.replace("007", name) * 3, person_id="b")
    assert result.fixes == [FIX] and "placeholder" in result.warnings


def test_advice_never_merges_people(refusal):
    assert "--person-id" in refusal("time,x,y\n1710403200,1,2\n1710403260,1,2\n")
    for many in (people("anon_key", "a", "b"), "time,x,y\n1710403200,1,2\n1710403200,1,2.1\n"):
        assert "--person-id" not in refusal(many) and "--columns" in refusal(many)
    assert "--person-id" not in refusal(HEADER + ROW + ROW.replace("007", "") * 2)


@pytest.mark.parametrize(
    ("content", "given", "repeated"),
    [
        (HEADER + "a,1710403200,4e9,4e9\n", {"crs": "gcj02"}, "with --crs"),
        (HEADER.encode() + b"\xff,1710403200,1,2\n", {"encoding": "utf-8"}, "pass --encoding"),
        (HEADER + "a,soon,1,2\n", {"columns": "timestamp=timestamp"}, "--columns timestamp="),
        ("who,time,x,y\na,1710403200,1,2\n", {"columns": "person_id=whom"}, "person_id=COLUMN"),
        ("id,t0,x,y\n", {"columns": "timestamp=t1"}, "timestamp=COLUMN"),
    ],
)
def test_advice_is_never_the_flag_that_was_given(refusal, content, given, repeated):
    assert repeated not in refusal(content, **given)


@pytest.mark.parametrize(
    "text",
    [
        "id time lon lat\n007 1710403200 -3.6835 40.4153\n",
        "  id   time                 lon      lat\n  007  2024-03-14 08:00:00  -3.6835  40.4153 \n",
        "id date time lon lat\n007 2024-03-14 08:00:00 -3,6835 40,4153\n",
        *((HEADER + ROW).replace(",", mark) for mark in "\x01~^"),
    ],
)
def test_other_separators(read, text):
    assert read(text).fixes == [FIX]


def test_a_number_is_a_position_but_in_a_dataframe(read):
    frame = pd.DataFrame([["x", "007", 1710403200, *FIX[2:]]])
    assert read(frame, columns="id=1,time=2,lon=3,lat=4").fixes == [FIX]
    saved = frame.drop(columns=0).set_axis(range(4), axis=1).to_csv(index=False)
    assert read(saved, columns="id=0,time=1,lon=2,lat=3").fixes == [FIX]


MINUTE = "2024-03-14T08:00Z"


def seconds(result):
    return [int(time[-2:]) for time in result.times]


def test_positions_of_one_minute_are_spread_in_the_files_order(read):
    rows = [("a", 3), ("b", 9), ("a", 1), ("a", 3), ("a", 2)]
    text = HEADER + "".join(f"{who},{MINUTE},{lon},2\n" for who, lon in rows)
    assert seconds(read(text)) == [0, 0, 20, 0, 40]
    assert seconds(read(text + "c,2024-03-14T08:00:01Z,1,2\n")) == [0] * 5 + [1]
    folder = read({"1": text, "2": HEADER + "a,2024-03-14T08:00:01Z,1,2\n"})
    assert seconds(folder) == [0, 0, 20, 0, 40, 1]


def test_minutes_are_spread_however_the_file_is_cut(read, monkeypatch):
    monkeypatch.setattr("sicd_core.readers.files.sources.HEAD_BYTES", 100)
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 40)
    rows = [(f"p{n % 5}", 1710403200 + 60 * (n // 5 % 2), n + 1, 2) for n in range(30)]
    text = HEADER + "".join("{},{},{},{}\n".format(*row) for row in rows)
    columns = dict(zip(HEADER.strip().split(","), zip(*rows, strict=True), strict=True))
    for content in (text, parquet({"row_group_size": 4}, **columns)):
        assert seconds(read(content, chunk_fixes=4)) == [0] * 10 + [20] * 10 + [40] * 10


def test_stays_out_of_all_proportion_are_refused_at_once(refusal):
    rows = "".join(f"p{n},1,2,1704067200,1709164800\n" for n in range(100_000))
    assert "100,000 stays stand for 8,496,100,000 fixes" in refusal("id,x,y,start,end\n" + rows)
