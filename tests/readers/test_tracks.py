"""JSON and XML formats."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sicd_core.readers.files import sources
from sicd_core.readers.formats import json_stream
from tests.readers.helpers import FIX, INPUTS, WALK

POINTS = [{"time": f"{time}Z", "lon": lon, "lat": lat} for _, time, lon, lat in WALK]
LINE = [[lon, lat, 650] for *_, lon, lat in WALK]
TIMES = [point["time"] for point in POINTS]
E7 = {"latitudeE7": 404153000, "longitudeE7": -36835000}


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"user": "007", **properties}}


SHAPES = {
    "records": [{"user_id": "007", **point} for point in POINTS],
    "wrapped": {"exported": {"date": "2024-04-01"}, "user_id": "007", "data": {"items": POINTS}},
    "by person": [{"id": "007", "track": [{"id": n, **p} for n, p in enumerate(POINTS)]}],
    "with a last position": [{"user": "007", **POINTS[-1], "history": POINTS}],
    "nested": [
        {"device": "007", "timestamp": p["time"], "coords": {"latitude": p["lat"], "lng": p["lon"]}}
        for p in POINTS
    ],
    "mongodb": [
        {"user": "007", "time": time, "where": {"type": "Point", "coordinates": point}}
        for time, point in zip(TIMES, LINE, strict=True)
    ],
    "line": feature("LineString", LINE, coordTimes=TIMES),
    "lines": feature(
        "MultiLineString",
        [LINE[:2], LINE[2:]],
        coordinateProperties={"times": [TIMES[:2], TIMES[2:]]},
    ),
    "owntracks": {
        "locations": [{"_type": "location", "username": "007", **point} for point in POINTS],
        "waypoints": [{"_type": "waypoint", **POINTS[0]}],
    },
}


@pytest.mark.parametrize("shape", SHAPES)
def test_json_of_many_shapes(read, shape):
    result = read(json.dumps(SHAPES[shape]))
    assert result.fixes == WALK and not result.tally.set_aside


JSON_SAMPLES = sorted([*INPUTS.glob("walk/*.*json*"), *INPUTS.glob("walk/*.rec")])


@settings(max_examples=60)
@given(
    sample=st.sampled_from(
        [*JSON_SAMPLES, json.dumps(SHAPES["line"]), json.dumps(SHAPES["wrapped"])]
    ),
    buffer=st.integers(220, 900),
)
def test_json_larger_than_the_buffer(read, sample, buffer):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sources, "HEAD_BYTES", 200)
        patch.setattr(json_stream, "BUFFER", buffer)
        assert sorted(read(sample, person_id="007").fixes) == WALK


@pytest.mark.parametrize("name", ["Records.json", "points.geojson", "track.gpx", "track.kml"])
def test_a_file_cut_anywhere_is_refused(refusal, name):
    whole = (INPUTS / "walk" / name).read_bytes().strip()
    for size in range(200, len(whole), 13):
        assert "cut short" in refusal(whole[:size], person_id="007")


def test_broken_json_names_its_line(refusal):
    assert "line 3" in refusal('[\n{"lat": 1},\n{"lat": 1,},\n{"lat": 1}]')


def test_json_with_nan_and_text_for_numbers(read):
    rows = [POINTS[0] | {"lat": "40.4153"}, POINTS[1] | {"lat": float("nan")}]
    result = read(json.dumps(rows), person_id="007")
    assert result.fixes == [FIX] and result.tally.set_aside == {"no position": 1}


def test_semantic_history_journeys(read):
    journey = {
        "startLocation": E7,
        "endLocation": {},
        "duration": {"startTimestampMs": "1710403200000", "endTimestampMs": "1710403900000"},
        "waypointPath": {"waypoints": [{"latE7": 1, "lngE7": 1}]},
        "simplifiedRawPath": {
            "points": [{"latE7": 404156000, "lngE7": -36831000, "timestampMs": "1710403320000"}]
        },
    }
    result = read(json.dumps({"timelineObjects": [{"activitySegment": journey}]}), person_id="007")
    assert result.fixes == WALK[:2] and not any(result.stated)


def test_an_android_visit_leaves_out_the_visit_within_it(read):
    def visit(level, place):
        period = {"startTime": "2024-03-14T09:00:00+01:00", "endTime": "2024-03-14T09:02:00+01:00"}
        top = {"placeLocation": {"latLng": place}}
        return period | {"visit": {"hierarchyLevel": level, "topCandidate": top}}

    segments = [visit(0, "40.4153°, -3.6835°"), visit(1, "40.417°, -3.68°")]
    result = read(json.dumps({"semanticSegments": segments}), person_id="007")
    assert {fix[2:] for fix in result.fixes} == {FIX[2:]} and result.stated == [True] * 3


def test_timeline_edits(read):
    position = {"point": {"latE7": 404153000, "lngE7": -36835000}, "timestamp": TIMES[0]}
    edits = [
        {"rawSignal": {"signal": {"position": position | {"accuracyMm": accuracy}}}}
        for accuracy in (19_000, 900_000)
    ]
    assert read(json.dumps({"timelineEdits": edits}), person_id="007").fixes == [FIX]


def test_gpx_1_0_in_a_code_page(read):
    gpx = f"""<?xml version="1.0" encoding="GBK"?>
    <gpx version="1.0" xmlns="http://www.topografix.com/GPX/1/0"><name>散步</name>
    <wpt lat="1" lon="2"><time>{TIMES[1]}</time></wpt>
    <trk><trkseg><trkpt lat="40.4153" lon="-3.6835"><time> {TIMES[0]} </time></trkpt></trkseg></trk>
    </gpx>"""
    assert read(gpx.encode("gbk"), person_id="007").fixes == [FIX]
    waypoints_alone = gpx.replace("trkpt", "rtept").encode("gbk")
    assert read(waypoints_alone, person_id="007").fixes == [("007", WALK[1][1], 2, 1)]


def test_kml_placemarks(read):
    point = "<Point><coordinates>-3.6835,40.4153,0</coordinates></Point>"
    line = "<LineString><coordinates>1,2,0 3,4,0 5,6,0</coordinates></LineString>"
    span = f"<TimeSpan><begin>{TIMES[0]}</begin><end>{TIMES[1]}</end></TimeSpan>"
    stamp = f"<TimeStamp><when>{TIMES[0]}</when></TimeStamp>"
    marks = (point + stamp, span + point, line + span, point, f"<LookAt>{span}</LookAt>{point}")
    kml = "<kml>" + "".join(f"<Placemark>{mark}</Placemark>" for mark in marks) + "</kml>"
    result = read(kml, person_id="007")
    assert [fix[2] for fix in result.fixes] == [-3.6835] * 4 + [1, 5]
    assert result.stated == [False, True, True, True, False, False]


def test_a_kml_track_that_lost_a_time_is_refused(refusal):
    kml = (INPUTS / "walk/track.kml").read_text().replace(f"<when>{TIMES[1]}</when>", "")
    assert "can't be paired" in refusal(kml, person_id="007")
