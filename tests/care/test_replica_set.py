"""Three real servers on loopback, whose primary is killed or whose secondaries fall behind."""

import socket
import subprocess
import time
from contextlib import ExitStack, contextmanager

import pytest
from pymongo import MongoClient

import sicd_core
from sicd_core.care.doctor import examine
from sicd_core.settings import load_settings
from sicd_core.store.server.connection import connect
from sicd_core.store.server.mongod import find_mongod
from tests.care import village


class ReplicaSet:
    def __init__(self, folder):
        with ExitStack() as stack:
            probes = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in "abc"]
            self.ports = [probe.getsockname()[1] for probe in probes]
        self.folder, self.servers = folder, {}
        self.hosts = [f"127.0.0.1:{port}" for port in self.ports]

    def start(self, port):
        data = self.folder / str(port)
        data.mkdir(exist_ok=True)
        self.servers[port] = subprocess.Popen(
            [
                *(find_mongod(), "--replSet=care", "--bind_ip=127.0.0.1", f"--port={port}"),
                *(f"--dbpath={data}", "--nounixsocket", "--oplogSize=64"),
            ],
            stdout=subprocess.DEVNULL,
        )

    def initiate(self):
        for host in reversed(self.hosts):
            with MongoClient(host, directConnection=True) as client:
                client.admin.command("ping")
        members = [{"_id": number, "host": host} for number, host in enumerate(self.hosts)]
        timing = {"electionTimeoutMillis": 1500, "heartbeatIntervalMillis": 250}
        with MongoClient(self.hosts[0], directConnection=True) as client:
            config = {"_id": "care", "members": members, "settings": timing}
            client.admin.command("replSetInitiate", config)

    def uri(self, database):
        return f"mongodb://{','.join(self.hosts)}/{database}?replicaSet=care"

    def primary(self):
        """Its port, once all three members are in service."""
        deadline = time.monotonic() + 120
        with MongoClient(self.uri("")) as client:
            while not (client.primary and len(client.secondaries) == 2):
                assert time.monotonic() < deadline
                client.admin.command("ping")
                time.sleep(0.1)
            return client.primary[1]

    @contextmanager
    def behind(self, count):
        """Some secondaries still vote, but take no writes."""
        primary = self.primary()
        with ExitStack() as stack:
            for port in [port for port in self.ports if port != primary][:count]:
                client = stack.enter_context(MongoClient("127.0.0.1", port, directConnection=True))
                client.admin.command("fsync", lock=True)
                stack.callback(client.admin.command, "fsyncUnlock")
            yield

    def kill(self, port):
        self.servers[port].kill()
        self.servers[port].wait()


@pytest.fixture(scope="module")
def replica_set(tmp_path_factory):
    members = ReplicaSet(tmp_path_factory.mktemp("replica-set"))
    try:
        for port in members.ports:
            members.start(port)
        members.initiate()
        yield members
    finally:
        for port in members.servers:
            members.kill(port)


def test_an_ingest_outlives_the_primary(replica_set, start, batches, tmp_path):
    for number, step in enumerate(["before insert segments", "after update catalog"]):
        store = {"home": tmp_path / "home", "mongo_uri": replica_set.uri(f"store{number}")}
        replica_set.primary()
        sicd_core.ingest(batches.first, **store)
        ingest = start(["ingest", batches.second], step, **store)
        assert ingest.status is None
        replica_set.kill(lost := replica_set.primary())
        assert ingest.resume().status == 0, ingest.output
        assert village.state(**store) == batches.after
        replica_set.start(lost)

    server = [check for check in examine(load_settings(**store)) if check.subject == "server"]
    assert "replica set of 3" in server[0].text
    assert (server[1].result, "no login" in server[1].text) == ("warning", True)


@pytest.mark.parametrize(
    ("options", "behind", "message"),
    [
        ("wTimeoutMS=300", 2, "Too few members"),
        ("w=1&wTimeoutMS=300", 2, "Too few members"),
        ("w=3&wTimeoutMS=300", 1, "Too few members"),
        ("timeoutMS=1000", 2, "in time|cannot be reached"),
        ("w=4", 0, "cannot give what `w`"),
    ],
)
def test_a_write_waits_for_whom_and_as_long_as_the_uri_says(
    replica_set, batches, tmp_path, options, behind, message
):
    uri = replica_set.uri(tmp_path.name)
    sicd_core.ingest(batches.first, home=tmp_path, mongo_uri=uri)
    with replica_set.behind(behind), pytest.raises(sicd_core.SicdError, match=message):
        sicd_core.ingest(batches.second, home=tmp_path, mongo_uri=f"{uri}&{options}")
    sicd_core.ingest(batches.second, home=tmp_path, mongo_uri=uri)
    assert village.state(home=tmp_path, mongo_uri=uri) == batches.after


@pytest.mark.filterwarnings("ignore:Unknown option")
def test_unsafe_and_misspelt_options_are_named_by_doctor(replica_set, tmp_path):
    options = "w=1&journal=false&readPreference=secondary&readConcernLevel=available&wtimeout=5"
    settings = load_settings(home=tmp_path, mongo_uri=f"{replica_set.uri('unsafe')}&{options}")
    with connect(settings) as db:
        assert db.write_concern.document == {"w": "majority", "j": True, "wtimeout": 600_000}
        assert (db.read_preference.mongos_mode, db.read_concern.level) == ("primary", "local")
    named = {check.text.split("`")[1] for check in examine(settings) if "mongo_uri" in check.text}
    assert named == {option.split("=")[0] for option in options.split("&")}
