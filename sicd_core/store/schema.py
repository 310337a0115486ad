"""The store's format. docs/developer/store.md describes it."""

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.model.tracks import KEY_BITS
from sicd_core.store.connection import Database

FORMAT = 1

# A partition is one shard of one period, written once by a batch and never changed.
PARTITION = np.dtype(
    [
        ("period", "<i4"),
        ("shard", "<i4"),
        ("batch", "<i4"),
        ("shard_bits", "<i4"),  # the period has 2 ** shard_bits shards
        ("people", "<i4"),
        ("elements", "<i4"),
        ("blocks", "<i4"),
        ("given", "<i8"),  # fixes, noise included
        ("clean", "<i8"),
        ("first", "<i8"),  # of the fixes as given
        ("last", "<i8"),
        ("digest", "<i8"),  # of the tracks, to tell whether a rewrite would change them
    ]
)

# Every _id begins with its partition, big-endian, so that a partition is one range of ids.
_PLACE = [("period", ">u4"), ("shard", ">u4"), ("batch", ">u4")]
ROSTER_ID = np.dtype(_PLACE)
DOCUMENT_ID = np.dtype([*_PLACE, ("serial", ">u4")])
ID_TYPES = dict.fromkeys(["elements", "segments", "tracks"], DOCUMENT_ID) | {"rosters": ROSTER_ID}

# The box of some segments, with all that their gaps may bridge. `first` is their first fix, and
# `lead` the earliest fix before one of them that such a gap begins at.
_EXTENT = [
    *((edge, "<i4") for edge in ("west", "south", "east", "north")),
    *((time, "<u4") for time in ("lead", "first", "last")),
]
# An element lists its blocks, and a block its legs, which are at start:stop of its bytes.
BLOCK = np.dtype([*_EXTENT, *((field, "<u4") for field in ("serial", "legs", "fixes"))])
LEG = np.dtype(
    [
        *_EXTENT,
        *((field, "<u4") for field in ("start", "stop", "segments", "fixes")),
        ("key", "<i8"),
    ]
)

# A roster has an entry for each person of a partition, by key: where their track is.
ROSTER_ENTRY = np.dtype([("serial", "<u4"), ("start", "<u4"), ("stop", "<u4"), ("fixes", "<u4")])

XZ2T_INDEX = "xz2t"
XZ2T_KEY = [("shard", 1), ("period", 1), ("xz2", 1)]


def create_indexes(db: Database) -> None:
    db.elements.create_index(XZ2T_KEY, name=XZ2T_INDEX)


def shard_of(keys: Array, shard_bits: Array | int) -> Array:
    return keys >> (KEY_BITS - shard_bits)


def keys_of(shard: int, shard_bits: int) -> tuple[int, int]:
    """A shard's lowest and highest key."""
    size = 1 << KEY_BITS - shard_bits
    return shard * size, (shard + 1) * size - 1


def make_ids(dtype: np.dtype[np.void], partitions: Array, count: int | None = None) -> Array:
    """Ids in these partitions (or `count` in this one), with their other fields zero."""
    ids = np.zeros(len(partitions) if count is None else count, dtype)
    for field, _ in _PLACE:
        ids[field] = partitions[field]
    return ids


def as_bytes(ids: Array) -> list[bytes]:
    return list(np.ascontiguousarray(ids).view(f"V{ids.itemsize}").tolist())


def partition_ids(records: Array) -> list[bytes]:
    """A hashable name for the partition of each id or partition."""
    return as_bytes(make_ids(ROSTER_ID, records))
