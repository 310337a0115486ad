"""What is known of each delivery. The catalog says which of these records count."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, field

import numpy as np

from sicd_core.base.arrays import Array
from sicd_core.store.documents import insert_new
from sicd_core.store.schema import DELIVERIES, DELIVERY, delivery_ids
from sicd_core.store.server.connection import Database

_IDS_A_QUERY = 20_000


@dataclass(frozen=True)
class Delivery:
    """One ingest, as it came. Of the delivery that stands for format 1, little is known."""

    id: int
    fixes: int  # repeats and noise included
    first: int  # the time of its first fix
    last: int
    time: str | None = None  # of the ingest, as the audit log writes it
    actor: str | None = None
    rows: int | None = None
    files: list[str] = field(default_factory=list)  # encrypted, if there is a pseudonym key
    more_files: int = 0  # whose names did not fit
    run: str | None = None  # names its folder in set-aside
    checksum: str | None = None  # of its fixes, for as long as none of them has been erased


def write(db: Database, deliveries: Iterable[Delivery], batch: int) -> None:
    deliveries = list(deliveries)
    ids = delivery_ids(np.array([(one.id, 0, batch) for one in deliveries], DELIVERY))
    records = [{"_id": id_} | asdict(one) for id_, one in zip(ids, deliveries, strict=True)]
    insert_new(db, DELIVERIES, records)


def read(db: Database, listed: Array) -> dict[int, Delivery]:
    """By id, the records of these rows of the catalog. In a damaged store some may be missing."""
    ids = delivery_ids(listed)
    found = {}
    for start in range(0, len(ids), _IDS_A_QUERY):
        wanted = {"_id": {"$in": ids[start : start + _IDS_A_QUERY]}}
        for record in db[DELIVERIES].find(wanted, {"_id": False}):
            found[record["id"]] = Delivery(**record)
    return dict(sorted(found.items()))


def originals_by_checksum(db: Database, listed: Array, checksums: Iterable[str]) -> dict[str, int]:
    """The number under which the same fixes are claimed already, for each checksum that has one."""
    originals = dict(zip(delivery_ids(listed), listed["original"].tolist(), strict=True))
    same = db[DELIVERIES].find({"checksum": {"$in": list(checksums)}}, ["checksum"]).sort("_id")
    return {one["checksum"]: originals[one["_id"]] for one in same if one["_id"] in originals}


def drop_checksums(db: Database, beginning_before: int | None = None) -> None:
    """Call before erasing fixes: a file that is sent again after that brings something new."""
    affected = {} if beginning_before is None else {"first": {"$lt": beginning_before}}
    db[DELIVERIES].update_many(affected | {"checksum": {"$ne": None}}, {"$set": {"checksum": None}})


def edit_files(db: Database, edit: Callable[[str], str]) -> None:
    for record in db[DELIVERIES].find({}, ["files"]):
        if (files := [edit(name) for name in record["files"]]) != record["files"]:
            db[DELIVERIES].update_one({"_id": record["_id"]}, {"$set": {"files": files}})
