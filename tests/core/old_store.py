"""A live store of format 1, laid out from the documents in that format's backup."""

import zipfile
from pathlib import Path

import bson
from pymongo import MongoClient

WARNING = {"text": "old.csv: a warning", "first_period": 0, "last_period": 99_999}


def store_of_format_1(store):
    backup = Path(__file__).with_name("format-1.zip")
    with zipfile.ZipFile(backup) as archive, MongoClient(store["mongo_uri"]) as client:
        db = client.get_default_database()
        for name in ("rosters", "tracks", "segments", "elements", "cases"):
            db[name].insert_many(bson.decode_all(archive.read(f"{name}.bson")))
        db.elements.create_index([("shard", 1), ("period", 1), ("xz2", 1)], name="xz2t")
        saved = bson.decode(archive.read("sicd-backup.bson"))
        root = {"_id": "catalog", "format": 1, "version": 7, "batches": 20, "notes": [WARNING]}
        db.catalog.insert_one(root | {name: saved[name] for name in ("partitions", "built_with")})
        db.leases.insert_one({"_id": 20, "expires": 4e9, "reads": saved["partitions"]})
    return store
