from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sicd_core.base.errors import SettingsError
from tests.readers.helpers import FIX, HEADER, INPUTS

MADRID = {"timezone": "Europe/Madrid"}


def at(*times, heading="time"):
    return f"user;{heading};lon;lat\n" + "".join(f"a;{time};1;2\n" for time in times)


SAME_MOMENT = [
    "2024-03-14T08:00:00Z",
    "2024-03-14T08:00:00.999999999999Z",
    "2024-03-14 13:30:00+05:30",
    "2024-03-14T04:00:00-0400",
    "2024-03-14 08:00:00 UTC",
    "2024-03-14 16:00 GMT+8",
    "2024-03-14T09:00:00+01:00[Europe/Madrid]",
    "2024-03-14 04:00:00 EDT",
    "2024-03-14 09:00",
    "2024/3/14 9:00",
    "14/03/2024 09:00:00",
    "3/14/24 9:00 AM",
    "14.03.2024 09.00",
    "14-03-2024 9am",
    "14 Mar 2024 09:00",
    "March 14th, 2024 at 9:00 a.m.",
    "14 de marzo de 2024 9:00",
    "14-Mar-24 9:00",
    "Thu Mar 14 08:00:00 +0000 2024",
    "Thu, 14 Mar 2024 08:00:00 GMT",
    "2024年3月14日 上午9:00:00",
    "2024年03月14日09时00分00秒",
    "２０２４-０３-１４ ０９:００",
    "20240314T080000Z",
    "20240314090000",
    "202403140900",
    "20240314090000999",
    "45365.375",
    "45365,374999999",
    "1710403200",
    "1710403200.9",
    "1710403200999",
    "1710403200999999",
    "1710403200999000000",
    "1.7104032e9",
]


@pytest.mark.parametrize("text", SAME_MOMENT)
def test_ways_to_write_a_time(read, text):
    assert read(at(text), **MADRID).times == [FIX[1]]


def test_all_the_ways_in_one_file(read):
    times = [text for text in SAME_MOMENT if not text.startswith("3/14")]
    assert read(at(*times), **MADRID).times == [FIX[1]] * len(times)


@pytest.mark.parametrize(
    "text",
    ["soon", "09:00", "2024-02-30 09:00", "2024-03-14 25:00", "2024-03-14 09:00 CST", "1.7104E+12"],
)
def test_what_is_no_time_is_not_guessed(refusal, text):
    assert "unreadable time" in refusal(at(text))


def test_noon_and_midnight(read):
    times = at("3/14/2024 12:30 AM", "3/14/2024 12:30 PM", "3/14/2024 1:30 PM", "3/14/2024 24:00")
    assert [time[8:16] for time in read(times).times] == [
        "14T00:30",
        "14T12:30",
        "14T13:30",
        "15T00:00",
    ]


@pytest.mark.parametrize(
    "cells",
    ["2024-03-14;9:00", "14/03/2024 00:00;09:00", "20240314;090000", "2024-03-13;1710403200"],
)
def test_a_date_column_and_a_time_column(read, cells):
    assert read(at(cells, heading="date;time"), **MADRID).times == [FIX[1]]


@pytest.mark.parametrize("text", ["2024-03-14", "14/03/2024", "20240314", "45365"])
def test_dates_alone_are_not_midnight(refusal, text):
    assert "without a time of day" in refusal(at(text))


def test_one_late_date_settles_the_whole_file(read, monkeypatch):
    monkeypatch.setattr("sicd_core.readers.files.sources.HEAD_BYTES", 1000)
    monkeypatch.setattr("sicd_core.readers.formats.delimited.BLOCK_BYTES", 10_000)
    early = ["03/04/2024 09:00"] * 2000
    assert read(at(*early, "04/13/2024 09:00")).chunks[0].time[0] == 1709542800  # March 4


