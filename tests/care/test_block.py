from pathlib import Path

import pandas as pd
import pytest

import sicd_core
from tests.builders import every, together, track
from tests.care import village

FEED = together(track("alice", every(60, 600)), track("bruno", every(60, 600), north=9))


def people():
    return sicd_core.status()["people"]


@pytest.fixture
def move_to(monkeypatch):
    def move(store):
        for name, value in store.items():
            monkeypatch.setenv(f"SICD_{name.upper()}", str(value))

    return move


@pytest.mark.parametrize("key", ["", village.KEY], ids=["raw ids", "pseudonyms"])
def test_a_blocked_person_stays_out_and_unnamed_until_unblocked(sicd, home, monkeypatch, key):
    monkeypatch.setenv("SICD_PSEUDONYM_KEY", key)
    sicd_core.ingest(FEED)
    sicd("forget", "bruno", "--block")
    unusable = together(track("alice", 700), track("bruno", 700)).assign(latitude=99)
    summary = sicd_core.ingest(together(FEED, unusable))
    assert (people(), summary.set_aside["of a blocked person"]) == (1, 11)
    assert summary.rows_read == summary.stored + sum(summary.set_aside.values())
    assert pd.read_csv(Path(summary.set_aside_folder, "rows.csv"))["person_id"].tolist() == [
        "alice"
    ]
    assert not sicd_core.ingest(track("bruno", 900)).deliveries

    sicd("forget", "bruno")
    files = "".join(path.read_text("latin-1") for path in home.rglob("*") if path.is_file())
    assert "bruno" not in files + village.raw_documents()
    assert "not blocked" in sicd("unblock", "alice", fails=True).stderr
    sicd("unblock", "bruno")
    assert sicd_core.ingest(FEED).stored == 11


def test_a_block_goes_with_a_backup(sicd, home, new_store, move_to, tmp_path):
    sicd_core.ingest(FEED)
    sicd("forget", "bruno", "--block")
    sicd("backup", "--out", tmp_path / "sicd.zip")
    move_to(new_store())
    sicd("forget", "alice", "--block")  # under another salt
    assert "Erased again 1" in sicd("restore", tmp_path / "sicd.zip").stdout
    assert sicd_core.ingest(FEED).set_aside == {"of a blocked person": 22}
    assert people() == 0


def test_what_was_blocked_or_lifted_since_a_backup_is_so_after_restoring_it(
    sicd, home, new_store, move_to, tmp_path
):
    sicd_core.ingest(FEED)
    sicd("cases", "add", "dmitri")
    sicd("forget", "carmen", "--block")
    sicd("backup", "--out", tmp_path / "sicd.zip")
    for person in ("bruno", "dmitri"):
        sicd("forget", person, "--block")
    sicd("unblock", "carmen")
    move_to(new_store() | {"home": home})  # the database is lost, and the audit log is not
    sicd("restore", tmp_path / "sicd.zip")
    sicd_core.ingest(together(FEED, track("carmen", 0)))
    assert set(sicd_core.export()["person_id"]) == {"alice", "carmen"}
    left = village.raw_documents() + sicd("audit").stdout
    assert "bruno" not in left and "dmitri" not in village.raw_documents()
