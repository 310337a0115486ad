import pytest

from sicd_core.settings import load_settings
from sicd_core.store.server.connection import connect


@pytest.fixture(params=["raw ids", "pseudonyms"])
def settings(request, home, monkeypatch):
    """An empty store, once without a pseudonym key and once with one."""
    if request.param == "pseudonyms":
        monkeypatch.setenv("SICD_PSEUDONYM_KEY", "k" * 32)
    with connect(load_settings()):
        yield load_settings()


@pytest.fixture
def everything_stored(settings):
    """Gives all documents as one text."""

    def dump():
        with connect(settings) as db:
            return repr([list(db[name].find()) for name in sorted(db.list_collection_names())])

    return dump


@pytest.fixture
def table(tmp_path):
    """Writes lines to a file."""

    def write(*lines, name="table.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding="utf-8")
        return tmp_path / name

    return write
