"""Move the embedded store to another version of mongod, by copying its documents.

MongoDB's own upgrade goes through every major version in turn, and in place. A copy needs only
the two ends, and leaves the old files untouched until the new ones are known to be whole.
"""

import shutil
from pathlib import Path
from typing import Any

from bson.raw_bson import RawBSONDocument
from pymongo import MongoClient
from pymongo.database import Database
from pymongo.errors import PyMongoError

from sicd_core.base.errors import SettingsError, StoreError
from sicd_core.settings import Settings
from sicd_core.store.server import mongod
from sicd_core.store.server.connection import explain, socket_uri
from sicd_core.store.server.embedded import EmbeddedServer

_SERVERS_OWN = {"admin", "config", "local"}
_CHUNK_BYTES = 1 << 24
_JOURNAL_BYTES = 400_000_000  # which a server sets aside


def switch_mongod(settings: Settings) -> tuple[mongod.Mongod, bool]:
    """The mongod that new homes would get, now this home's, and whether it had another."""
    if settings.mongo_uri or settings.mongo_conn_id:
        raise SettingsError(
            "This moves the embedded MongoDB, but mongo_uri or mongo_conn_id names another server. "
            "Upgrade that one as MongoDB's manual says, or use `sicd backup` and `sicd restore`."
        )
    server, wanted = (
        EmbeddedServer(settings.home, settings.mongod),
        mongod.preferred(settings.mongod),
    )
    files = mongod.series_of_files(server.data)
    if files and files > wanted.series and not settings.mongod:
        raise SettingsError(
            f"The store is on a newer MongoDB than {wanted}. Name the one to move to with --mongod."
        )
    if files == wanted.series and mongod.recorded(server.data) == wanted:
        return wanted, False
    if files:
        _check_room(server.data.resolve())
    try:
        server.replace_files(wanted, _copy)
    except PyMongoError as error:
        raise explain(error) from None
    return wanted, True


def _check_room(files: Path) -> None:
    if files.is_mount():
        raise StoreError(
            f"{files} is a mount point, so it cannot be swapped for a copy. Use `sicd backup`, "
            "empty the folder, and use `sicd restore`."
        )
    needed = _JOURNAL_BYTES + sum(path.stat().st_size for path in files.glob("*.wt"))
    if shutil.disk_usage(files).free < needed:
        raise StoreError(
            f"A copy of {files} needs {needed / 1e9:,.1f} GB on its disk. Make room and run again."
        )


def _copy(old_socket: Path, new_socket: Path) -> None:
    with (
        MongoClient(socket_uri(old_socket), document_class=RawBSONDocument) as old,
        MongoClient(socket_uri(new_socket), document_class=RawBSONDocument) as new,
    ):
        for name in set(old.list_database_names()) - _SERVERS_OWN:
            for collection in old[name].list_collection_names():
                _copy_collection(old[name], new[name], collection)
            if old[name].command("dbHash")["md5"] != new[name].command("dbHash")["md5"]:
                raise StoreError(
                    "The copy differs from the store, which is left as it was. Run `sicd doctor`."
                )
        new.admin.command("fsync")


def _copy_collection(old: Database[Any], new: Database[Any], name: str) -> None:
    new.create_collection(name)
    if indexes := [index for index in old[name].list_indexes() if index["name"] != "_id_"]:
        new.command("createIndexes", name, indexes=indexes)
    chunk, size = [], 0
    for document in old[name].find():
        chunk.append(document)
        size += len(document.raw)
        if size >= _CHUNK_BYTES:
            new[name].insert_many(chunk)
            chunk, size = [], 0
    if chunk:
        new[name].insert_many(chunk)
