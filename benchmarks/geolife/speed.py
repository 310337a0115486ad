"""sicd against the peer, and against itself with other settings."""

from dataclasses import replace
from functools import partial

import pyarrow.parquet as pq

import sicd_core
from benchmarks import peer
from benchmarks.geolife.workloads import QUERIES
from benchmarks.lab import PLAIN, UNFILTERED, Lab
from benchmarks.measure import Figures, duration, gigabytes, ratio, timed
from benchmarks.tables import read_table


def workloads(lab: Lab) -> Figures:
    """The sizes of the workloads."""
    rows = []
    for name in QUERIES:
        workload = lab.workload(name)
        ids = pq.read_table(workload.fixes, columns=["person_id"])["person_id"]
        rows.append([f"`{name}`", len(ids), len(ids.unique()), len(read_table(workload.cases))])
    return Figures("Workloads", ["Workload", "Rows", "People", "Cases"], rows)


def ingest(lab: Lab) -> Figures:
    """`sicd ingest` of city against the peer's build."""
    city = lab.workload("city")
    usage, build = city.ingest, city.peer_build
    times = [duration(usage.seconds), duration(build), ratio(usage.seconds, build)]
    return Figures(
        "Ingest",
        ["Workload", "`sicd ingest`", "DuckDB's build", "Time against DuckDB", "Peak memory"],
        [["`city`", *times, gigabytes(usage.peak_bytes)]],
        "The whole process, with the embedded server's start and stop. Memory is without mongod.",
    )


def screen(lab: Lab) -> Figures:
    """`sicd screen` on city and real against the peer's join."""
    rows = []
    for name in ("city", "real"):
        workload = lab.workload(name)
        usage, pairs = workload.checked_screen(*PLAIN, repeats=lab.repeats)
        join = workload.answer.join_seconds
        times = [duration(usage.seconds), duration(join), ratio(join, usage.seconds)]
        rows.append([f"`{name}`", *times, gigabytes(usage.peak_bytes), pairs])
    return Figures(
        "Screening",
        ["Workload", "`sicd screen`", "DuckDB's join", "Speed-up", "Peak memory", "Pairs checked"],
        rows,
        "sicd's whole process, with the embedded server's start and stop, against the join alone.",
    )


def irjq(lab: Lab) -> Figures:
    """IRJQ on paper, in a warm process, against the peer's join."""
    paper = lab.workload("paper")
    screen = partial(sicd_core.screen, paper.cases, home=paper.store, bridge=0)
    with sicd_core.keep_open(home=paper.store):
        screen()
        seconds, findings = timed(screen, 3 * lab.repeats)
    pairs, join = peer.check(paper.answer.pairs, findings.contacts), paper.answer.join_seconds
    return Figures(
        "IRJQ in a warm process",
        ["Workload", "IRJQ", "DuckDB's join", "Speed-up", "Pairs checked"],
        [["`paper`", duration(seconds), duration(join), ratio(join, seconds), pairs]],
        "`sicd_core.screen` inside `keep_open`, from the case file to the findings.",
    )


def defaults(lab: Lab) -> Figures:
    """city with the default settings: the speed filter, estimates and every report format."""
    plain, usual = lab.workload("city"), lab.workload("city", filtered=True)
    runs = {
        "`sicd ingest`": (usual.ingest, plain.ingest),
        "`sicd screen`": (usual.checked_screen()[0], plain.checked_screen(*PLAIN)[0]),
    }
    return Figures(
        "The default settings on `city`",
        ["Command", "Defaults", "Without filter, estimates and page", "Ratio", "Peak memory"],
        [
            [
                name,
                duration(full.seconds),
                duration(bare.seconds),
                ratio(full.seconds, bare.seconds),
                gigabytes(full.peak_bytes),
            ]
            for name, (full, bare) in runs.items()
        ],
    )


def spark(lab: Lab) -> Figures:
    """city on Spark, on this machine's cores, against the local engine."""
    city, engine = lab.workload("city"), ("--engine", "spark")
    with lab.folder("spark") as folder:
        on_spark = replace(city, folder=folder, ingest_flags=UNFILTERED + engine)
        screened, contacts = on_spark.screen(*PLAIN, *engine)
    peer.check(city.answer.pairs, contacts)
    runs = {
        "`sicd ingest`": (on_spark.ingest.seconds, city.ingest.seconds),
        "`sicd screen`": (screened.seconds, city.checked_screen(*PLAIN)[0].seconds),
    }
    return Figures(
        "Spark on one machine, on `city`",
        ["Command", "Spark", "Local", "Ratio"],
        [[name, *map(duration, pair), ratio(*pair)] for name, pair in runs.items()],
    )
