"""A few simulated people over two nights, and what a store then shows of them."""

import psutil

import sicd_core
from sicd_core.care.doctor import examine
from sicd_core.settings import load_settings
from sicd_core.store.server.connection import connect
from tests.builders import MIDNIGHT, cases_of, every, together, track

CASES = cases_of("alice", "dmitri")
KEY = "an example key of at least 32 characters"
SMALL_UNITS = {"chunk_fixes": 500, "block_fixes": 64}

_END = MIDNIGHT + 26 * 3600


def fixes():
    """Two households 3 km apart, all drifting east, and a loner with a spike."""
    homes = {"alice": 0, "bruno": 10, "carmen": 25, "dmitri": 3000, "esther": 3015, "farid": 9000}
    seconds = every(600, _END, MIDNIGHT - 4 * 3600)
    tracks = [track(name, seconds, seconds / 50, north) for name, north in homes.items()]
    return together(*tracks, track("farid", MIDNIGHT + 3601, 90_000))


def write_batches(folder):
    """Two files whose fixes interleave, so that the second rewrites all of the first."""
    table, paths = fixes(), (folder / "first.csv", folder / "second.csv")
    for number, path in enumerate(paths):
        table[number::2].to_csv(path, index=False)
    CASES.to_csv(folder / "cases.csv", index=False)
    return (*paths, folder / "cases.csv")


def contacts(**store):
    return sicd_core.screen(CASES, **store).contacts.to_csv()


def state(**store):
    """All that a user can see of a store, which must be in good health."""
    with sicd_core.keep_open(**store):
        assert not [check for check in examine(load_settings(**store)) if check.result == "failed"]
        return sicd_core.export(**store).to_csv(), contacts(**store)


def raw_documents(**store):
    """Every document in the database, current or not, as text."""
    with connect(load_settings(**store)) as db:
        return repr([list(db[name].find()) for name in db.list_collection_names()])


def servers_in(folder):
    processes = psutil.process_iter(["cmdline"])
    wanted = f"--dbpath={folder.resolve()}"
    return [
        p for p in processes if any(word.startswith(wanted) for word in p.info["cmdline"] or ())
    ]
