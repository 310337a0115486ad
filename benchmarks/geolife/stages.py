"""Where a screening's time goes."""

from functools import partial

import numpy as np

from benchmarks import peer
from benchmarks.lab import PLAIN, Lab
from benchmarks.measure import Figures, duration, ratio, timed
from sicd_core.base.arrays import Array, join, pack, slices
from sicd_core.base.compiled import in_threads
from sicd_core.pipeline.screening.stages import Screening
from sicd_core.report import write_report
from sicd_core.store.scans import FOUND, find_blocks, read_blocks
from sicd_core.store.server.connection import connect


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
