"""How long location data is kept, and under which ids."""

from pydantic import Field

from sicd_core.settings.base import Group


class PrivacySettings(Group):
    retention_days: int | None = Field(
        None, ge=1, description="Days after which the retention DAG and `sicd purge` delete data."
    )
