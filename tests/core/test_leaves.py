"""What a leaf reads, drops and stages. None of it changes a finding."""

import numpy as np
import pandas as pd
import pytest

import sicd_core
from sicd_core.model.cases import Case
from sicd_core.pipeline.screening.stages import Screening, screen
from sicd_core.query.exposure import estimated_bounds, estimated_slot
from sicd_core.settings import load_settings
from sicd_core.store import rosters
from tests.builders import cases_of, every, together, track
from tests.core.ways import WAYS, reading

HOUR, DAY = 3600, 86_400


def noisy_phones(random):
    """A few buildings, long silences, spikes, and a first day with more people than the others."""
    tracks = []
    for person in range(24):
        steps = random.choice([1, 30, 400, 1100, 20_000], 160, p=[0.15, 0.3, 0.3, 0.22, 0.03])
        seconds = np.cumsum(steps)
        east = random.choice([0, 0, 0, 190, 900, 4000], 400)[seconds // 5000].astype(float)
        east += random.normal(0, 30, len(east)) + 30_000 * (random.random(len(east)) < 0.04)
        fixes = track(f"p{person}", seconds, east, random.normal(0, 30, len(east)))
        tracks.append(fixes if person < 12 else fixes[seconds < 15 * HOUR])
    return together(*tracks)


@pytest.mark.parametrize("bridge", [0, 1800])
@pytest.mark.parametrize("seed", range(3))
def test_blocks_and_tracks_give_the_same_findings_pruned_or_not(home, monkeypatch, seed, bridge):
    fixes = noisy_phones(np.random.default_rng(seed))
    assert sicd_core.ingest(fixes, chunk_fixes=300).stored < len(fixes)
    cases, settings = [Case(f"p{n}", f"p{n}") for n in range(6)], load_settings(bridge=bridge)
    settings = settings.replace(min_minutes=[15, 10, 20][seed], min_score=0, evidence="all")
    with reading("blocks"):
        expected = screen(cases, settings.replace(prune=False))
    assert len(expected.contacts) and expected.counts["blocks_read"]

    monkeypatch.setattr(rosters, "_PEOPLE_AT_ONCE", [3, 20, 10**6][seed])
    with reading("tracks"):
        found = screen(cases, settings.replace(chunk_fixes=700))
    assert not found.counts["blocks_read"]
    assert found.counts["scored"] < found.counts["candidates"]
    pd.testing.assert_frame_equal(found.contacts, expected.contacts, check_exact=True)
    pd.testing.assert_frame_equal(found.episodes, expected.episodes, check_exact=True)


@pytest.mark.parametrize("way", WAYS)
def test_a_pair_that_only_an_estimate_lists_keeps_its_one_recorded_match(home, way):
    case = track("case", every(1200, 4 * HOUR))
    quiet = track("quiet", [30, *every(1200, 4 * HOUR, since=1800)], north=3)
    passing = track("passing", [2340, 2400, 2460], east=[-600, 0, 600])
    sicd_core.ingest(together(case, quiet, passing))
    with reading(way):
        findings = sicd_core.screen(cases_of("case"))
    listed = findings.contacts[["person_id", "basis", "matched_fixes"]]
    assert listed.to_numpy().tolist() == [["quiet", "estimated", 1]]
    assert findings.counts["pruned"]["lemma_1"] == (way == "tracks")


def test_the_bound_on_estimated_time_is_never_too_low():
    random = np.random.default_rng(0)
    cases, keys = random.integers(0, 50, 3000), random.choice(random.integers(0, 2**63, 40), 3000)
    seconds = random.integers(0, 40_000, 3000)
    table = estimated_bounds(cases, keys, seconds)
    sums = pd.Series(seconds).groupby([cases, keys]).sum().clip(upper=DAY)
    bounds = np.array([table[estimated_slot(*pair, len(table))] for pair in sums.index])
    assert (bounds >= sums).all() and (bounds == sums).mean() > 0.5


def test_a_few_cases_read_blocks_and_many_read_tracks_in_one_leaf(home):
    seconds = every(900, 3 * DAY)
    town = (track(f"p{n}", seconds + n, east=3000 * (n // 2)) for n in range(40))
    sicd_core.ingest(together(*town), block_fixes=50)
    few = sicd_core.screen(cases_of("p0"), bridge=0).counts
    many = sicd_core.screen(cases_of(*(f"p{n}" for n in range(0, 40, 2))), bridge=0).counts
    assert few["blocks_read"] > 0 and few["fixes_read"] < many["fixes_read"] / 2
    assert (many["blocks_read"], many["leaves"], many["pairs"]) == (0, 1, 20)


@pytest.mark.parametrize(
    ("given", "towns_a_leaf"), [({}, 1), ({"bridge": 0}, 4), ({"sft_resolution": 6}, 4)]
)
def test_with_estimates_a_leaf_is_a_town_and_not_some_hours_of_all(home, given, towns_a_leaf):
    towns = (track(f"p{n}", every(900, 3 * DAY), east=20_000 * n) for n in range(4))
    sicd_core.ingest(together(*towns))
    with Screening.once(load_settings(leaf_size=1, max_leaves=4, **given)) as run:
        leaves = range(run.plan([Case(f"p{n}", f"p{n}") for n in range(4)]))
        assert [len(set(run.windows(leaf)["west"])) for leaf in leaves] == [towns_a_leaf] * 4


def test_the_fixes_read_include_those_for_the_estimates(home):
    stored = sicd_core.ingest(together(*(track(who, every(60, HOUR)) for who in "ab"))).stored
    with reading("blocks"):
        recorded = sicd_core.screen(cases_of("a"), bridge=0).counts["fixes_read"]
        assert sicd_core.screen(cases_of("a")).counts["fixes_read"] == 2 * recorded + stored


@pytest.mark.parametrize(("chunk_fixes", "on_disk"), [(10**6, False), (1, True)])
def test_a_run_in_one_process_stages_fixes_only_when_memory_is_short(home, chunk_fixes, on_disk):
    sicd_core.ingest(together(*(track(who, every(60, HOUR)) for who in ("case", "mate"))))
    with Screening.once(load_settings(chunk_fixes=chunk_fixes)) as run:
        run.join_leaves(run.plan([Case("case", "case")]))
        assert (run.folder / "units").exists() == on_disk
        assert run.conclude().contacts["person_id"].tolist() == ["mate"]
    assert not run.folder.exists()
