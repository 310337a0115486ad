"""The store as one commit left it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sicd_core.base.arrays import Array, is_in
from sicd_core.base.errors import SettingsError, StoreError
from sicd_core.settings import Settings, flag_name
from sicd_core.settings.method import StoreSettings
from sicd_core.store.schema import DELIVERY

# Warnings of past ingests: text, first_period, last_period, and the `deliveries` that raised each.
# One about a contradiction also lists the deliveries that it is `against`.
Notes = list[dict[str, Any]]


class Superseded(StoreError):
    """The store changed under a run in a way that it cannot ignore. Starting again is safe."""

    def __init__(self, message: str = "") -> None:
        super().__init__(
            message
            or "The data that this run began with was replaced or erased meanwhile. Run it again."
        )


@dataclass(frozen=True)
class Snapshot:
    partitions: Array  # by period and then shard
    built_with: dict[str, Any]  # empty until the first commit
    notes: Notes
    version: int
    batch: int = 0  # the lease that protects it, under whose number a writer writes
    deliveries: Array = field(default_factory=lambda: np.empty(0, DELIVERY))  # by id
    pages: tuple[bytes, ...] = ()  # the ids of those that hold its tables

    def between(self, first_period: int, last_period: int) -> Array:
        start, stop = np.searchsorted(self.partitions["period"], [first_period, last_period + 1])
        return self.partitions[start:stop]

    def on(self, periods: Array) -> Array:
        """The partitions of these rising periods."""
        return self.partitions[is_in(self.partitions["period"], periods)]

    def deliveries_of(self, originals: Array | list[int]) -> Array:
        """The deliveries whose fixes are claimed under these numbers."""
        return self.deliveries[np.isin(self.deliveries["original"], originals)]

    def settle(self, settings: Settings) -> Settings:
        """The settings, with the store's own in place of defaults. A conflict is refused."""
        names = StoreSettings.model_fields if self.built_with else ()
        stored = {name: self.built_with[name] for name in names}
        for name, value in stored.items():
            if name in settings.model_fields_set and getattr(settings, name) != value:
                raise SettingsError(
                    f"{name} ({flag_name(name)}) is {getattr(settings, name):g}, but this store "
                    f"was built with {value:g}. Leave the setting out, or use another SICD_HOME."
                )
        return settings.replace(**stored)
