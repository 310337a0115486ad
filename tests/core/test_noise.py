import numpy as np
import pandas as pd
import pytest

import sicd_core
from tests.builders import MIDNIGHT, every, seconds_of, together, track

WALK = every(10, 600)


def removed(fixes, **settings):
    sicd_core.ingest(fixes, **settings)
    return sorted(set(seconds_of(fixes)) - set(seconds_of(sicd_core.export())))


def walk_with_jumps(at, metres=5000.0, seconds=WALK):
    north = np.zeros(len(seconds))
    north[np.isin(seconds, at)] = metres
    return track("a", seconds, east=1.4 * (seconds - seconds[0]), north=north)


@pytest.mark.parametrize(
    "spikes",
    [[300], [300, 310, 320], [0], [0, 10], [600], [10], [10, 20, 30], [590], [300, 320], [0, 30]],
    ids=str,
)
def test_spikes_go_and_nothing_else(home, spikes):
    assert removed(walk_with_jumps(spikes)) == spikes


def test_a_scattered_run_goes(home):
    assert removed(walk_with_jumps([300, 310, 320], [4000, -9000, 20_000])) == [300, 310, 320]


def test_a_spike_of_a_phone_that_reports_rarely_goes(home):
    assert removed(walk_with_jumps([3000], 900_000, every(600, 6000))) == [3000]


def test_a_bad_first_fix_after_a_long_gap_goes(home):
    assert removed(walk_with_jumps([9000], seconds=np.append(WALK, WALK + 9000))) == [9000]


def test_zero_turns_the_filter_off(home):
    assert removed(walk_with_jumps([300]), max_speed=0) == []


@pytest.mark.parametrize("max_speed", [100, 30])
def test_a_train_at_300_km_an_hour_stays_despite_gps_error(home, max_speed):
    seconds = every(1, 1800)
    error = np.random.default_rng(0).normal(0, 10, (2, len(seconds)))
    train = track("a", seconds, east=83.3 * seconds + error[0], north=error[1])
    assert removed(train, max_speed=max_speed) == []


@pytest.mark.parametrize(("before", "after"), [(30, 30), (1, 30), (30, 1), (1, 1), (3, 2)])
def test_both_ends_of_a_flight_stay(home, before, after):
    departure = track("a", -60 * np.arange(before))
    arrival = track("a", 3600 + 60 * np.arange(after), east=800_000)
    assert removed(together(departure, arrival)) == []


def test_a_flight_there_and_back_stays(home):
    away = track("a", 3400, east=600_000)
    assert removed(together(track("a", WALK), away, track("a", WALK + 6200))) == []


def test_fixes_taken_in_flight_stay(home):
    seconds = every(60, 7200)
    assert removed(track("a", seconds, east=240 * np.clip(seconds - 600, 0, 6000))) == []


def test_two_phones_under_one_id_both_stay(home):
    assert removed(track("a", WALK[:60], east=np.arange(60) % 2 * 9000)) == []


def test_a_later_file_clears_a_fix_that_looked_like_noise(home):
    sicd_core.ingest(together(track("a", WALK), track("a", 610, north=5000)))
    assert sicd_core.status()["noise"] == 1
    sicd_core.ingest(track("a", WALK + 620, north=5000))
    assert 610 in seconds_of(sicd_core.export())


@pytest.mark.parametrize("seed", range(8))
def test_the_split_of_the_input_does_not_matter_and_an_export_is_already_clean(seed, new_store):
    random = np.random.default_rng(seed)
    seconds = MIDNIGHT + np.unique(random.integers(-900, 900, 120))
    spikes = [*random.choice(seconds, 10), seconds[seconds >= MIDNIGHT][0]]
    fixes = walk_with_jumps(spikes, random.choice([-40_000, 60_000], len(set(spikes))), seconds)
    whole, by_delivery, again = new_store(), new_store(), new_store()

    sicd_core.ingest(fixes, **whole)
    clean = sicd_core.export(**whole)
    assert sorted({*seconds} - {*seconds_of(clean)}) == sorted(set(spikes))
    delivery = (seconds >= MIDNIGHT) if seed % 2 else random.integers(0, 3, len(fixes))
    for number in random.permutation(np.unique(delivery)):
        sicd_core.ingest(fixes[delivery == number], **by_delivery)
    sicd_core.ingest(clean, **again)
    for store in (by_delivery, again):
        pd.testing.assert_frame_equal(sicd_core.export(**store), clean)
