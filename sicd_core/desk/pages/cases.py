"""Cases: list, add, correct and close."""

import time

from fastapi import APIRouter, HTTPException, Request, Response

from sicd_core.casework.directory import look_up
from sicd_core.casework.places import list_places
from sicd_core.desk.access import Investigator, Visitor, opaque
from sicd_core.desk.forms import Form, Posted, PostedWithFile
from sicd_core.desk.rendering import DESK, go_to, page
from sicd_core.desk.work import case_form, dag_runs
from sicd_core.desk.work.listing import PeopleSearch, paged
from sicd_core.operation import register, shelf
from sicd_core.privacy import audit
from sicd_core.store.casework.cases import Entry
from sicd_core.store.server.connection import connect

router = APIRouter(prefix="/cases")


@router.get("")
def list_cases(
    request: Request, visitor: Investigator, view: str = "active", start: int = 0
) -> Response:
    return _list(request, visitor, view, start, "")


@router.post("")
def search_cases(request: Request, visitor: Investigator, form: Posted) -> Response:
    return _list(request, visitor, "active", form.number("start"), form["search"])


@router.get("/new")
def new_case(request: Request, visitor: Investigator) -> Response:
    return _form(request, visitor, Form(), None)


@router.post("/from-call")
def new_case_from_call(request: Request, visitor: Investigator, form: Posted) -> Response:
    return _form(request, visitor, Form.of({"person_id": form["person_id"]}), None)


@router.post("/new")
def add_case(request: Request, visitor: Investigator, form: PostedWithFile) -> Response:
    return _submit(request, visitor, form, None)


@router.get("/{handle}")
def show_case(handle: str, request: Request, visitor: Investigator) -> Response:
    entry = _find(handle, visitor)
    audit.record(visitor.settings, "open case", visitor.name, person_id=entry.case.person_id)
    values = case_form.form_values(entry.case, visitor.settings)
    return _form(request, visitor, Form.of(values), entry)


@router.post("/{handle}")
def correct_case(
    handle: str, request: Request, visitor: Investigator, form: PostedWithFile
) -> Response:
    return _submit(request, visitor, form, _find(handle, visitor))


@router.post("/{handle}/close")
def close_case(handle: str, visitor: Investigator, form: Posted) -> Response:
    case_id, ruled_out = _find(handle, visitor).case.case_id, form["how"] == "ruled_out"
    register.close_cases([case_id], visitor.settings, ruled_out=ruled_out, actor=visitor.name)
    return go_to(f"{DESK}/cases/{handle}")


def _handle(entry: Entry) -> str:
    return opaque("case", entry.case.case_id)


def _find(handle: str, visitor: Visitor) -> Entry:
    for entry in register.list_cases(visitor.settings):
        if _handle(entry) == handle:
            return entry
    raise HTTPException(404, "There is no such case. It may have been purged.")


def _submit(request: Request, visitor: Visitor, form: Form, entry: Entry | None) -> Response:
    if run_id := case_form.submit(form, visitor, entry.case if entry else None):
        return go_to(f"{DESK}/runs/{shelf.NEW_CASE}/{run_id}")
    return _form(request, visitor, form, entry)


def _form(request: Request, visitor: Visitor, form: Form, entry: Entry | None) -> Response:
    settings = visitor.settings
    return page(
        request,
        "case.html",
        form.status,
        form=form,
        entry=entry,
        handle=_handle(entry) if entry else "new",
        state=entry and entry.state(time.time(), settings.active_days),
        stays=case_form.typed_stays(form),
        places=list_places(settings),
    )


def _list(request: Request, visitor: Visitor, view: str, start: int, text: str) -> Response:
    settings, now = visitor.settings, time.time()

    def state(entry: Entry) -> str:
        return entry.state(now, settings.active_days)

    with connect(settings):
        entries = sorted(register.list_cases(settings), key=lambda entry: -entry.registered)
        if text:
            search = PeopleSearch(text, [entry.case.person_id for entry in entries], settings)
            shown = paged(entries, lambda e: search.finds(e.case.person_id, e.case.case_id), start)
        else:
            shown = paged(entries, lambda entry: view == "all" or state(entry) == "active", start)
        details = look_up(settings, [entry.case.person_id for entry in shown.rows])
    audit.record(settings, "open cases", visitor.name, cases=len(shown.rows))
    return page(
        request,
        "cases.html",
        shown=shown,
        details=details,
        counts={"active": sum(state(entry) == "active" for entry in entries), "all": len(entries)},
        view=None if text else "all" if view == "all" else "active",
        search=text,
        state=state,
        handle=_handle,
        runs=dag_runs.progress(shelf.NEW_CASE),
    )
