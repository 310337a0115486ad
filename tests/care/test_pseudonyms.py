import io
import json

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sicd_core
from sicd_core import SicdError
from sicd_core.model.cases import Case
from sicd_core.model.fixes import MAX_ID_BYTES
from sicd_core.privacy.pseudonyms import revealed, stored_case, stored_id
from sicd_core.settings import load_settings
from tests.builders import every, track
from tests.care import village

OTHER_KEY = village.KEY[::-1]
NAMES = set(village.fixes()["person_id"])


def keyed(key=village.KEY):
    return load_settings(pseudonym_key=key)


@pytest.fixture
def hidden(home, batches, monkeypatch):
    monkeypatch.setenv("SICD_PSEUDONYM_KEY", village.KEY)
    sicd_core.ingest([batches.first, batches.second])
    return home


@given(st.text(min_size=1, max_size=18))
def test_a_pseudonym_is_a_stable_id_that_only_its_key_maps_back(person_id):
    pseudonym = stored_id(person_id, keyed())
    assert revealed(pseudonym, keyed()) == person_id
    assert stored_id(pseudonym, keyed()) == pseudonym
    assert (
        revealed(pseudonym, keyed(OTHER_KEY)) == pseudonym != stored_id(person_id, keyed(OTHER_KEY))
    )
    assert stored_id(person_id, load_settings()) == person_id


def test_the_form_of_a_pseudonym_is_part_of_the_store_format():
    assert stored_id("007", keyed("x" * 32)) == "p_Crz-Hc9ipc1-0CsHAoNoPTTPPSGssnUX"
    assert len(stored_id("x" * 72, keyed())) <= MAX_ID_BYTES
    with pytest.raises(SicdError, match="longer than 72 bytes"):
        stored_id("x" * 73, keyed())


@pytest.mark.parametrize(
    ("case_id", "stored"),
    [("a.b", "{}"), ("a.b#2", "{}#2"), ("2024-17", "2024-17"), ("a-b", "a-b")],
)
def test_only_a_default_case_id_is_hidden(case_id, stored):
    case = stored_case(Case(case_id, "a.b"), keyed())
    assert case.case_id == stored.format(stored_id("a.b", keyed()))
    assert stored_case(case, keyed()) == case


def test_no_raw_id_is_kept_and_the_list_maps_back(sicd, hidden, batches, tmp_path):
    naive = track("alice", every(60, 600))
    naive["timestamp"] = naive["timestamp"].dt.tz_localize(None)  # so that a warning names the file
    naive.to_csv(tmp_path / "alice.csv", index=False)
    assert "alice.csv" in sicd("ingest", tmp_path / "alice.csv").stderr
    sicd("cases", "add", "alice")
    sicd("screen", batches.cases, "--out", report := hidden / "reports" / "all")
    sicd("query", "alice", "--out", hidden / "reports" / "one")
    sicd("export", "--person-id", "alice", "--out", hidden / "one.csv")
    sicd("backup", "--out", hidden / "sicd.zip")
    assert str(tmp_path / "alice.csv") not in sicd("forget", "farid").output

    kept = [path.read_bytes().decode("latin-1") for path in hidden.rglob("*") if path.is_file()]
    everything = village.raw_documents() + "".join(kept)
    assert not [secret for secret in (*NAMES, village.KEY) if secret in everything]

    mapped = pd.read_csv(io.StringIO(sicd("reveal", report / "contacts.csv").output))
    expected = pd.read_csv(io.StringIO(batches.after[1]))
    columns = ["case_id", "person_id", "exposure_minutes"]
    assert sorted(mapped[columns].values.tolist()) == expected[columns].values.tolist()
    assert str(tmp_path / "alice.csv") in sicd("forget", "alice").output
    assert sicd_core.status()["people"] == len(NAMES) - 2


def test_ingesting_an_export_gives_the_same_store(hidden, new_store):
    copy = new_store()
    sicd_core.ingest(sicd_core.export(), **copy)
    assert village.state(**copy) == village.state()


@pytest.mark.parametrize(("key", "words"), [("", "is not set"), (OTHER_KEY, "not the right one")])
def test_a_missing_or_different_key_is_refused(sicd, hidden, batches, monkeypatch, key, words):
    before = village.raw_documents()
    with monkeypatch.context() as patch:
        patch.setenv("SICD_PSEUDONYM_KEY", key)
        for command in (
            ["ingest", batches.first],
            ["screen", batches.cases, "--out", hidden / "report"],
            ["cases", "add", "alice"],
            ["forget", "alice"],
            ["doctor"],
        ):
            output = sicd(*command, fails=True).output
            assert "SICD_PSEUDONYM_KEY" in output and words in output
    assert village.raw_documents() == before
    assert "alice" not in (hidden / "audit.jsonl").read_text()


def test_a_key_is_free_only_while_the_store_is_empty(sicd, home):
    for key in (village.KEY, OTHER_KEY, None):
        assert sicd_core.status(pseudonym_key=key)["people"] == 0
    sicd("cases", "add", "alice")
    with pytest.raises(SicdError, match="holds raw ids"):
        sicd_core.ingest(track("alice", 0), pseudonym_key=village.KEY)


def test_the_key_is_never_shown(sicd, monkeypatch):
    monkeypatch.setenv("SICD_PSEUDONYM_KEY", village.KEY)
    assert village.KEY not in sicd("settings").output
    monkeypatch.setenv("SICD_PSEUDONYM_KEY", "hunter2")
    output = sicd("status", fails=True).output
    assert "at least 32 characters" in output and "hunter2" not in output


def test_reveal(sicd, home, monkeypatch, tmp_path):
    pseudonyms = [stored_id(person_id, keyed()) for person_id in ("=1+1", "Núñez, Ana")]
    assert "SICD_PSEUDONYM_KEY" in sicd("reveal", *pseudonyms, fails=True).output
    monkeypatch.setenv("SICD_PSEUDONYM_KEY", OTHER_KEY)
    assert "not a pseudonym of this" in sicd("reveal", *pseudonyms, fails=True).output

    monkeypatch.setenv("SICD_PSEUDONYM_KEY", village.KEY)
    assert sicd("reveal", *pseudonyms).output == "=1+1\nNúñez, Ana\n"
    pd.DataFrame({"person_id": pseudonyms, "x": -3.5}).to_csv(tmp_path / "calls.csv", index=False)
    sicd("reveal", tmp_path / "calls.csv", "--out", out := tmp_path / "named.csv")
    assert pd.read_csv(out).values.tolist() == [["'=1+1", -3.5], ["Núñez, Ana", -3.5]]
    assert "holds no pseudonym" in sicd("reveal", out, fails=True).output
    log = sicd("audit", "--json").output.splitlines()
    assert [json.loads(line)["action"] for line in log] == ["reveal", "reveal"]
