"""MongoDB's index on the XZ2T key.

It is known by its keys, never by its name: `sh.shardCollection` creates it under another.
"""

from typing import Any

from sicd_core.base.errors import StoreError
from sicd_core.store.server.connection import Database

XZ2T_INDEX = "xz2t"  # its name, when sicd creates it
XZ2T_KEY = [("shard", 1), ("period", 1), ("xz2", 1)]

# With one of these, the index leaves elements out, refuses some, or cannot be hinted.
_UNFIT_OPTIONS = ("partialFilterExpression", "unique", "hidden")
_REBUILD = "`sicd doctor --rebuild` builds it again."


class UnfitKeyIndex(StoreError):
    def __init__(self, fault: str) -> None:
        super().__init__(f"{fault} {_REBUILD}")


def key_index_fault(db: Database) -> str | None:
    """What is wrong with the index, as a sentence, or None if scans can rely on it."""
    return _fault(_candidates(db))


def ensure_key_index(db: Database) -> None:
    """Create the index unless it exists. One that scans cannot rely on is refused."""
    found = _candidates(db)
    if not found:
        db.elements.create_index(XZ2T_KEY, name=XZ2T_INDEX)
    elif fault := _fault(found):
        raise UnfitKeyIndex(fault)


def repair_key_index(db: Database) -> None:
    """Replace an index that is unfit. The collection's other indexes stay."""
    found = _candidates(db)
    for name, index in found.items():
        if _fault({name: index}):
            db.elements.drop_index(name)
    # Two sound ones may differ in an option that does not matter here, such as a collation.
    for name in list(_candidates(db))[1:]:
        db.elements.drop_index(name)
    ensure_key_index(db)


def _candidates(db: Database) -> dict[str, Any]:
    """The indexes that have its keys or its name."""
    return {
        name: index
        for name, index in db.elements.index_information().items()
        if index["key"] == XZ2T_KEY or name == XZ2T_INDEX
    }


def _fault(candidates: dict[str, Any]) -> str | None:
    subject = "MongoDB's index on (shard, period, xz2)"
    with_keys = [index for index in candidates.values() if index["key"] == XZ2T_KEY]
    if not with_keys:
        return f"{subject} is missing."
    if len(with_keys) > 1:
        return f"{subject} exists more than once."
    for option in _UNFIT_OPTIONS:
        if with_keys[0].get(option):
            return f"{subject} has the option `{option}`, so scans cannot rely on it."
    return None
