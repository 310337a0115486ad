"""The little that casework has to know of the tracks."""

import time
from collections.abc import Iterable

from sicd_core.store import catalog
from sicd_core.store.server.connection import Database


def known_until(db: Database) -> float:
    """The time of the newest fix. Feeds lag, so a call made now is about nothing later."""
    last = catalog.read_snapshot(db).partitions["last"]
    return min(time.time(), float(last.max())) if len(last) else time.time()


def has_fixes(db: Database) -> bool:
    return len(catalog.read_snapshot(db).partitions) > 0


def without_fixes(db: Database, stored_ids: Iterable[str]) -> list[str]:
    import numpy as np
    import pyarrow as pa

    from sicd_core.model.tracks import person_keys
    from sicd_core.store.rosters import Rosters

    if not (people := sorted(set(stored_ids))):
        return []
    with catalog.leased(db) as snapshot:
        tracked = np.isin(person_keys(pa.array(people)), Rosters(db, snapshot).distinct_keys())
    return [person for person, found in zip(people, tracked, strict=True) if not found]
