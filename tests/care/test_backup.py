import pytest

import sicd_core
from tests.builders import track
from tests.care import village


@pytest.fixture
def saved(sicd, filled, tmp_path):
    sicd("cases", "add", "alice", "--case-id", "2024-17")
    sicd("backup", "--out", tmp_path / "sicd.zip")
    return tmp_path / "sicd.zip"


@pytest.fixture
def move_to(monkeypatch):
    def move(store):
        monkeypatch.setenv("SICD_HOME", str(store["home"]))
        monkeypatch.setenv("SICD_MONGO_URI", store.get("mongo_uri", ""))

    return move


def test_a_restored_store_is_the_same_and_goes_on(sicd, saved, batches, new_store, move_to):
    status, register = sicd_core.status(), sicd("cases", "list").output
    move_to(new_store())
    sicd("restore", saved)
    assert (sicd_core.status(), sicd("cases", "list").output) == (status, register)
    assert village.state() == batches.after
    assert "  backup  " in sicd("audit").output
    assert sicd_core.ingest(batches.first).stored == 0
    assert sicd_core.ingest(track("gus", 0)).stored == 1


def test_casework_is_saved_restored_and_erased_with_the_rest(sicd, home, new_store, move_to):
    (home / "phones.csv").write_text("person_id,name,phone\nbruno,Bruno Example,600000001\n")
    (home / "calls.csv").write_text("case_id,person_id,outcome\nC-1,carmen,not a contact\n")
    sicd("directory", "import", home / "phones.csv")
    sicd("outcomes", "import", home / "calls.csv")
    sicd("backup", "--out", home / "sicd.zip")
    move_to(new_store())
    for _ in range(2):
        sicd("restore", home / "sicd.zip")
    assert village.raw_documents().count("600000001") == 1
    assert "entries of the directory: 1" in sicd("forget", "bruno").output
    assert "outcomes of calls: 1" in sicd("forget", "carmen").output
    assert not [word for word in ("bruno", "carmen") if word in village.raw_documents()]


def test_a_new_home_holds_no_byte_of_someone_forgotten(sicd, filled, embedded, move_to, tmp_path):
    sicd("forget", "bruno")
    sicd("backup", "--out", tmp_path / "sicd.zip")
    move_to(embedded)
    sicd("restore", tmp_path / "sicd.zip")
    files = [path for path in embedded["home"].glob("db/**/*") if path.is_file()]
    found = {name for path in files for name in (b"alice", b"bruno") if name in path.read_bytes()}
    assert found == {b"alice"}


def test_replacing_must_be_asked_for_and_keeps_cases_and_erasures(sicd, saved):
    sicd_core.ingest(track("gus", 0))
    sicd("cases", "add", "dmitri")
    sicd("forget", "alice")
    assert "--replace" in sicd("restore", saved, fails=True).output
    assert "Erased again 1" in sicd("restore", saved, "--replace").output
    left = village.raw_documents()
    assert ("alice" in left, "gus" in left, "bruno" in left) == (False, False, True)
    assert "dmitri" in sicd("cases", "list").output


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-40],
        lambda data: data[:9000] + bytes([data[9000] ^ 1]) + data[9001:],
        lambda data: b"",
        lambda data: b"PK\5\6" + bytes(18),
    ],
    ids=["cut short", "one bit", "empty", "another archive"],
)
def test_a_damaged_backup_restores_nothing(sicd, saved, new_store, move_to, damage):
    saved.write_bytes(damage(saved.read_bytes()))
    move_to(new_store())
    assert f"{saved} is damaged" in sicd("restore", saved, fails=True).output
    assert village.raw_documents() == "[]"


def test_an_empty_store_does_not_overwrite_a_backup(sicd, saved, new_store, move_to):
    good = saved.read_bytes()
    move_to(new_store())
    assert "empty" in sicd("backup", "--out", saved, fails=True).output
    assert saved.read_bytes() == good


def test_a_backup_needs_its_key(sicd, home, batches, new_store, move_to, monkeypatch):
    monkeypatch.setenv("SICD_PSEUDONYM_KEY", village.KEY)
    sicd("ingest", batches.first)
    sicd("backup", "--out", home / "sicd.zip")
    before = village.state()
    move_to(new_store())
    with monkeypatch.context() as patch:
        patch.delenv("SICD_PSEUDONYM_KEY")
        assert "SICD_PSEUDONYM_KEY" in sicd("restore", home / "sicd.zip", fails=True).output
    sicd("restore", home / "sicd.zip")
    assert village.state() == before
