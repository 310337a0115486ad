"""What the store holds."""

from collections import Counter
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa

from sicd_core.model.fixes import DAY
from sicd_core.model.tracks import person_keys
from sicd_core.settings import Settings
from sicd_core.store import catalog
from sicd_core.store.catalog import Snapshot
from sicd_core.store.rosters import Rosters
from sicd_core.store.schema import FORMAT
from sicd_core.store.server.connection import connect


def status(settings: Settings) -> dict[str, Any]:
    with connect(settings) as db, catalog.leased(db) as snapshot:
        people = len(Rosters(db, snapshot).distinct_keys())
    days: Counter[str] = Counter()
    for period, fixes in snapshot.partitions[["period", "clean"]].tolist():
        days[iso(period * DAY)[:10]] += fixes
    return {"people": people, **describe(snapshot), "days": dict(days)}


def is_stored(person_id: str, settings: Settings) -> bool:
    """Whether the store has a fix of this person, given their id as it is stored."""
    with connect(settings) as db, catalog.leased(db) as snapshot:
        keys = person_keys(pa.array([person_id]))
        return bool(len(Rosters(db, snapshot).entries(snapshot.partitions, keys)))


def describe(snapshot: Snapshot) -> dict[str, Any]:
    """What the catalog alone can tell."""
    stored = snapshot.partitions
    return {
        "fixes": int(stored["clean"].sum()),
        "noise": int((stored["given"] - stored["clean"]).sum()),
        "first_fix": iso(stored["first"].min()) if len(stored) else None,
        "last_fix": iso(stored["last"].max()) if len(stored) else None,
        "format": FORMAT,
        "built_with": snapshot.built_with,
    }


def iso(seconds: int) -> str:
    return datetime.fromtimestamp(int(seconds), UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
