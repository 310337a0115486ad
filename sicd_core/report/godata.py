"""godata-contacts.xlsx, for "Import contacts" in WHO Go.Data 2.50.3.

The headers are properties of its contact and relationship models, which its importer matches by
name, and the values are its default reference data. Go.Data takes one exposure with a contact.
"""

from datetime import date, datetime
from pathlib import Path

import pandas as pd

from sicd_core.report.calls import Call, Priority
from sicd_core.report.content import Report
from sicd_core.report.sheets import write_sheets

COLUMNS = (
    "firstName",
    "lastName",
    "documents[].type",
    "documents[].number",
    "dateOfReporting",
    "riskLevel",
    "riskReason",
    "persons[].id",
    "dateOfFirstContact",
    "contactDate",
    "contactDateEstimated",
    "certaintyLevelId",
    "comment",
)
_REFERENCE = "LNG_REFERENCE_DATA_CATEGORY_"
_RISK = {
    Priority.HIGH: "3_HIGH",
    Priority.MEDIUM: "2_MEDIUM",
    Priority.LOW: "1_LOW",
    Priority.CHECK: "UNCLASSIFIED",
}


def write(report: Report, folder: Path) -> None:
    contacts = [_contact(report, call) for call in report.calls if call.pairs[0].generation == 1]
    table = pd.DataFrame(contacts, columns=COLUMNS)
    write_sheets(folder / "godata-contacts.xlsx", {"Contacts": table})


def _contact(report: Report, call: Call) -> dict[str, str]:
    met = [pair for pair in call.pairs if pair.generation == 1]
    doubtful = call.estimated or call.priority is Priority.CHECK
    first = min(pair.first_contact for pair in met)
    return {
        "firstName": "",
        "lastName": "",
        "documents[].type": f"{_REFERENCE}DOCUMENT_TYPE_EXTERNAL_ID",
        "documents[].number": call.person_id,
        "dateOfReporting": _day(report.created.astimezone(report.zone).date()),
        "riskLevel": f"{_REFERENCE}RISK_LEVEL_{_RISK[call.priority]}",
        "riskReason": call.reason,
        "persons[].id": met[0].case_id,
        "dateOfFirstContact": _day(datetime.fromtimestamp(first, report.zone).date()),
        "contactDate": _day(call.last_contact.date()),
        "contactDateEstimated": "true" if call.estimated else "false",
        # Never high: only an interview confirms a contact.
        "certaintyLevelId": f"{_REFERENCE}CERTAINTY_LEVEL_{'1_LOW' if doubtful else '2_MEDIUM'}",
        "comment": "Found from location data. Cases: " + "; ".join(pair.case_id for pair in met),
    }


def _day(day: date) -> str:
    return f"{day}T00:00:00.000Z"
