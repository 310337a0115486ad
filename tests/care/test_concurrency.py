"""One process is frozen at a step while another runs from start to end."""

import os
import signal

import pandas as pd

import sicd_core
from tests.care import village
from tests.care.victims import spread_over


def in_the_store(steps, count):
    """Steps at which the process talks to MongoDB, and so holds no lock of its own."""
    numbers = [number for number, step in enumerate(steps) if not step.startswith("os.")]
    return [numbers[at] for at in spread_over([steps[number] for number in numbers], count)]


def test_a_screening_during_an_ingest_sees_all_of_the_batch_or_none(start, half_filled, batches):
    ingest, seen = ["ingest", batches.second], set()
    for step in in_the_store(start(ingest, **half_filled()).steps, 8):
        store = half_filled()
        frozen = start(ingest, step, **store)
        seen.add(village.contacts(**store))
        assert frozen.resume().status == 0, frozen.output
        assert village.contacts(**store) == batches.after[1]
    assert seen == {batches.before[1], batches.after[1]}


def test_a_screening_keeps_the_data_that_it_began_with(start, half_filled, batches, tmp_path):
    store = half_filled()
    screen = ["screen", batches.cases, "--formats", "csv", "--out"]
    steps = start([*screen, tmp_path / "undisturbed"], **store).steps
    frozen = start([*screen, tmp_path / "frozen"], steps.index("after insert leases") + 2, **store)
    sicd_core.ingest(batches.second, **store)
    assert frozen.resume().status == 0
    undisturbed, disturbed = (
        tmp_path / name / "contacts.csv" for name in ("undisturbed", "frozen")
    )
    assert disturbed.read_bytes() == undisturbed.read_bytes()


def test_two_ingests_at_once_lose_nothing(start, new_store, batches):
    ingest = ["ingest", batches.second]
    for step in in_the_store(start(ingest, **new_store()).steps, 8):
        store = new_store()
        frozen = start(ingest, step, **store)
        sicd_core.ingest(batches.first, **store)
        assert frozen.resume().status == 0, frozen.output
        assert village.state(**store) == batches.after


def test_four_ingests_race_to_start_one_server(start, embedded, batches, tmp_path):
    racers = []
    for number in range(4):
        village.fixes()[number::4].to_csv(path := tmp_path / f"{number}.csv", index=False)
        racers.append(start(["ingest", path], 0, **embedded))
    for racer in racers:
        os.kill(racer.pid, signal.SIGCONT)
    assert [racer.wait().status for racer in racers] == [0] * 4
    assert village.state(**embedded) == batches.after


def test_an_ingest_under_way_cannot_bring_back_a_forgotten_person(start, half_filled, batches):
    ingest, outcomes = ["ingest", batches.second], set()
    steps = start(ingest, **half_filled()).steps
    # From the first staged file on. An ingest that begins later is a new decision to store them.
    begun = [number for number, step in enumerate(steps) if step == "os.rename"][1]
    for step in spread_over(steps[begun:], 8):
        store = half_filled()
        frozen = start(ingest, begun + step, **store)
        assert start(["forget", "bruno"], **store).status == 0
        outcomes.add(failed := frozen.resume().status)
        assert "Traceback" not in frozen.output
        assert "bruno" not in village.raw_documents(**store), step
        assert not list(store["home"].glob("staging/*"))
        if not failed:
            whole = sicd_core.export(**batches.store)
            assert len(sicd_core.export(**store)) == (whole["person_id"] != "bruno").sum()
    assert outcomes == {0, 1}


def test_an_ingest_that_is_clearing_up_is_not_failed_by_forget(start, half_filled, batches):
    ingest = ["ingest", batches.second]
    steps = start(ingest, **half_filled()).steps
    for step in [number for number, name in enumerate(steps) if name == "os.rmdir"][-4:]:
        store = half_filled()
        frozen = start(ingest, step, **store)
        assert start(["forget", "bruno"], **store).status == 0
        assert frozen.resume().status == 0, frozen.output
        assert not list(store["home"].glob("staging/*"))


def test_forget_keeps_what_an_ingest_commits_meanwhile(start, half_filled, batches):
    store = half_filled()
    frozen = start(["forget", "bruno"], "before update catalog", **store)
    sicd_core.ingest(batches.second, **store)
    assert frozen.resume().status == 0
    whole = sicd_core.export(**batches.store)
    others = whole[whole["person_id"] != "bruno"].reset_index(drop=True)
    pd.testing.assert_frame_equal(sicd_core.export(**store), others)


def test_a_withdrawal_keeps_what_an_ingest_commits_meanwhile(
    start, half_filled, new_store, batches
):
    alone = new_store()
    sicd_core.ingest(batches.second, **alone)
    # The second time, the ingest sends the withdrawn file again, and changes no partition.
    for sent, expected in (
        (batches.second, village.state(**alone)),
        (batches.first, batches.before),
    ):
        store = half_filled()
        frozen = start(["deliveries", "withdraw", 1], "before update catalog", **store)
        sicd_core.ingest(sent, **store)
        assert frozen.resume().status == 0
        assert village.state(**store) == expected


def test_a_file_sent_again_is_stored_though_its_original_is_withdrawn_meanwhile(
    start, half_filled, batches
):
    store = half_filled()
    frozen = start(["ingest", batches.first], "before update catalog", **store)
    assert start(["deliveries", "withdraw", 1], **store).status == 0
    assert frozen.resume().status == 0
    assert village.state(**store) == batches.before


def test_a_backup_during_an_ingest_is_of_one_moment(
    start, half_filled, new_store, batches, tmp_path
):
    store, restored = half_filled(), new_store()
    frozen = start(["backup", "--out", tmp_path / "new" / "sicd.zip"], "os.mkdir", **store)
    assert "after insert leases" in frozen.steps
    sicd_core.ingest(batches.second, **store)
    assert frozen.resume().status == 0
    assert start(["restore", tmp_path / "new" / "sicd.zip"], **restored).status == 0
    assert village.state(**restored) == batches.before
