"""Where each role begins."""

from fastapi import APIRouter, Response

from sicd_core.desk.access import Official
from sicd_core.desk.accounts import Role
from sicd_core.desk.rendering import DESK, REPORTS, go_to

router = APIRouter()


@router.get("/")
def front_page(visitor: Official) -> Response:
    return go_to(f"{REPORTS}/" if visitor.role is Role.OFFICIAL else f"{DESK}/calls")