def test_day_or_month(read, refusal):
    unsettled, mixed = at("03/04/2024 09:00"), at("13/04/2024 09:00", "04/13/2024 09:00")
    assert read(unsettled, date_order="dmy").times == ["2024-04-03T09:00:00"]
    assert read(unsettled, date_order="mdy").times == ["2024-03-04T09:00:00"]
    assert read(at("04/04/2024 09:00")).times == ["2024-04-04T09:00:00"]
    assert "some dates with the day first" in refusal(mixed)
    assert read(mixed, date_order="dmy").tally.set_aside == {"unreadable time": 1}
    american = at("03/04/2024 09:00", "03/05/2024 09:00", "03/13/2024 09:00")
    assert "impossible with --date-order dmy" in refusal(american, date_order="dmy")


def test_two_digit_years(read):
    assert "--date-order ymd" in read(at("24/03/14 08:00")).warnings
    assert read(at("24/03/14 08:00"), date_order="ymd").times == [FIX[1]]


def test_an_offset_wins_then_the_files_zone_then_the_flag(read):
    tokyo = {"timezone": "Asia/Tokyo"}
    assert read(at("2024-03-14 09:00+01:00", heading="utc_time"), **tokyo).times == [FIX[1]]
    assert read(at("2024-03-14 08:00", heading="utc_time"), **tokyo).times == [FIX[1]]
    assert read(at("2024-03-14 16:00", heading="Time (UTC+8)"), **tokyo).times == [FIX[1]]
    rows = ("2024-03-14 09:00;Europe/Madrid", "2024-03-14 03:00;-05:00", "2024-03-14 17:00;")
    assert read(at(*rows, heading="time;timezone"), **tokyo).times == [FIX[1]] * 3
    gpx = '<gpx><trkpt lat="1" lon="2"><time>2024-03-14T08:00:00</time></trkpt></gpx>'
    assert read(gpx, person_id="a", **tokyo).times == [FIX[1]]
    assert read(INPUTS / "walk/Data", **tokyo).times[0] == FIX[1]


def test_only_bare_times_give_a_warning(read):
    assert "read as UTC" in read(at("2024-03-14 08:00")).warnings
    assert not read(at("2024-03-14 08:00Z", "1710403200")).warnings
    assert not read(at("2024-03-14 08:00"), timezone="UTC").warnings


@settings(max_examples=30)
@given(
    change=st.sampled_from(
        [
            ("Europe/Madrid", datetime(2023, 10, 29, 1)),
            ("Europe/Madrid", datetime(2024, 3, 31, 1)),
            ("America/Santiago", datetime(2024, 4, 7, 3)),
            ("Australia/Lord_Howe", datetime(2024, 4, 6, 15)),
        ]
    ),
    step=st.integers(61, 800),
    newest_first=st.booleans(),
)
def test_tracks_in_order_survive_a_change_of_the_clocks(read, change, step, newest_first):
    zone, moment = change
    true = [
        (who, moment.replace(tzinfo=UTC) + timedelta(seconds=offset + shift))
        for offset in range(-7200, 7200, step)
        for who, shift in (("a", 0), ("b", -40))
    ][:: -1 if newest_first else 1]
    rows = (f"{who},{time.astimezone(ZoneInfo(zone)):%F %T},1,2\n" for who, time in true)
    result = read(HEADER + "".join(rows), timezone=zone)
    assert result.times == [f"{time:%FT%T}" for _, time in true]
    assert not result.warnings


def test_an_unsettled_or_skipped_hour_gives_a_warning(read):
    twice, skipped = (read(at(t), **MADRID) for t in ("2023-10-29 02:30", "2024-03-31 02:30"))
    assert twice.times == ["2023-10-29T00:30:00"] and "came twice" in twice.warnings
    assert skipped.times == ["2024-03-31T01:30:00"] and "skipped" in skipped.warnings


def test_week_rollover_is_named(read):
    assert "1,024 weeks" in read(at("2004-07-29T08:00:00Z")).warnings
    assert "1,024 weeks" in read(at("2004-07-29T08:00:00Z", *["2024-03-14T08:00:00Z"] * 9)).warnings


