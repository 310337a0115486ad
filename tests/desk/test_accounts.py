"""`sicd accounts`."""

import json
import re

import pytest

from sicd_core.desk.accounts import Accounts, Role
from sicd_core.privacy import audit
from sicd_core.settings import load_settings


def printed_password(result):
    return re.search(r"Password: (\S+)", result.stdout)[1]


def test_an_account_is_added_listed_reset_and_removed(sicd, home):
    accounts = Accounts(load_settings())
    first = printed_password(sicd("accounts", "add", "núria.p", "--role", "investigator"))
    assert accounts.check("núria.p", first).role is Role.INVESTIGATOR
    assert accounts.check("núria.p", first + " ") is accounts.check("other", first) is None
    listed = json.loads(sicd("accounts", "list", "--json").stdout)
    assert listed == [{"name": "núria.p", "role": "investigator"}]

    sicd("accounts", "reset", "núria.p", "--password-stdin", input="a long one of my own\n")
    assert accounts.check("núria.p", "a long one of my own")
    assert not accounts.check("núria.p", first)
    kept = "".join(path.read_text() for path in home.iterdir() if path.is_file())
    assert first not in kept
    assert "of my own" not in kept
    assert accounts.file.stat().st_mode & 0o777 == 0o600

    sicd("accounts", "remove", "núria.p")
    assert "no personal account" in sicd("accounts", "list").stdout
    actions = [entry["action"] for entry in audit.entries(load_settings())]
    assert actions == ["add account", "set password", "remove account"]


@pytest.mark.parametrize("name", ["ANA", "admin", "Scheduler", "", "a b", "../x", "a\n", "x" * 65])
def test_a_name_that_is_taken_or_odd_is_refused(sicd, home, name):
    (home / "accounts.json").write_text('{"ana": {"role": "official", "salt": "", "scrypt": ""}}')
    assert "name" in sicd("accounts", "add", name, "--role", "operator", fails=True).stderr
    assert sicd("accounts", "list").stdout == "ana  official\n"


def test_other_mistakes_change_nothing(sicd, home):
    short = ["add", "ana", "--role", "official", "--password-stdin"]
    assert "at least 12" in sicd("accounts", *short, input="short\n", fails=True).stderr
    assert "no personal account" in sicd("accounts", "remove", "ana", fails=True).stderr
    assert not (home / "accounts.json").exists()
    (home / "accounts.json").write_text("[")
    assert "is damaged" in sicd("accounts", "list", fails=True).stderr
