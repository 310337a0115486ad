"""Deliveries: what was ingested, and taking one back."""

from fastapi import APIRouter, Request, Response

from sicd_core.care.deliveries import list_deliveries, withdraw
from sicd_core.desk.access import Operator, Visitor
from sicd_core.desk.forms import Form, Posted
from sicd_core.desk.rendering import DESK, go_to, page
from sicd_core.desk.work.listing import paged
from sicd_core.privacy import audit

router = APIRouter(prefix="/deliveries")


@router.get("")
def deliveries_page(request: Request, visitor: Operator, start: int = 0) -> Response:
    return _show(request, visitor, Form(), start)


@router.post("")
def withdraw_delivery(request: Request, visitor: Operator, form: Posted) -> Response:
    with form.checking(""), audit.acting_as(visitor.name):
        withdraw(form.number("id", otherwise=-1), visitor.settings)
        return go_to(f"{DESK}/deliveries")
    return _show(request, visitor, form, 0)


def _show(request: Request, visitor: Visitor, form: Form, start: int) -> Response:
    shown = paged(list_deliveries(visitor.settings)[::-1], lambda _: True, start)
    return page(request, "deliveries.html", form.status, shown=shown, form=form)
