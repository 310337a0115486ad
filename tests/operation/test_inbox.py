import os
import shutil
import threading
import time

import pytest

from sicd_core.base.errors import SicdError
from sicd_core.operation.freshness import inbox_warnings
from sicd_core.operation.inbox import Inbox
from sicd_core.operation.intake import publish_inbox, read_inbox
from sicd_core.operation.notify import notify
from sicd_core.settings import load_settings
from sicd_core.store.status import status
from tests.builders import every, track
from tests.operation.live import free_port

WALK = track("a", every(60, 540))


@pytest.fixture
def settings(home):
    return load_settings(settle_seconds=0)


@pytest.fixture
def inbox(settings):
    return Inbox(settings.inbox_dir)


def names(paths):
    return sorted(path.name for path in paths)


def take(settings, run_id="run"):
    return publish_inbox(read_inbox(settings, run_id), settings, run_id)


def test_hidden_and_unfinished_files_are_left_alone(inbox):
    (inbox.folder / "folder").mkdir()
    for name in ("a.csv", ".b.csv", "~$c.xlsx", "d.csv.part", "Thumbs.db", "folder/e.TMP"):
        (inbox.folder / name).write_text("x")
    assert [arrival.path.name for arrival in inbox.settled(0)] == ["a.csv"]
    assert names(inbox.waiting()) == ["a.csv", "d.csv.part", "folder"]


def test_a_copy_that_has_stalled_is_not_taken(inbox):
    with (inbox.folder / "a.csv").open("w"):
        assert inbox.settled(0) == []
    assert len(inbox.settled(0)) == 1


def test_a_growing_file_is_left_and_does_not_hold_up_a_finished_one(inbox):
    growing, done = inbox.folder / "growing.csv", threading.Event()
    growing.touch()
    (inbox.folder / "whole.csv").touch()

    def copy():
        while not done.wait(0.01):
            os.utime(growing, (0, 0))  # as a tool does that keeps the original's date

    threading.Thread(target=copy).start()
    try:
        assert [arrival.path.name for arrival in inbox.settled(1.5)] == ["whole.csv"]
    finally:
        done.set()


def test_a_new_file_is_waited_for(inbox):
    (inbox.folder / "a.csv").touch()
    [arrival] = inbox.settled(0.5)
    assert time.time() - arrival.changed >= 0.5


def test_files_move_only_once_their_fixes_are_stored(settings, inbox):
    WALK.to_csv(inbox.folder / "a.csv", index=False)
    receipt = read_inbox(settings, "run")
    assert names(inbox.waiting()) == ["a.csv"]
    publish_inbox(receipt, settings, "run")
    assert (inbox.waiting(), status(settings)["fixes"]) == ([], 10)


def test_files_stay_if_the_staged_data_was_deleted(settings, inbox):
    WALK.to_csv(inbox.folder / "a.csv", index=False)
    receipt = read_inbox(settings, "run")
    shutil.rmtree(settings.staging_dir)
    with pytest.raises(SicdError, match="stay in the inbox"):
        publish_inbox(receipt, settings, "run")
    assert names(inbox.waiting()) == ["a.csv"]


def test_a_file_replaced_after_it_was_read_is_read_again(settings, inbox):
    WALK.head(4).to_csv(inbox.folder / "a.csv", index=False)
    receipt = read_inbox(settings, "first")
    WALK.to_csv(inbox.folder / "a.csv", index=False)
    publish_inbox(receipt, settings, "first")
    take(settings)
    assert status(settings)["fixes"] == 10


def test_two_runs_may_take_the_same_file(settings, inbox):
    WALK.to_csv(inbox.folder / "a.csv", index=False)
    receipts = {run_id: read_inbox(settings, run_id) for run_id in ("one", "two")}
    for run_id, receipt in receipts.items():
        publish_inbox(receipt, settings, run_id)
    assert names((inbox.folder / "done").iterdir()) == ["a.csv"]
    assert status(settings)["fixes"] == 10


def test_a_name_that_comes_each_day_overwrites_nothing(settings, inbox):
    for day in range(3):
        track("a", day * 86_400).to_csv(inbox.folder / "a.csv", index=False)
        take(settings, f"day {day}")
    assert names((inbox.folder / "done").iterdir()) == ["2-a.csv", "3-a.csv", "a.csv"]


def test_each_bad_file_is_rejected_with_its_reason(settings, inbox):
    bad = {
        "empty.csv": b"",
        "photo.jpg": b"\xff\xd8\xff\xe0" + bytes(range(256)),
        "short.parquet": WALK.to_parquet()[:200],
        "wrong-cases.csv": b"person_id,onset_date\na,soon\n",
    }
    for name, content in bad.items():
        (inbox.folder / name).write_bytes(content)
    (inbox.folder / "lost.csv").symlink_to("nowhere")
    WALK.to_csv(inbox.folder / "walk.csv", index=False)
    assert take(settings)["stored"] == 10
    assert names(inbox.rejected()) == sorted([*bad, "lost.csv"])
    for name in bad:
        assert name in (inbox.folder / f"rejected/{name}.reason.txt").read_text()
    [warning] = inbox_warnings(inbox)
    assert all(name in warning for name in bad)


def test_good_files_are_not_rejected_when_the_store_is_down(settings, inbox):
    (inbox.folder / "cases.csv").write_text("person_id\na\n")
    down = f"mongodb://127.0.0.1:{free_port()}/?serverSelectionTimeoutMS=50"
    with pytest.raises(SicdError, match="cannot be reached"):
        read_inbox(settings.replace(mongo_uri=down), "run")
    assert names(inbox.waiting()) == ["cases.csv"]


def test_a_dead_webhook_is_logged_without_its_address(settings, caplog):
    notify(settings.replace(notify_url=f"http://127.0.0.1:{free_port()}/secret"), "Hello.")
    assert "did not take the message" in caplog.text
    assert "secret" not in caplog.text
