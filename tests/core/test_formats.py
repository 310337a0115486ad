"""What an earlier release stored opens whole. A new format adds a backup and keeps the old ones."""

from pathlib import Path

import pandas as pd
import pytest

import sicd_core
from sicd_core.store.schema import FORMAT
from tests.builders import MIDNIGHT, cases_of, every, together, track

SECONDS = every(300, 3600) + MIDNIGHT - 1800
# Each backup holds these invented fixes, one spike beside them, and a registered case of 007.
# From format 2 on, they state an accuracy, and a later delivery of other positions is displaced.
CLEAN = together(
    track("007", SECONDS, east=SECONDS - MIDNIGHT),
    track("Zoë 王", SECONDS + 150, east=SECONDS + 150 - MIDNIGHT, north=9),
    track("near", SECONDS, east=SECONDS - MIDNIGHT, north=20),
)


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_store_of_each_format_opens_and_takes_more_data(sicd, version):
    sicd("restore", Path(__file__).with_name(f"format-{version}.zip"))
    sicd("doctor")
    pd.testing.assert_frame_equal(sicd_core.export()[list(CLEAN)], CLEAN, check_dtype=False)
    assert sicd_core.status()["noise"] == 1
    assert "007" in sicd("cases", "list").stdout
    assert sicd_core.ingest(CLEAN).stored == 0
    contacts = sicd_core.screen(cases_of("007")).contacts.set_index("person_id")
    assert contacts["basis"].to_dict() == {"Zoë 王": "estimated", "near": "recorded"}
    assert contacts.loc["near", "exposure_minutes"] == 60
