"""Whatever is dropped in the inbox goes where it belongs, and never stops the night."""

import errno
import json
import os
import socket
import subprocess
import sys
from datetime import UTC, datetime
from pathlib import Path

import pytest

from sicd_core.care.deliveries import list_deliveries, withdraw
from sicd_core.casework.load import load_casework
from sicd_core.operation import intake, register, shelf
from sicd_core.operation.feeds import in_settings_terms
from sicd_core.operation.freshness import inbox_warnings
from sicd_core.operation.inbox import Inbox
from sicd_core.operation.reporting import shelve_report
from sicd_core.operation.run import Run
from sicd_core.pipeline.screening.stages import Screening
from sicd_core.settings import load_settings
from sicd_core.store.status import status
from tests.builders import every, track

WALK = track("a", every(60, 1740))
OTHER = WALK.assign(person_id="b", latitude=WALK.latitude + 0.00003)
LATIN_1 = os.fsdecode("año".encode("latin-1"))


@pytest.fixture
def settings(home):
    return load_settings(settle_seconds=0, formats="csv")


@pytest.fixture
def inbox(settings):
    return Inbox(settings.inbox_dir)


@pytest.fixture
def take(settings, caplog):
    """Runs an ingest, and checks that all that Airflow would keep of it is text."""

    def run():
        caplog.set_level("INFO")
        receipt = intake.read_inbox(settings, "run")
        summary = intake.publish_inbox(receipt, settings, "run")
        json.dumps([receipt, summary, caplog.text], ensure_ascii=False).encode()
        return receipt

    return run


def reasons(inbox):
    return {path.name: Path(f"{path}.reason.txt").read_text() for path in inbox.rejected()}


def night(settings, day, kind=shelf.NIGHTLY):
    run = Run(settings, "dag", str(day), datetime(2024, 3, day, 2, tzinfo=UTC), "scheduler")
    screening = Screening(settings, run.key)
    cases = register.active_cases(datetime.now(UTC), settings)
    for leaf in range(screening.plan(cases, "irjq")):
        screening.join_leaf(leaf)
    screening.merge()
    return shelve_report(run, kind).parent


def bind_socket(path):
    with socket.socket(socket.AF_UNIX) as listener, pytest.MonkeyPatch.context() as patch:
        patch.chdir(path.parent)  # a socket's path must be short
        listener.bind(path.name)


def folder_that_leads_back(path):
    path.mkdir()
    (path / "up").symlink_to(path.parent)


UNUSABLE = {
    "pipe.csv": os.mkfifo,
    "socket.csv": bind_socket,
    "loop.csv": lambda path: path.symlink_to(path.name),
    "home": lambda path: path.symlink_to(path.parent.parent),
    "folder": folder_that_leads_back,
    "done": Path.touch,
    "rejected": Path.touch,
    "sicd.toml": Path.touch,
    f"{LATIN_1}\n.csv": Path.touch,
    "長" * 83 + ".csv": Path.touch,
}


@pytest.mark.parametrize("name", UNUSABLE, ids=lambda name: ascii(name)[:20])
def test_an_unusable_item_is_rejected_and_the_rest_go_on(settings, inbox, take, name):
    UNUSABLE[name](inbox.folder / name)
    WALK.to_csv(inbox.folder / "walk.csv", index=False)
    assert take()["rejected"] == len(reasons(inbox)) == 1
    assert (inbox.waiting(), status(settings)["fixes"]) == ([], 30)
    assert inbox_warnings(inbox)[0].encode().startswith(b"Rejected")


@pytest.mark.parametrize("stem", [LATIN_1, "x" * 247], ids=["latin-1", "long"])
def test_a_good_file_is_stored_whatever_its_name(settings, inbox, take, stem):
    for _ in range(2):
        (inbox.folder / f"{stem}.csv").write_text(WALK.to_csv(index=False) + "a,never,1,1\n")
        (inbox.folder / f"{stem}.parquet").write_bytes(OTHER.to_parquet())
        (inbox.folder / f"{stem}.txt").write_text("person_id\na\na\n")
        assert stem[:3] not in str(take())
    assert (inbox.waiting(), inbox.rejected(), status(settings)["fixes"]) == ([], [], 60)
    assert len(list((inbox.folder / "done").iterdir())) == 6
    assert "a,b," in (night(settings, 15) / "contacts.csv").read_text()


