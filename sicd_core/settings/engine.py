"""Where the work runs."""

from typing import Literal

from pydantic import Field

from sicd_core.settings.base import Group


class EngineSettings(Group):
    engine: Literal["local", "spark"] = Field(
        "local", description="Run on this machine's cores, or on Spark."
    )
