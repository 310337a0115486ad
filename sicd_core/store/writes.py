"""Write partitions. Ids follow from the content, so a repeated write adds nothing."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sicd_core.base.arrays import Array, group_bounds, owners, pack, slices
from sicd_core.index.boxes import hulls
from sicd_core.index.xz2t import Blocks
from sicd_core.model.tracks import LEAD, NOISE, Tracks
from sicd_core.preprocess.legs import as_segments, leg_bounds
from sicd_core.store import codec
from sicd_core.store.documents import Document, insert_new
from sicd_core.store.schema import (
    BLOCK,
    CLAIMS,
    DOCUMENT_ID,
    LEG,
    ROSTER_ENTRY,
    ROSTERS,
    UNDER_A_ROSTER,
    as_bytes,
    make_ids,
    partition_ids,
)
from sicd_core.store.server.connection import Database

_BLOCKS_A_DOCUMENT = 4096


@dataclass
class Documents:
    """The documents of some partitions, by collection."""

    rosters: list[Document] = field(default_factory=list)
    tracks: list[Document] = field(default_factory=list)
    segments: list[Document] = field(default_factory=list)
    elements: list[Document] = field(default_factory=list)
    claims: list[Document] = field(default_factory=list)

    def insert(self, db: Database) -> None:
        # First, since a sweep finds what a killed writer left by its rosters.
        insert_new(db, ROSTERS, self.rosters)
        for name in (*UNDER_A_ROSTER, CLAIMS):
            insert_new(db, name, getattr(self, name))


@dataclass(frozen=True)
class EncodedTracks:
    tracks: Tracks
    led: Array
    data: Array
    bounds: Array

    @classmethod
    def of(cls, tracks: Tracks) -> "EncodedTracks":
        led = (tracks.fixes["flags"][tracks.bounds[:-1]] & LEAD) != 0
        return cls(tracks, led, *codec.encode_tracks(tracks.bounds, tracks.fixes))

    def describe(self, partition: Array) -> None:
        """Fill in what a partition's entry in the catalog says about its tracks."""
        fixes, starts, led = self.tracks.fixes, self.tracks.bounds[:-1], self.led
        partition["people"] = len(self.tracks)
        partition["given"] = len(fixes) - led.sum()
        flags = np.array(fixes["flags"])
        partition["clean"] = partition["given"] - np.count_nonzero(flags & NOISE)
        partition["accurate"] = np.count_nonzero(
            (fixes["accuracy"] > 0) & (flags & (NOISE | LEAD) == 0)
        )
        partition["first"] = fixes["time"][starts + led].min()
        partition["last"] = fixes["time"][self.tracks.bounds[1:] - 1].max()
        digest = hashlib.sha256(self.tracks.keys.astype("<i8").data)
        digest.update(self.data.data)
        partition["digest"] = int.from_bytes(digest.digest()[:8], signed=True)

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
            "_id": partition_ids(partition)[0],
            "keys": self.tracks.keys.astype("<i8").tobytes(),
            "entries": entries.tobytes(),
            "names": text[name_bounds[0] : name_bounds[-1]].to_pybytes(),
            "name_sizes": np.diff(name_bounds).astype(np.uint8).tobytes(),
        }
        ids = make_ids(DOCUMENT_ID, partition, len(groups) - 1)
        ids["serial"] = np.arange(len(ids))
        contents = zip(as_bytes(ids), _cut(self.data, self.bounds[groups]), strict=True)
        return roster, [{"_id": id_, "fixes": fixes} for id_, fixes in contents]


def index_documents(
    partition: Array, clean: Tracks, blocks: Blocks
) -> tuple[list[Document], list[Document]]:
    """A partition's blocks of segments, and the XZ2 elements that list them."""
    members = leg_bounds(clean.fixes, blocks.segments, blocks.bounds)
    data, cuts = codec.encode(codec.Segmented(members, blocks.segments, clean.fixes))
    whole, leg_boxes = as_segments(blocks.segments, members), hulls(blocks.boxes, members)
    contents = np.searchsorted(members, blocks.bounds)  # bounds of each block's legs

    legs = _with_extent(LEG, leg_boxes, clean.fixes["time"][whole["lead"]])
    block_start = cuts[contents][owners(contents)]
    legs["start"], legs["stop"] = cuts[:-1] - block_start, cuts[1:] - block_start
    legs["segments"], legs["fixes"] = np.diff(members), whole["stop"] - whole["lead"]
    legs["key"] = clean.keys[whole["track"]]

    earliest = np.minimum.reduceat(legs["lead"], contents[:-1])
    listed = _with_extent(BLOCK, hulls(leg_boxes, contents), earliest)
    listed["serial"], listed["legs"] = np.arange(len(listed)), np.diff(contents)
    listed["fixes"] = np.add.reduceat(legs["fixes"], contents[:-1])

    ids = make_ids(DOCUMENT_ID, partition, len(listed))
    ids["serial"] = listed["serial"]
    names = as_bytes(ids)
    segments = [
        {"_id": id_, "legs": table, "fixes": fixes}
        for id_, table, fixes in zip(
            names, _cut(legs, contents), _cut(data, cuts[contents]), strict=True
        )
    ]
    key = {"shard": partition["shard"].item(), "period": partition["period"].item()}
    codes = blocks.codes.tolist()
    elements = [
        {
            "_id": names[some.start],
            **key,
            "xz2": codes[some.start],
            "blocks": listed[some].tobytes(),
        }
        for some in slices(group_bounds(blocks.codes, listed["serial"] // _BLOCKS_A_DOCUMENT))
    ]
    return segments, elements


def _with_extent(dtype: np.dtype[np.void], boxes: Array, leads: Array) -> Array:
    records = np.empty(len(boxes), dtype)
    for edge in boxes.dtype.names or ():
        records[edge] = boxes[edge]
    records["lead"] = leads
    return records


def _cut(data: Array, bounds: Array) -> Iterator[bytes]:
    return (data[span].tobytes() for span in slices(bounds))
