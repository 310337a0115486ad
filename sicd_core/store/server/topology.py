"""What kind of server the store is on."""

from dataclasses import dataclass

from sicd_core.store.server.connection import Database


@dataclass(frozen=True)
class Topology:
    version: str
    replicas: int  # 0 unless it is a replica set
    sharded: bool
    open_to_all: bool  # it is on a port, and we have not logged in


def topology_of(db: Database) -> Topology:
    hello = db.command("hello")
    on_socket = all(port is None for _, port in db.client.nodes)
    users = db.command("connectionStatus")["authInfo"]["authenticatedUsers"]
    return Topology(
        version=db.command("buildInfo")["version"],
        replicas=len(hello.get("hosts", ())),
        sharded=hello.get("msg") == "isdbgrid",
        open_to_all=not (on_socket or users),
    )
