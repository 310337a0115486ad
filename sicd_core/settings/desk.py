"""The desk for investigators."""

from pydantic import Field

from sicd_core.settings.base import SettingsGroup


class DeskSettings(SettingsGroup):
    upload_megabytes: int = Field(
        200, ge=1, description="The largest phone export that the desk takes, in MB."
    )
