"""Where a screening's time goes, and what a fix costs."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import peer
from benchmarks.lab import PLAIN, Lab, Workload, simulated
from benchmarks.measure import Figures, duration, ratio, timed
from sicd_core.base.arrays import Array, join, pack, slices
from sicd_core.base.compiled import in_threads
from sicd_core.pipeline.ingest.stages import Ingest
from sicd_core.pipeline.screening.stages import Screening, screen
from sicd_core.readers import read_cases
from sicd_core.report import write_report
from sicd_core.settings import load_settings
from sicd_core.simulation.town import simulate_town
from sicd_core.store.connection import connect
from sicd_core.store.embedded import EmbeddedServer
from sicd_core.store.scans import FOUND, find_blocks, read_blocks
from sicd_core.store.schema import ID_TYPES

_TOWN_PEOPLE = 2000


def floor(lab: Lab) -> Figures:
    """The stages of `sicd screen` on city, against reading its candidates once."""
    city = lab.workload("city")
    whole, _ = city.checked_screen(*PLAIN)
    with city.warm() as (cases, settings):
        with Screening.once(settings) as run:
            planning, leaves = timed(partial(run.plan, cases))
            joining, _ = timed(partial(run.join_leaves, leaves))
            merging, findings = timed(run.conclude)
            least, fixes = _read_candidates_once(run, leaves)
        writing, _ = timed(partial(write_report, findings, settings, city.folder / "report"))
    peer.check(city.answer.pairs, findings.contacts)
    stages = {
        "Reading and segmenting the cases, and the SFT": planning,
        "The leaves: scans, reads and joins": joining,
        "Merging": merging,
        "Writing the CSV files": writing,
    }
    stages["The rest: imports, loading kernels, the server"] = whole.seconds - sum(stages.values())
    stages |= {"The whole process": whole.seconds, "The floor: reading the candidates once": least}
    return Figures(
        "Where the time goes on `city`",
        ["Stage", "Time", "Against the floor"],
        [[name, duration(seconds), ratio(seconds, least)] for name, seconds in stages.items()],
        f"The floor fetches the blocks of {fixes:,} fixes by known ids, and decodes none. "
        f"The {leaves} leaves read {findings.counts['fixes_read']:,}.",
    )


def _read_candidates_once(run: Screening, leaves: int) -> tuple[float, int]:
    snapshot = run.snapshot
    with connect(run.settings) as db:

        def blocks_of(leaf: int) -> Array:
            return find_blocks(db, snapshot, run.windows(leaf), 0)

        def read(some: slice) -> int:
            return int(read_blocks(db, snapshot, blocks[some]).legs["fixes"].sum())

        blocks = np.unique(join([blocks_of(leaf) for leaf in range(leaves)], FOUND))
        batches = slices(pack(blocks["block"]["fixes"], run.settings.chunk_fixes // 2))
        return timed(lambda: sum(in_threads(read, batches)))


def costs(lab: Lab) -> Figures:
    """CPU seconds and bytes for each fix, on city and on a town at a fix a minute."""
    town = simulate_town(max(round(_TOWN_PEOPLE * lab.size), 25))
    with lab.folder("costs") as folder:
        workloads = [
            lab.workload("city", filtered=True),
            simulated(town.fixes, town.cases, folder, ()),
        ]
        columns = [_costs(workload, folder / f"home-{n}") for n, workload in enumerate(workloads)]
    return Figures(
        "What a fix costs",
        ["Cost", "`city`", "Simulated town, a fix a minute"],
        [[name, *(f"{column[name]:.3g}" for column in columns)] for name in columns[0]],
        "Default settings, in a warm process.",
    )


def _costs(workload: Workload, home: Path) -> dict[str, float]:
    settings = load_settings(home=home)
    cases = read_cases(workload.cases, settings).cases
    with connect(settings) as db:
        with Ingest.once(settings) as run:
            reading, _, _ = _cpu(home, partial(run.read, [workload.fixes]))
            staged = sum(path.stat().st_size for path in run.folder.rglob("*.arrow"))
            storing, writing, summary = _cpu(home, run.publish)
        db.client.admin.command("fsync")
        sizes = [db.command("collStats", name) for name in ID_TYPES]
        joining, serving, findings = _cpu(home, partial(screen, cases, settings))
    peer.check(workload.answer.pairs, findings.contacts)
    fixes, read = summary.stored, findings.counts["fixes_read"]
    return {
        "Fixes stored, millions": fixes / 1e6,
        "Ingest: sicd's CPU seconds a million fixes": (reading + storing) / fixes * 1e6,
        "Ingest: mongod's CPU seconds a million fixes": writing / fixes * 1e6,
        "Bytes a fix in staging": staged / fixes,
        "Bytes a fix in MongoDB, on disk": sum(size["storageSize"] for size in sizes) / fixes,
        "Bytes a fix in MongoDB's indexes": sum(size["totalIndexSize"] for size in sizes) / fixes,
        "Screening: fixes read for each fix stored": read / fixes,
        "Screening: sicd's CPU seconds a million fixes read": joining / read * 1e6,
        "Screening: mongod's CPU seconds a million fixes read": serving / read * 1e6,
    }


def _cpu(home: Path, action: Callable[[], Any]) -> tuple[float, float, Any]:
    """This process's CPU seconds, the embedded server's, and the result."""
    server = EmbeddedServer(home).process()

    def used() -> Array:
        return np.array([time.process_time(), sum(server.cpu_times()[:2]) if server else 0])

    before, result = used(), action()
    own, servers = used() - before
    return own, servers, result