def test_what_may_not_be_read_stops_nothing(settings, inbox):
    for folder in ("shut", "open", "open/shut"):
        (inbox.folder / folder).mkdir()
    for name in ("good.csv", "shut.csv", "shut/a.csv", "open/shut/a.csv"):
        WALK.to_csv(inbox.folder / name, index=False)
    shut = [inbox.folder / name for name in ("shut.csv", "shut", "open/shut")]
    for path in shut:
        path.chmod(0)
    script = """
from sicd_core.operation.intake import publish_inbox, read_inbox
from sicd_core.settings import load_settings
settings = load_settings(settle_seconds=0)
publish_inbox(read_inbox(settings, "run"), settings, "run")"""
    as_anyone = ["setpriv", "--bounding-set=-dac_override,-dac_read_search"] * (os.getuid() == 0)
    subprocess.run([*as_anyone, sys.executable, "-c", script], check=True)
    assert status(settings)["fixes"] == 30
    assert "Permission denied" in reasons(inbox)["shut.csv"]
    # A folder that may not be written cannot be moved either.
    assert (sorted(reasons(inbox)), inbox.waiting()) == (["open", "shut.csv"], [shut[1]])
    assert "Still in the inbox: shut." in inbox_warnings(inbox)[1]
    for path in (shut[1], inbox.folder / "rejected/open/shut"):
        path.chmod(0o700)


@pytest.fixture
def trap(inbox, monkeypatch):
    """Makes something happen when bad.csv is about to be read."""
    WALK.to_csv(inbox.folder / "bad.csv", index=False)
    OTHER.to_csv(inbox.folder / "good.csv", index=False)
    table_kind = intake.table_kind

    def set_to(fault):
        def sprung(path, settings):
            if path.name == "bad.csv" and isinstance(fault, BaseException):
                raise fault
            if path.name == "bad.csv":
                fault(path)
            return table_kind(path, settings)

        monkeypatch.setattr(intake, "table_kind", sprung)

    return set_to


@pytest.mark.parametrize(
    "fault", [KeyError("40.41678"), MemoryError(), PermissionError(errno.EACCES, "Denied")]
)
def test_a_file_that_breaks_a_reader_is_rejected(settings, inbox, take, trap, caplog, fault):
    trap(fault)
    take()
    assert status(settings)["fixes"] == 30
    assert "could not be read" in reasons(inbox)["bad.csv"]
    assert "40.41678" not in caplog.text


def test_a_file_that_vanishes_is_passed_over(settings, inbox, take, trap):
    trap(Path.unlink)
    assert (take()["rejected"], inbox.rejected(), status(settings)["fixes"]) == (0, [], 30)


def test_a_file_that_kills_the_task_twice_is_rejected(settings, inbox, take, trap):
    trap(SystemExit())
    for _ in range(2):
        with pytest.raises(SystemExit):
            take()
    take()
    assert "the task died" in reasons(inbox)["bad.csv"]
    assert status(settings)["fixes"] == 30
    trap(lambda path: None)
    (inbox.folder / "rejected/bad.csv").rename(inbox.folder / "bad.csv")
    take()
    assert status(settings)["fixes"] == 60


