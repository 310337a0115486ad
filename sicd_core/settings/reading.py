"""How input files are understood."""

from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import Field, field_validator

from sicd_core.settings.base import Group


class TextSettings(Group):
    """For location files and case files alike."""

    timezone: str | None = Field(
        None, description="Zone of times that name none, and of reports, such as Europe/Madrid."
    )

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError("should be an IANA zone name such as Europe/Madrid") from None


class FixSettings(Group):
    """For location files."""

    max_accuracy: float = Field(
        200, gt=0, description="Set aside fixes that state an accuracy worse than this, in metres."
    )


class CaseSettings(Group):
    """For case files."""

    lookback_days: int = Field(
        14, ge=0, le=3650, description="Days before onset or test at which a case's window opens."
    )
