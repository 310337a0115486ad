"""Compare what is stored with what was committed, and the index with the stored fixes."""

from contextlib import suppress
from functools import partial

import numpy as np

from sicd_core.base.arrays import Array, take
from sicd_core.care.rewrite import UNREADABLE, in_units, verified_tracks
from sicd_core.engine.workers import run_units
from sicd_core.index import xz2
from sicd_core.index.boxes import segment_boxes
from sicd_core.model.fixes import MAX_BRIDGE
from sicd_core.model.tracks import LEAD, Tracks
from sicd_core.pipeline.ingest import units
from sicd_core.settings import Settings
from sicd_core.store import catalog, codec, deliveries
from sicd_core.store.catalog import Snapshot
from sicd_core.store.claims import read_claims
from sicd_core.store.scans import blocks_in, boxes_of, read_blocks, scan
from sicd_core.store.schema import partition_ids
from sicd_core.store.server.connection import Database, connect

SOUND, BAD_INDEX, BAD_FIXES = range(3)


def verdicts_on(snapshot: Snapshot, settings: Settings, *, with_index: bool) -> Array:
    """The verdict on each partition. Its claims and displaced fixes count among its fixes."""
    with connect(settings) as db:
        recorded = np.isin(
            snapshot.deliveries["id"], list(deliveries.read(db, snapshot.deliveries))
        )
    originals = snapshot.deliveries["original"]
    known = {*originals.tolist()} - {*originals[~recorded].tolist()}
    work = partial(_judge, snapshot, settings.replace(**snapshot.built_with), known, with_index)
    found = run_units(settings, "Checking", work, in_units(snapshot.partitions))
    return np.array([verdict for some in found for verdict in some], int)


def _judge(
    snapshot: Snapshot, settings: Settings, known: set[int], with_index: bool, partitions: Array
) -> list[int]:
    verdicts = []
    with connect(settings) as db:
        for partition in partitions[:, None]:
            verdict = BAD_FIXES
            with suppress(*UNREADABLE):
                tracks = verified_tracks(db, snapshot, partition)
                claims = read_claims(db, snapshot, partition, tracks.without(LEAD))
                if all(members and known.issuperset(members) for members in claims.sets):
                    verdict = BAD_INDEX
                    if not with_index or _index_matches(db, snapshot, partition, tracks, settings):
                        verdict = SOUND
            verdicts.append(verdict)
        catalog.check_lease(db, snapshot)
    return verdicts


def _index_matches(
    db: Database, snapshot: Snapshot, partition: Array, tracks: Tracks, settings: Settings
) -> bool:
    """Whether a scan finds exactly the tracks' segments, however they were packed into blocks."""
    scanned = scan(db, [{field: partition[field].item() for field in ("shard", "period")}])
    elements = [
        element for element in scanned if element["_id"].startswith(*partition_ids(partition))
    ]
    blocks = blocks_in(elements)
    packed = read_blocks(db, snapshot, blocks)
    _, found, fixes = packed.decode()
    legs = take(packed.legs, found["track"])
    clean, segments = units.segment_unit(tracks, settings)
    expected = _canonical(clean.fixes, clean.keys[segments["track"]], segments)
    if _canonical(fixes, legs["key"], found) != expected:
        return False

    holders = take(blocks, packed.holders[found["track"]])
    boxes = {bridge: segment_boxes(fixes, found, bridge) for bridge in (0, MAX_BRIDGE)}
    resolution = settings.index_resolution
    return bool(
        all(
            _encloses(boxes_of(stored, bridge), needed)
            for stored in (legs, holders["block"])
            for bridge, needed in boxes.items()
        )
        and _descends(xz2.encode(boxes[MAX_BRIDGE], resolution), holders["xz2"], resolution).all()
    )


def _encloses(outer: Array, inner: Array) -> bool:
    return all((outer[edge] <= inner[edge]).all() for edge in ("west", "south", "first")) and all(
        (outer[edge] >= inner[edge]).all() for edge in ("east", "north", "last")
    )


def _canonical(fixes: Array, keys: Array, segments: Array) -> tuple[bytes, bytes]:
    """Segments as bytes that do not depend on their order."""
    order = np.lexsort((fixes["time"][segments["start"]], keys))
    data, _ = codec.encode(codec.Segmented(np.arange(len(order) + 1), take(segments, order), fixes))
    return keys[order].tobytes(), data.tobytes()


def _descends(codes: Array, roots: Array, resolution: int) -> Array:
    """Whether the path from the top of the quadtree to each code passes through its root."""
    node, passed = np.zeros_like(codes), roots == 0
    for levels_below in range(resolution, 0, -1):
        subtree = (4**levels_below - 1) // 3
        node = np.where(node < codes, codes - (codes - node - 1) % subtree, node)
        passed |= node == roots
    return passed
