"""The catalog: which partitions and deliveries make up the store.

Its *root* is one document that lists *pages*, which hold those two tables. Changing the root is the
only commit, so a reader sees all of a batch or none of it. A lease keeps what a run reads, and what
it writes, from being swept.
"""

from sicd_core.store.catalog.commits import commit, edit_notes
from sicd_core.store.catalog.leases import (
    check_lease,
    hand_over,
    lease,
    leased,
    release,
    revoke_leases,
)
from sicd_core.store.catalog.root import new_delivery_ids, read_snapshot, reserve_delivery_ids
from sicd_core.store.catalog.snapshot import Notes, Snapshot, Superseded
from sicd_core.store.catalog.sweeping import sweep

__all__ = [
    "Notes",
    "Snapshot",
    "Superseded",
    "check_lease",
    "commit",
    "edit_notes",
    "hand_over",
    "lease",
    "leased",
    "new_delivery_ids",
    "read_snapshot",
    "release",
    "reserve_delivery_ids",
    "revoke_leases",
    "sweep",
]
