"""Connections to the store, embedded or not."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from sicd_core.errors import StoreError
from sicd_core.store.embedded import EmbeddedServer

if TYPE_CHECKING:
    import pymongo.database
    from pymongo.errors import PyMongoError

    from sicd_core.settings import Settings

    Database = pymongo.database.Database[dict[str, Any]]
else:
    Database = Any

_DEFAULT_DATABASE = "sicd"
_UNAUTHORISED = {13, 18}


def server_in_use(settings: Settings) -> AbstractContextManager[EmbeddedServer | None]:
    """Keep the embedded server up, if it is the store, without waiting for it to start."""
    return nullcontext() if settings.mongo_uri else EmbeddedServer(settings.home).in_use()


@contextmanager
def connect(settings: Settings) -> Iterator[Database]:
    """The store's database. A write that returns is on disk, on a majority of a replica set."""
    with server_in_use(settings) as server:
        # Imported here, while the server starts.
        from pymongo import MongoClient, ReadPreference, WriteConcern
        from pymongo.errors import PyMongoError

        if server:
            socket = quote(str(server.wait_for_socket()), safe="")
            uri = f"mongodb://{socket}/?serverSelectionTimeoutMS=10000"
        else:
            uri = settings.mongo_uri.get_secret_value() if settings.mongo_uri else ""
        try:
            client: MongoClient[dict[str, Any]] = MongoClient(uri, tz_aware=True)
            db = client.get_default_database(
                _DEFAULT_DATABASE,
                read_preference=ReadPreference.PRIMARY,
                write_concern=WriteConcern("majority", j=True),
            )
        except (PyMongoError, ValueError, OSError):
            raise StoreError(
                "mongo_uri (SICD_MONGO_URI) cannot be used. It should look like "
                "mongodb://user:password@host:27017/sicd, with special characters percent-encoded."
            ) from None
        try:
            with client:
                yield db
        except PyMongoError as error:
            raise _explain(error) from None


class ConnectionLost(StoreError):
    """The server went away. Trying again is safe."""


def _explain(error: PyMongoError) -> StoreError:
    """The driver's own message is left out: it can quote a document or the address."""
    from pymongo.errors import ConnectionFailure

    if isinstance(error, ConnectionFailure):
        return ConnectionLost(
            "MongoDB cannot be reached. Check that it runs, that its disk has room and that "
            "mongo_uri (SICD_MONGO_URI) is right, then run again."
        )
    details = getattr(error, "details", None) or {}
    if details.get("code") in _UNAUTHORISED:
        return StoreError(
            "MongoDB refused the login or the operation. Check the user, password and authSource "
            "in mongo_uri (SICD_MONGO_URI), and that the user has the readWrite role."
        )
    cause = details.get("codeName") or type(error).__name__
    return StoreError(f"MongoDB failed ({cause}). See its log, then run again.")
