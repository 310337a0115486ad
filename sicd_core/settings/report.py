"""What a report holds."""

from pydantic import Field

from sicd_core.settings.base import Group


class ReportSettings(Group):
    formats: str = Field("csv,html", description="Files to write, separated by commas.")