def test_the_next_run_deletes_what_a_killed_one_had_staged(settings, inbox, take):
    for name in ("a.csv", "b.csv"):
        WALK.to_csv(inbox.folder / name, index=False)
    script = """
import os, signal
from sicd_core.operation import intake
from sicd_core.settings import load_settings
table_kind = intake.table_kind
die = lambda: os.kill(os.getpid(), signal.SIGKILL)
intake.table_kind = lambda path, given: die() if path.stem == "b" else table_kind(path, given)
intake.read_inbox(load_settings(settle_seconds=0), "killed")"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == -9
    assert list(settings.staging_dir.glob("*killed*/**/*.arrow"))
    assert take()["rejected"] == 0
    assert (list(settings.staging_dir.glob("*killed*")), status(settings)["fixes"]) == ([], 30)


def test_a_full_disk_rejects_nothing_and_leaves_nothing_staged(settings, inbox, take, trap):
    OTHER.to_csv(inbox.folder / "a-first.csv", index=False)
    trap(OSError(errno.ENOSPC, "No space left on device"))
    for _ in range(3):
        with pytest.raises(OSError, match="No space"):
            take()
    assert (len(inbox.waiting()), list(settings.staging_dir.iterdir())) == (3, [])


def test_each_kind_of_table_goes_where_it_belongs(settings, inbox, take):
    WALK.to_csv(inbox.folder / "a.csv", index=False)
    OTHER.to_csv(inbox.folder / "b.csv", index=False)
    (inbox.folder / "c.csv").write_text("case_id,person_id\nC-1,a\nC-1,a\n")
    (inbox.folder / "d.csv").write_text("person_id,name,phone\nb,Bo Chen,0600\n")
    take()
    first = night(settings, 15)
    assert "Bo Chen" in (first / "call-list.csv").read_text()
    assert "repeat" in str(json.loads((first / "manifest.json").read_text())["warnings"])

    for name in ("call-list.csv", "contacts.csv"):
        (inbox.folder / name).write_bytes((first / name).read_bytes())
    (inbox.folder / "e.csv").write_text("case_id,person_id,outcome\nC-1,b,not a contact\n")
    (inbox.folder / "f.csv").write_text("name,latitude,longitude\nBar Sol,40.4,-3.7\n")
    take()
    assert set(reasons(inbox)) == {"call-list.csv", "contacts.csv"}
    assert [one.case.person_id for one in register.list_cases(settings)] == ["a"]
    assert [place.name for place in load_casework(settings).places] == ["Bar Sol"]
    assert "Done" in (night(settings, 16) / "call-list.csv").read_text()
    manifest = json.loads((night(settings, 17, shelf.NEW_CASE) / "manifest.json").read_text())
    assert manifest["title"] == "Case C-1, 17 March 2024 at 02:00"


def test_the_report_after_a_case_is_ruled_out_releases_its_contacts(settings, inbox, take):
    WALK.to_csv(inbox.folder / "a.csv", index=False)
    OTHER.to_csv(inbox.folder / "b.csv", index=False)
    (inbox.folder / "names.csv").write_text("person_id,name,phone\nb,Bo Chen,0600\n")
    for day, word in [(15, "confirmed"), (16, "discarded")]:
        (inbox.folder / "cases.csv").write_text(f"case_id,person_id,status\nC-1,a,{word}\n")
        take()
        report = night(settings, day)
    assert "Bo Chen" in (report / "released.csv").read_text()


@pytest.mark.parametrize("kind", [shelf.NEW_CASE, shelf.NIGHTLY])
def test_a_case_that_the_last_night_lacked_releases_its_contacts_once(settings, inbox, take, kind):
    WALK.to_csv(inbox.folder / "a.csv", index=False)
    OTHER.to_csv(inbox.folder / "b.csv", index=False)
    (inbox.folder / "names.csv").write_text("person_id,name,phone\nb,Bo Chen,0600\n")
    (inbox.folder / "cases.csv").write_text("case_id,person_id\nC-1,a\n")
    take()
    night(settings, 15, kind)
    if kind == shelf.NIGHTLY:
        register.close_cases(["C-1"], settings)
        night(settings, 16)
    register.close_cases(["C-1"], settings, ruled_out=True)
    assert "Bo Chen" in (night(settings, 17) / "released.csv").read_text()
    assert "Bo Chen" not in (night(settings, 18) / "released.csv").read_text()


def test_a_feed_has_its_own_settings_and_can_be_withdrawn_alone(settings, inbox, take):
    feed = inbox.folder / "telco"
    feed.mkdir()
    WALK.to_csv(inbox.folder / "app.csv", index=False)
    assert take()["rejected"] == 0
    (feed / "sicd.toml").write_text("")
    rows = "imsi,time,lat,lon\nb,03/04/2024 10:00:05,40.4,-3.7\n"
    (feed / "day.csv").write_text(rows)
    take()
    reason = reasons(inbox)["telco-day.csv"]
    assert 'date_order = "dmy"' in reason
    assert "inbox/telco/sicd.toml" in reason
    assert "--" not in reason

    (feed / "sicd.toml").write_text('date_order = "dmy"\ntimezone = "Asia/Tokyo"\n')
    (feed / "day.csv").write_text(rows)
    WALK.assign(person_id="c").to_csv(inbox.folder / "app.csv", index=False)
    take()
    assert status(settings)["last_fix"].startswith("2024-04-03T01:00:05")
    assert [path.name for path in feed.iterdir()] == ["sicd.toml"]
    [mistake] = [one for one in list_deliveries(settings) if "telco" in str(one["files"])]
    withdraw(mistake["id"], settings)
    assert status(settings)["fixes"] == 60


@pytest.mark.parametrize(
    "text", ['mongo_uri = "x"', 'timezone = "Mars"', "not toml", 'crs = "999999"']
)
def test_a_feed_with_bad_settings_stops_no_other(settings, inbox, take, text):
    (inbox.folder / "feed").mkdir()
    (inbox.folder / "feed/sicd.toml").write_text(text)
    WALK.to_csv(inbox.folder / "feed/a.csv", index=False)
    OTHER.to_csv(inbox.folder / "good.csv", index=False)
    take()
    assert "sicd.toml" in reasons(inbox)["feed-a.csv"]
    assert status(settings)["fixes"] == 30


def test_the_operator_is_told_of_a_file_that_contradicts_the_store(inbox, take, caplog):
    day = track("a", every(60, 43_200))
    for latitude in (day.latitude, day.latitude + 1):
        assert "contradicts" not in caplog.text
        day.assign(latitude=latitude).to_csv(inbox.folder / "day.csv", index=False)
        take()
    assert "A delivery contradicts what is stored" in caplog.text


def test_advice_names_settings_in_place_of_flags():
    advice = 'Pass --crs gcj02 or --crs bd09, pass --columns "start=a b", or give --timezone.'
    expected = (
        'Set `crs = "gcj02"` or `crs = "bd09"`, set `columns = "start=a b"`, or give `timezone`.'
    )
    assert in_settings_terms(advice) == expected
    advice = "Try --local-times, --axis-order lon-lat or --columns valid=,invalid=."
    expected = (
        'Try `local_times = true`, `axis_order = "lon-lat"` or `columns = "valid=,invalid="`.'
    )
    assert in_settings_terms(advice) == expected
