"""Users' copies of the release's dags/ and plugins/ run on today's package, in their old home."""

import shutil

from tests.promises import observe
from tests.promises.release import INPUTS, SEEN, broken

THEN = SEEN["airflow"]


def test_old_copies_run_and_todays_keep_their_ids_and_routes(old_home, unpack, tmp_path):
    home, airflow = old_home("plain"), {"AIRFLOW_HOME": str(tmp_path / "airflow")}
    # Dated back, so that it is an earlier day's report whenever this runs.
    earlier = next(home.glob("reports/nightly-*")).rename(
        home / "reports/nightly-2024-03-16-020000"
    )
    (home / "inbox").mkdir(exist_ok=True)
    shutil.copy(INPUTS / "late.csv", home / "inbox")

    with_old = observe.run_script("own_airflow.py", unpack("copies"), *THEN["runs"], **airflow)
    assert not broken(THEN, with_old)
    tonight = max(home.glob("reports/nightly-*"))
    assert tonight != earlier
    assert observe.recorded_contacts(tonight) == observe.recorded_contacts(earlier)
    known = {row["person_id"] for row in observe.rows(earlier / "call-list.csv")}
    calls = observe.rows(tonight / "call-list.csv")
    assert {row["change"] for row in calls if row["person_id"] in known} == {""}

    with_new = observe.run_script("own_airflow.py", observe.HERE.parents[1], **airflow)
    assert not broken(THEN | {"runs": None}, with_new)
