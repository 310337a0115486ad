"""A lease ends with its process, unless it was handed over or the process is elsewhere."""

import subprocess
import sys

import pytest

from sicd_core.settings import load_settings
from sicd_core.store import catalog
from sicd_core.store.server.connection import connect


@pytest.mark.parametrize("case", ["ended", "running", "handed over", "on another machine"])
def test_a_sweep_revokes_only_the_lease_of_a_process_known_to_have_ended(home, case):
    with subprocess.Popen([sys.executable, "-S", "-c", ""]) as ended:
        pass
    with connect(load_settings()) as db:
        snapshot = catalog.lease(db)
        if case != "running":
            db.leases.update_one({}, {"$set": {"holder.pid": ended.pid}})
        if case == "handed over":
            catalog.hand_over(db, snapshot)
        if case == "on another machine":
            db.leases.update_one({}, {"$set": {"holder.machine": "another"}})
        catalog.sweep(db)
        assert db.leases.count_documents({}) == (case != "ended")
