"""Write partitions. Ids follow from the content, so a repeated write adds nothing."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pymongo.errors import BulkWriteError

from sicd_core.arrays import Array, bounds_of, owners, pack, slices
from sicd_core.index.xz2t import Blocks
from sicd_core.store import codec
from sicd_core.store.connection import Database
from sicd_core.store.schema import (
    BLOCK_ID,
    ID_TYPES,
    ROSTER_ENTRY,
    TRACKS_ID,
    as_bytes,
    make_ids,
    places,
)
from sicd_core.tracks import LEAD, NOISE, Tracks

Document = dict[str, Any]

_DUPLICATE_KEY = 11000
_BOX_GRAIN = 8191  # about 90 m: a server may log an id, which must not give away a fix


@dataclass
class Documents:
    """The documents of some partitions, by collection."""

    rosters: list[Document] = field(default_factory=list)
    tracks: list[Document] = field(default_factory=list)
    segments: list[Document] = field(default_factory=list)

    def insert(self, db: Database) -> None:
        for name in reversed(ID_TYPES):
            if documents := getattr(self, name):
                try:
                    db[name].insert_many(documents, ordered=False)
                except BulkWriteError as error:
                    faults = error.details["writeErrors"] + error.details["writeConcernErrors"]
                    if any(fault["code"] != _DUPLICATE_KEY for fault in faults):
                        raise


@dataclass(frozen=True)
class EncodedTracks:
    tracks: Tracks
    led: Array
    data: Array
    bounds: Array

    @classmethod
    def of(cls, tracks: Tracks) -> "EncodedTracks":
        starts, stops = tracks.bounds[:-1], tracks.bounds[1:]
        led = (tracks.fixes["flags"][starts] & LEAD) != 0
        return cls(tracks, led, *codec.encode(tracks.fixes, tracks.keys, starts, stops, led))

    def describe(self, partition: Array) -> None:
        """Fill in what a partition's entry in the catalog says about its tracks."""
        fixes, starts, led = self.tracks.fixes, self.tracks.bounds[:-1], self.led
        partition["people"] = len(self.tracks)
        partition["given"] = len(fixes) - led.sum()
        partition["clean"] = partition["given"] - np.count_nonzero(fixes["flags"] & NOISE)
        partition["first"] = fixes["time"][starts + led].min()
        partition["last"] = fixes["time"][self.tracks.bounds[1:] - 1].max()
        partition["digest"] = int.from_bytes(
            hashlib.sha256(self.data.data).digest()[:8], signed=True
        )

    def documents(self, partition: Array, block_fixes: int) -> tuple[Document, list[Document]]:
        """The partition's roster, and its tracks a few people to a document."""
        sizes = np.diff(self.tracks.bounds)
        groups = pack(sizes, block_fixes)
        entries = np.empty(len(sizes), ROSTER_ENTRY)
        entries["serial"], entries["fixes"] = owners(groups), sizes
        document_start = self.bounds[groups][entries["serial"]]
        entries["start"] = self.bounds[:-1] - document_start
        entries["stop"] = self.bounds[1:] - document_start
        _, ends, text = self.tracks.names.buffers()
        name_bounds = np.frombuffer(ends, np.int32)[self.tracks.names.offset :][: len(sizes) + 1]
        roster = {
            "_id": places(partition)[0],
            "keys": self.tracks.keys.astype("<i8").tobytes(),
            "entries": entries.tobytes(),
            "names": text[name_bounds[0] : name_bounds[-1]].to_pybytes(),
            "name_sizes": np.diff(name_bounds).astype(np.uint8).tobytes(),
        }
        ids = make_ids(TRACKS_ID, partition, len(groups) - 1)
        ids["serial"] = np.arange(len(ids))
        pieces = zip(as_bytes(ids), _cut(self.data, self.bounds[groups]), strict=True)
        return roster, [{"_id": id_, "fixes": piece} for id_, piece in pieces]


def block_documents(partition: Array, clean: Tracks, blocks: Blocks) -> list[Document]:
    """A partition's index. Each segment is a run, after the LEAD fix of its gap if it has one."""
    segments = blocks.segments
    leads, stops = np.array(segments["lead"]), np.array(segments["stop"])
    keys = clean.keys[segments["track"]]
    data, bounds = codec.encode(clean.fixes, keys, leads, stops, leads < segments["start"])

    ids = make_ids(BLOCK_ID, partition, len(blocks.codes))
    ids["serial"] = np.arange(len(ids))
    for low, high in (("west", "east"), ("south", "north")):
        ids[low], ids[high] = blocks.boxes[low] & ~_BOX_GRAIN, blocks.boxes[high] | _BOX_GRAIN
    ids["first"], ids["last"] = blocks.boxes["first"], blocks.boxes["last"]
    ids["segments"] = np.diff(blocks.bounds)
    ids["fixes"] = np.diff(bounds_of(stops - leads)[blocks.bounds])
    key = {"shard": partition["shard"].item(), "period": partition["period"].item()}
    rows = zip(as_bytes(ids), blocks.codes.tolist(), _cut(data, bounds[blocks.bounds]), strict=True)
    return [{"_id": id_, **key, "xz2": code, "fixes": piece} for id_, code, piece in rows]


def _cut(data: Array, bounds: Array) -> Iterator[bytes]:
    return (data[piece].tobytes() for piece in slices(bounds))