# The first two are the values that the coordtransform libraries publish for this point.
@pytest.mark.parametrize(
    ("crs", "given", "expected"),
    [
        ("GCJ-02", "116.41024449916938,39.91640428150164", (116.404, 39.915)),
        ("bd09", "116.41662724378733,39.922699552216216", (116.404, 39.915)),
        ("gcj02", "-3.6835,40.4153", (-3.6835, 40.4153)),
        ("EPSG:3857", "1113194.9079327357,1118889.9748579597", (10, 10)),
        ("32630", "500000,0.0", (-3, 0)),
    ],
)
def test_other_coordinate_systems(read, crs, given, expected):
    result = read(f"{HEADER}a,1710403200,{given}\na,1710403201,0,0\n", crs=crs)
    assert result.fixes[0][2:] == pytest.approx(expected, abs=1.1e-7)
    assert result.tally.set_aside == {"position at (0, 0)": 1}


def test_a_coordinate_system_that_does_not_fit(read, refusal):
    assert "seems to hold degrees" in refusal(INPUTS / "expected.csv", crs="EPSG:25830")
    with pytest.raises(SettingsError, match="EPSG:999999"):
        read(INPUTS / "expected.csv", crs="EPSG:999999")
    assert "--crs gcj02" in read("用户,时间,经度(GCJ-02),纬度\na,1710403200,116,39\n").warnings


def test_a_swap_that_leaves_most_rows_in_range_gives_a_warning(read):
    rows = "a,1710403200,40.4,-3.7\n" * 6 + "b,1710403200,39.9,116.4\n" * 2
    assert "swapped" in read(HEADER + rows).warnings


STAYS = "person,place,lat,lon,start,end\n"


def test_a_stay_stands_for_each_minute_and_its_end(read):
    result = read(STAYS + "a,Bar Sol,1,2,14/03/2024 09:00,14/03/2024 09:02:30\n", **MADRID)
    assert [time[11:] for time in result.times] == ["08:00:00", "08:01:00", "08:02:00", "08:02:30"]
    assert result.stated == [True] * 4
    assert (result.tally.stay_rows, result.tally.stay_fixes) == (1, 4)


@pytest.mark.parametrize(
    "table",
    [
        "user,x,y,date,from,to\na,1,2,2024-03-14,23:00,1:00 am\n",
        "user,x,y,start_date,start_time,end_date,end_time\na,1,2,2024-03-14,23:00,2024-03-15,01:00\n",
        "user,x,y,time,until\na,1,2,2024-03-14 23:00,2024-03-15 01:00\n",
    ],
)
def test_a_stay_over_midnight(read, table):
    times = read(table).times
    assert (len(times), times[0], times[-1]) == (121, "2024-03-14T23:00:00", "2024-03-15T01:00:00")


def test_long_stays_come_in_bounded_chunks(read):
    result = read(STAYS + "a,,1,2,2024-01-01T00:00Z,2024-02-20T00:00Z\n" * 3, chunk_fixes=50_000)
    assert result.tally.fixes == 3 * (50 * 1440 + 1)


def test_fixes_and_stays_in_one_table(read, refusal):
    header = "user,x,y,timestamp,start,end\n"
    mixed = read(header + "a,1,2,1710400000,,\na,1,2,,1710403200,1710403260\n")
    assert mixed.stated == [False, True, True]
    both = header + "a,1,2,1710400000,1710403200,1710403260\n"
    assert "--columns" in refusal(both)
    assert read(both, columns="timestamp=timestamp").stated == [False]
    assert read(both, columns="start=start").stated == [True, True]


@pytest.mark.parametrize(
    ("period", "reason"),
    [
        ("2024-03-14 09:00,", "stay without an end"),
        ("2024-03-14 09:00,2024-03-14 08:00", "ends before it starts"),
        ("2023-03-14 09:00,2024-03-14 10:00", "longer than 60 days"),
        ("2024-03-14,2024-03-15", "without a time of day"),
        (",2024-03-14 09:00", "no time"),
    ],
)
def test_faulty_stays(refusal, period, reason):
    assert reason in refusal(f"{STAYS}a,,1,2,{period}\n")
