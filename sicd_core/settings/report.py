"""What a report holds."""

from typing import Any

from pydantic import Field, field_validator

from sicd_core.settings.base import Group

FORMATS = ("csv", "html", "xlsx", "geojson", "godata", "sormas", "summary")


class ReportSettings(Group):
    formats: str = Field(",".join(FORMATS), description="Files to write, separated by commas.")
    high_minutes: float = Field(
        120, ge=0, description="High priority from this exposure to a case in 24 hours."
    )
    high_rate: float = Field(
        0.5, ge=0, le=1, description="High priority also above this infected rate."
    )
    medium_minutes: float = Field(
        30, ge=0, description="Medium priority from this exposure to a case in 24 hours."
    )
    follow_up_days: int = Field(
        14, ge=0, le=3650, description="Days from a person's last contact to the end of follow-up."
    )
    same_device_share: float = Field(
        0.9,
        gt=0,
        le=1,
        description="Flag a pair as one device when this share of its matched fixes is identical.",
    )

    @field_validator("formats", mode="before")
    @classmethod
    def _known_formats(cls, given: Any) -> str:
        text = ",".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
        names = set(text.lower().replace(",", " ").split())
        if not names or not names <= set(FORMATS):
            raise ValueError(f"should be one or more of {', '.join(FORMATS)}, separated by commas")
        return ",".join(name for name in FORMATS if name in names)
