"""sormas-contacts.csv, for the contact import of SORMAS 1.103.

Its importer wants a row of entity names, then a row of property paths, then a row for each
contact, which there is one person's exposure to one case.
"""

import csv
import io
from datetime import datetime
from pathlib import Path

from sicd_core.report.calls import Call, Pair, Priority, priority_of, reason_for
from sicd_core.report.content import Report
from sicd_core.report.csv_files import inert, write_for_spreadsheet

COLUMNS = (
    "person.externalId",
    "person.firstName",
    "person.lastName",
    "person.sex",
    "caseIdExternalSystem",
    "disease",
    "region",
    "district",
    "reportDateTime",
    "multiDayContact",
    "firstContactDate",
    "lastContactDate",
    "contactClassification",
    "highPriority",
    "description",
)


def write(report: Report, folder: Path) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, COLUMNS)
    writer.writerow({name: "Person" if "." in name else "Contact" for name in COLUMNS})
    writer.writeheader()
    for call in report.calls:
        writer.writerows(
            _contact(report, call, pair) for pair in call.pairs if pair.generation == 1
        )
    # The importer's CSV parser takes a backslash for an escape.
    write_for_spreadsheet(folder / "sormas-contacts.csv", text.getvalue().replace("\\", "\\\\"))


def _contact(report: Report, call: Call, pair: Pair) -> dict[str, str]:
    form = "%d/%m/%Y" if report.settings.sormas_dates == "day-first" else "%m/%d/%Y"
    first, last = (
        datetime.fromtimestamp(time, report.zone).date()
        for time in (pair.first_contact, pair.last_exposure)
    )
    reason = reason_for(pair, report.settings)
    return {
        "person.externalId": inert(call.person_id),
        "person.sex": "UNKNOWN",
        "caseIdExternalSystem": inert(pair.case_id),
        "reportDateTime": report.created.astimezone(report.zone).strftime(form),
        "multiDayContact": str(first < last).lower(),
        "firstContactDate": first.strftime(form) if first < last else "",
        "lastContactDate": last.strftime(form),
        "contactClassification": "UNCONFIRMED",
        "highPriority": str(priority_of(pair, report.settings) is Priority.HIGH).lower(),
        "description": f"Person {call.person_id}, from location data. {reason} Last on {last}.",
    }
