"""How the pipeline runs unattended."""

from sicd_core.settings.base import Group


class OperationSettings(Group):
    pass
