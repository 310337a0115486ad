"""A report's calls, read back for the desk."""

from datetime import date

import pytest

from sicd_core.base.errors import SicdError
from sicd_core.model.casework import Outcome
from sicd_core.report.open_calls import read_calls
from tests.report.builders import AWKWARD_IDS, NOON, findings, pair


def test_calls_come_in_the_order_of_the_list_with_their_encounters(write):
    out = write(findings(pair("C1", "007", 20), pair("C1", "7", 40), pair("C2", "007", 200)))
    first, second = read_calls(out)
    assert (first.person_id, first.priority.label, second.person_id) == ("007", "High", "7")
    assert [each.case_id for each in first.exposures] == ["C2", "C1"]
    assert first.follow_up_ends == date(2020, 3, 16)
    [encounter] = first.exposures[0].encounters
    assert (encounter.start, encounter.minutes) == (NOON.timestamp(), 200)
    assert first.last_contact == encounter.end

    reached = Outcome("C2", "007", "contact", encounter.end, encounter.end)
    assert first.exposures[0].settled_by([reached])
    assert not first.exposures[0].settled_by([])


def test_ids_come_back_as_they_were(write):
    calls = read_calls(write(findings(*(pair(name + "!", name) for name in AWKWARD_IDS))))
    met = {call.person_id: call.exposures[0] for call in calls}
    assert {name: (each.case_id, len(each.encounters)) for name, each in met.items()} == {
        name: (name + "!", 1) for name in AWKWARD_IDS
    }


def test_a_report_is_read_again_when_it_is_replaced(write):
    assert len(read_calls(write(findings()))) == 0
    assert len(read_calls(write(findings(pair())))) == 1


def test_a_report_that_is_gone_is_a_clear_error(tmp_path):
    with pytest.raises(SicdError, match="cannot be read"):
        read_calls(tmp_path)
