import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sicd_core.model.tracks import FIX, LEAD
from sicd_core.preprocess.segmentation import SEGMENT
from sicd_core.store import codec

FIXES = st.lists(
    st.tuples(
        st.integers(0, 2**32),
        st.integers(-180 * 10**7, 180 * 10**7),
        st.integers(-90 * 10**7, 90 * 10**7),
        st.integers(0, 3),
        st.just(0) | st.integers(0, 65_535),
    ),
    min_size=1,
).map(sorted)


@given(FIXES, st.data())
def test_a_leg_survives_encoding_and_cut_bytes_are_noticed(rows, data):
    fixes, led = np.array(rows, FIX), len(rows) > 1 and data.draw(st.booleans())
    stops = sorted(data.draw(st.sets(st.integers(1 + led, len(rows)))) | {len(rows)})
    starts = [led, *stops[:-1]]
    segments = [
        (0, max(start - 1, 0), start, stop) for start, stop in zip(starts, stops, strict=True)
    ]
    encoded, _ = codec.encode(
        codec.Segmented(np.array([0, len(stops)]), np.array(segments, SEGMENT), fixes),
        with_accuracy=True,
    )
    counts = np.array([len(stops)]), np.array([len(rows)])

    decoded = codec.decode([encoded.tobytes()], *counts)
    fixes["flags"][0] |= LEAD * led
    assert (decoded.segments.tolist(), decoded.fixes.tolist()) == (segments, fixes.tolist())
    cut = encoded[: data.draw(st.integers(0, len(encoded) - 1))].tobytes()
    with pytest.raises(codec.DamagedStore):
        codec.decode([cut], *counts)


@given(st.lists(FIXES, min_size=1, max_size=5), st.data())
def test_tracks_are_decoded_from_one_buffer_in_any_order(tracks, data):
    sizes = np.array([len(rows) for rows in tracks])
    fixes = np.array([row for rows in tracks for row in rows], FIX)
    encoded, ends = codec.encode_tracks(np.append(0, sizes.cumsum()), fixes)
    order = np.array(data.draw(st.permutations(range(len(tracks)))))
    counts = np.ones(len(order), int), sizes[order]

    decoded = codec.decode_at(encoded, ends[order], ends[order + 1], *counts)
    assert decoded.fixes.tolist() == [row for n in order for row in tracks[n]]
    with pytest.raises(codec.DamagedStore):
        codec.decode_at(encoded[:-1], ends[order], ends[order + 1], *counts)


def test_a_track_without_accuracy_has_the_bytes_of_format_1():
    fixes = np.array([(3, 1, -1, 1, 0), (5, 1, 63, 0, 0)], FIX)
    assert codec.encode_tracks(np.array([0, 2]), fixes)[0].tolist() == [2, 25, 2, 1, 16, 0, 128, 1]


def test_every_change_of_one_byte_is_refused_or_gives_segments_that_tile_the_fixes():
    fixes = np.array([(60 * n, 900 * n, -7 * n, 0, 40 * n) for n in range(5)], FIX)
    segments = np.array([(0, 0, 1, 3), (0, 2, 3, 5)], SEGMENT)
    leg, _ = codec.encode(codec.Segmented(np.array([0, 2]), segments, fixes), with_accuracy=True)
    refused, accepted = 0, []
    for at, byte in np.ndindex(len(leg), 256):
        changed = leg.copy()
        changed[at] = byte
        try:
            accepted.append(codec.decode([changed.tobytes()], np.array([2]), np.array([5])))
        except codec.DamagedStore:
            refused += 1
    assert refused > 256 and len(accepted) > 256
    for first, second in (decoded.segments for decoded in accepted):
        assert 0 == first["lead"] <= first["start"] < first["stop"] <= second["start"]
        assert first["stop"] - 1 == second["lead"] < second["start"] < second["stop"] == 5
