"""Calls: today's list, and what came of each call."""

import json
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Literal

from fastapi import APIRouter, HTTPException, Request, Response

from sicd_core.casework.directory import look_up
from sicd_core.casework.fields import checked_text
from sicd_core.casework.outcomes import LONGEST_NOTE, VERDICTS, record_outcome, retract_outcomes
from sicd_core.desk.access import Investigator, Visitor
from sicd_core.desk.forms import Form, Posted
from sicd_core.desk.rendering import DESK, go_to, page
from sicd_core.desk.work.listing import PeopleSearch, paged
from sicd_core.desk.work.worklist import Callee, worklist
from sicd_core.model.fixes import DAY
from sicd_core.operation import shelf
from sicd_core.privacy import audit
from sicd_core.store.server.connection import connect

View = Literal["open", "unanswered", "done"]

VIEWS: dict[View, Callable[[Callee], bool]] = {
    "open": lambda callee: callee.is_open,
    "unanswered": lambda callee: callee.unanswered,
    "done": lambda callee: not callee.is_open,
}
_WORDS = {"verdicts": VERDICTS, "longest_note": LONGEST_NOTE, "shelf": shelf}

router = APIRouter(prefix="/calls")


@router.get("")
def list_calls(
    request: Request, visitor: Investigator, view: View = "open", start: int = 0
) -> Response:
    return _list(request, visitor, view, start, "")


@router.post("")
def search_calls(request: Request, visitor: Investigator, form: Posted) -> Response:
    """Posted, because an address is logged and a name must not be."""
    return _list(request, visitor, "open", form.number("start"), form["search"])


@router.post("/record")
def record(request: Request, visitor: Investigator, form: Posted) -> Response:
    """An outcome is only ever added, so what a colleague recorded meanwhile stays."""
    topics = _ticked(form)
    if not topics:
        form.errors["about"] = "Tick at least one case that the call was about."
    if form["outcome"] not in VERDICTS:
        form.errors["outcome"] = "Choose what came of the call."
    with form.checking("note"):
        checked_text("note", form["note"], LONGEST_NOTE)
    with connect(visitor.settings):
        for case_id, until, shown in topics if not form.errors else ():
            record_outcome(
                case_id,
                form["person_id"],
                form["outcome"],
                visitor.settings,
                note=form["note"],
                covers_until=until,
                shown=shown,
                actor=visitor.name,
            )
        return _after(request, visitor, form)


@router.post("/undo")
def undo(request: Request, visitor: Investigator, form: Posted) -> Response:
    with connect(visitor.settings):
        with form.checking("undo"):
            retract_outcomes(form["undo"].split(), visitor.settings, actor=visitor.name)
        return _after(request, visitor, form)


def _ticked(form: Form) -> list[tuple[str, int, list[tuple[int, int]]]]:
    """Each case once, with the end of the last encounter that was on the page, and all of them."""
    ends: dict[str, int] = {}
    shown: dict[str, list[tuple[int, int]]] = defaultdict(list)

    def moment(given: int) -> int:
        return max(0, min(int(given), int(time.time()) + DAY))

    try:
        for case_id, until, *spans in map(json.loads, form.each("about")):
            ends[str(case_id)] = max(moment(until), ends.get(str(case_id), 0))
            shown[str(case_id)] += [(moment(start), moment(end)) for start, end in spans]
    except (ValueError, TypeError, OverflowError):
        raise HTTPException(400, "This form is damaged. Load the page again.") from None
    return [(case_id, until, shown[case_id]) for case_id, until in ends.items()]


def _list(request: Request, visitor: Visitor, view: View, start: int, text: str) -> Response:
    settings = visitor.settings
    with connect(settings):
        today = worklist(settings)
        if text:
            search = PeopleSearch(text, [callee.person_id for callee in today.callees], settings)
            shown = paged(
                today.callees,
                lambda one: search.finds(one.person_id, *(t.exposure.case_id for t in one.topics)),
                start,
            )
        else:
            shown = paged(today.callees, VIEWS[view], start)
        details = look_up(settings, [callee.person_id for callee in shown.rows])
    audit.record(settings, "open calls", visitor.name, people=len(shown.rows))
    return page(
        request,
        "calls.html",
        today=today,
        shown=shown,
        details=details,
        counts={name: sum(map(wanted, today.callees)) for name, wanted in VIEWS.items()},
        view=None if text else view,
        search=text,
        form=Form(),
        **_WORDS,
    )


def _after(request: Request, visitor: Visitor, form: Form) -> Response:
    """The person's card as it now stands, for the script to put in the old one's place."""
    if not form.errors and "X-Card" not in request.headers:
        return go_to(f"{DESK}/calls")
    callees = worklist(visitor.settings, only=form["person_id"]).callees
    details = look_up(visitor.settings, [form["person_id"]])
    content = {"callees": callees, "details": details, "form": form}
    return page(request, "call.html", form.status, **content, **_WORDS)
