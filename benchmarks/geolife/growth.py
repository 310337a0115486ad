"""More people, more days, and a crowd."""

from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

import sicd_core
from benchmarks import copies, peer
from benchmarks.lab import PLAIN, Lab, Workload, simulated
from benchmarks.measure import Figures, duration, gigabytes, ratio, timed
from benchmarks.tables import derive
from sicd_core.pipeline.screening import stages as screening

_CENTRE, _METRES_PER_DEGREE = (-3.2, 39.6), 111_195
_SHARE_OF_PEOPLE = 5  # `days` keeps one in five, so that its larger store is twice `city`
_NEW_DAYS, _QUERIES = 3, 9
_CROWD, _CROWD_METRES, _CROWD_INTERVAL, _CROWD_CHECKED = 5000, 40, 30, 2
_CROWD_LEAVES = 8  # tried too if the default makes too few to compare


def tenfold(lab: Lab) -> Figures:
    """Time and memory on ten copies of city, with ten times the cases."""
    city = lab.workload("city")
    with lab.folder("tenfold") as folder:
        ten, expected = copies.side_by_side(city, folder, 360 / copies.COPIES)
        usage, contacts = ten.screen(*PLAIN)
    pairs = peer.check(expected, contacts)
    runs = {
        "`sicd ingest`": (city.ingest, ten.ingest),
        "`sicd screen`": (city.checked_screen(*PLAIN)[0], usage),
    }
    note = f"Around the globe, on the same days. {pairs:,} pairs checked."
    return copies.growth("Ten copies of `city`", runs, note)


def days(lab: Lab) -> Figures:
    """One more day's ingest and one case's IRQ, in a store of 14 days and in one of 140."""
    city = lab.workload("city")
    with lab.folder("days") as folder:
        some = f"from source where hash(person_id) % {_SHARE_OF_PEOPLE} = 0"
        short = Workload(folder / "fixes/0.parquet", folder / "cases.csv", folder / "short")
        long = Workload(short.fixes.parent, short.cases, folder / "long")
        fixes = pd.read_parquet(derive(city.fixes, some, short.fixes))
        for copy in range(1, copies.COPIES):
            derive(short.fixes, _moved(-14 * copy), long.fixes / f"{copy}.parquet")

        # An hour in, so that the earlier days add no match.
        first = fixes["timestamp"].min().floor("D")
        busiest = fixes["person_id"].value_counts().index[:_QUERIES]
        cases = pd.DataFrame({"person_id": busiest, "start": first + pd.Timedelta(hours=1)})
        cases.assign(end=first + pd.Timedelta(days=14)).to_csv(short.cases, index=False)
        new_days = [
            derive(
                short.fixes,
                f"{_moved(14)} where source.timestamp::date = date '{first.date()}' + {day}",
                folder / f"day-{day}.parquet",
            )
            for day in range(_NEW_DAYS)
        ]
        few, many = (_night(store, short.answer.pairs, new_days) for store in (short, long))
    return Figures(
        "Ten times the days",
        ["Work", "14 days stored", "140 days stored", "Growth"],
        [
            [name, duration(few[name]), duration(many[name]), ratio(many[name], few[name])]
            for name in few
        ],
        f"One in {_SHARE_OF_PEOPLE} of the people in `city`: {len(fixes):,} fixes a fortnight. "
        "Medians in a warm process, since start-up would hide the growth.",
    )


def _moved(by_days: int) -> str:
    return f"""select * replace ("timestamp" + to_days({by_days}) as "timestamp") from source"""


def _night(store: Workload, expected: pd.DataFrame, new_days: list[Path]) -> dict[str, float]:
    with store.warm() as (cases, settings):
        screening.screen(cases[:1], settings, "irq")
        queries = [timed(partial(screening.screen, [case], settings, "irq"), 3) for case in cases]
        peer.check(expected, pd.concat(findings.contacts for _, findings in queries))
        ingests = [timed(partial(sicd_core.ingest, day, home=store.home)) for day in new_days]
    for day, (_, summary) in zip(new_days, ingests, strict=True):
        fixes = pd.read_parquet(day).query("abs(latitude) <= 90")
        if summary.stored != len(fixes.drop_duplicates(["person_id", "timestamp"])):
            raise peer.WrongResult(f"{day.name} was not stored whole: {summary}")
    return {
        "One more day's ingest": median(seconds for seconds, _ in ingests),
        "One case's IRQ": median(seconds for seconds, _ in queries),
    }


def crowd(lab: Lab) -> Figures:
    """5,000 simulated people in one place for two hours, 50 of them cases."""
    people = max(round(_CROWD * lab.size), 100 * _CROWD_CHECKED)
    fixes = _gathering(people)
    cases = fixes[["person_id"]].drop_duplicates().head(people // 100)
    checked = cases.head(_CROWD_CHECKED)
    small_leaves = len(fixes) // 100 // _CROWD_LEAVES
    rows = []
    with lab.folder("crowd") as folder:
        workload = simulated(fixes, cases, folder)
        expected = workload.ask_peer(checked).pairs

        def check(contacts: pd.DataFrame) -> None:
            peer.check(expected, contacts[contacts["case_id"].isin(checked["person_id"])])

        usage, contacts = workload.screen(*PLAIN)
        check(contacts)
        for label, leaf_size in (("default", None), (f"{small_leaves:,}", small_leaves)):
            with (
                workload.warm(leaf_size=leaf_size) as (listed, settings),
                screening.Screening.once(settings) as run,
            ):
                leaves = [timed(partial(run.join_leaf, n))[0] for n in range(run.plan(listed))]
                check(run.conclude().contacts)
            spread = (min(leaves), median(leaves), max(leaves))
            rows.append([label, len(leaves), *map(duration, spread), ratio(spread[2], spread[1])])
            if len(leaves) >= _CROWD_LEAVES // 2:
                break
    return Figures(
        "A simulated crowd",
        ["`leaf_size`", "Leaves", "Fastest", "Median", "Slowest", "Slowest against median"],
        rows,
        f"{people:,} people within {_CROWD_METRES} m of one point for two hours, a fix every "
        f"{_CROWD_INTERVAL} s, {len(cases)} cases. `sicd screen` took {duration(usage.seconds)} "
        f"and {gigabytes(usage.peak_bytes)}, and listed {len(contacts):,} pairs. "
        f"Those of {_CROWD_CHECKED} cases are checked.",
    )


def _gathering(people: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    beats = np.arange(0, 7200, _CROWD_INTERVAL)
    seconds = rng.integers(_CROWD_INTERVAL, size=(people, 1)) + beats
    distance, turn = rng.random((2, people, 1))
    seats = _CROWD_METRES * np.sqrt(distance) * np.exp(2j * np.pi * turn)
    degrees = (seats + rng.normal(0, 5, (*seconds.shape, 2)) @ [1, 1j]).ravel() / _METRES_PER_DEGREE
    return pd.DataFrame(
        {
            "person_id": np.repeat([f"p{number}" for number in range(people)], len(beats)),
            "timestamp": pd.Timestamp("2020-02-01T19:00Z") + pd.to_timedelta(seconds.ravel(), "s"),
            "longitude": (_CENTRE[0] + degrees.real / np.cos(np.radians(_CENTRE[1]))).round(7),
            "latitude": (_CENTRE[1] + degrees.imag).round(7),
        }
    )
