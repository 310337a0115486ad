"""The form for a case. All of it is checked, and only then is anything registered."""

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from sicd_core.base.errors import InputError
from sicd_core.casework.fields import FieldError
from sicd_core.casework.places import list_places
from sicd_core.desk.access import Visitor
from sicd_core.desk.forms import MEGABYTE, Form, too_large
from sicd_core.desk.work import dag_runs, own_tracks
from sicd_core.desk.work.own_tracks import STAY_FIELDS, ToldStay
from sicd_core.model.cases import Case
from sicd_core.operation import register, shelf, uploads
from sicd_core.privacy import audit
from sicd_core.privacy.pseudonyms import stored_case
from sicd_core.settings import Settings
from sicd_core.store.server.connection import connect

NO_DATA = "anyway"  # the box by which a case with nothing to screen yet is confirmed


def typed_stays(form: Form) -> list[dict[str, str]]:
    """The rows of stays that are not blank."""
    rows = zip(*(form.each(f"stay_{name}") for name in STAY_FIELDS), strict=False)
    return [dict(zip(STAY_FIELDS, row, strict=True)) for row in rows if any(row)]


def form_values(case: Case, settings: Settings) -> dict[str, str]:
    """What gives this case when typed, with times as a browser's field wants them."""
    values = register.case_values(case, settings)
    return values | {
        name: f"{datetime.fromisoformat(values[name]):%Y-%m-%dT%H:%M:%S}"
        for name in ("start", "end")
        if values[name]
    }


def submit(form: Form, visitor: Visitor, old: Case | None = None) -> str | None:
    """Add a case or correct `old`, and return its run's id. With None, `form` has the mistakes."""
    settings = visitor.settings
    dag_runs.check_ready(shelf.NEW_CASE)
    with connect(settings), uploads.new_upload(settings) as folder:
        values, case = _values(form, old, settings), None
        with form.checking("person_id"):
            if old:
                case = register.check_correction(old.case_id, values, settings)
            else:
                case = _new(values, settings)
        _check_tracks(form, case, _stays(form, case, settings), folder, settings)
        if case and not form.errors:
            with form.checking(""), audit.acting_as(visitor.name):
                return _register(case, old, values, folder, visitor)
        uploads.discard(folder.name, settings)
        return None


def _values(form: Form, old: Case | None, settings: Settings) -> dict[str, str]:
    """All fields of a new case. Of a correction, those that differ from what the form showed."""
    typed = {name: form[name] for name in register.FIELDS}
    if old is None:
        return typed
    shown = form_values(old, settings)
    return {
        name: text
        for name, text in typed.items()
        # A browser leaves out seconds that are zero.
        if name != "case_id" and shown[name] not in (text, f"{text}:00")
    }


def _new(values: Mapping[str, str], settings: Settings) -> Case:
    case = register.check_new_case(values, settings)
    case_id = stored_case(case, settings).case_id
    if any(entry.case.case_id == case_id for entry in register.list_cases(settings)):
        raise FieldError(
            {"case_id": "This case is registered. Correct it in the list, or give a new number."}
        )
    return case


def _stays(form: Form, case: Case | None, settings: Settings) -> list[ToldStay]:
    rows, stays = typed_stays(form), []
    known = list_places(settings) if rows else []
    for number, row in enumerate(rows):
        with form.checking("position", prefix=f"stay-{number}-"):
            stays.append(own_tracks.told_stay(row, case, known, settings))
    return stays


def _check_tracks(
    form: Form, case: Case | None, stays: list[ToldStay], folder: Path, settings: Settings
) -> None:
    """Leave the export and the stays in the folder, if they can be read."""
    if case is None:
        return
    export, doubt = form.file("export"), None
    if stays:
        with form.checking("stays"):
            path = own_tracks.write_stays(stays, folder)
            own_tracks.fixes_in_window(path, "The list of stays", case, settings)
    if export:
        with form.checking("export"):
            if (export.size or 0) > settings.upload_megabytes * MEGABYTE:
                raise InputError(too_large(settings.upload_megabytes))
            path = own_tracks.write_export(export.file, export.filename or "", folder)
            if not own_tracks.fixes_in_window(path, "This file", case, settings):
                doubt = "export", "None of this file's positions is in the case's window."
    elif not typed_stays(form) and (why := own_tracks.why_unknown(case.person_id, settings)):
        doubt = "person_id", why
    if doubt and not form[NO_DATA]:
        form.errors[doubt[0]] = doubt[1]
        form.errors[NO_DATA] = "If this is right, and data may come later, tick this box."


def _register(
    case: Case,
    old: Case | None,
    values: Mapping[str, str],
    folder: Path,
    visitor: Visitor,
) -> str:
    settings = visitor.settings
    if old:
        case = register.correct_case(old.case_id, values, settings)
    else:
        register.add_cases([case], settings, reopen=True)
    parameters = _parameters(stored_case(case, settings), settings)
    parameters["track_file"] = folder.name if any(folder.iterdir()) else None
    return dag_runs.start(shelf.NEW_CASE, parameters, visitor.name)


def _parameters(case: Case, settings: Settings) -> dict[str, Any]:
    values = {name: text for name, text in register.case_values(case, settings).items() if text}
    times = values.keys() & {"start", "end"}
    return values | {name: datetime.fromisoformat(values[name]).isoformat() for name in times}
