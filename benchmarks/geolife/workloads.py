"""The workloads, cut from GeoLife or from the simulated town.

GeoLife 1.3 is by Zheng et al., Microsoft Research Asia. Its licence is non-commercial, so neither
it nor a workload built from it belongs in this repository.
"""

from pathlib import Path

import duckdb

from benchmarks.lab import cases_file
from benchmarks.peer import DAY, connect
from sicd_core.base.errors import InputError
from sicd_core.simulation.city import Scenario, simulate_city
from sicd_core.simulation.phones import Phones

FORTNIGHT = 14 * DAY
_FOLD_START = 1_580_515_200  # 1 February 2020
_CASES = 2300  # as in the paper
_FOLDED = f"{_FOLD_START} + t % {FORTNIGHT}"
_PERSON_DAY = f"concat_ws('-', person, t // {DAY})"


def thinned(table: str, seconds: int) -> str:
    """A query for each person's first fix in every so many seconds, each phone on its own beat."""
    return f"""
        select person, min((t, lat, lon))[1], min((t, lat, lon))[3], min((t, lat, lon))[2]
        from {table}
        group by person, (t + (md5_number_lower(person) % {seconds})::bigint) // {seconds}"""


# Each is a query for (person, t, lon, lat) over the tables `recorded` and `solo`.
QUERIES = {
    # As recorded.
    "real": "from recorded",
    # Runs of 48 fixes, each a person, folded into 14 days: the shape of the paper's MPG5.
    "paper": f"""
        select {_PERSON_DAY} || '-' || (row_number() over day - 1) // 48, {_FOLDED}, lon, lat
        from recorded window day as (partition by person, t // {DAY} order by t, lon, lat)""",
    # Each person-day is a person, folded into 14 days.
    "city": f"select {_PERSON_DAY}, {_FOLDED}, lon, lat from recorded",
    # `real` without the days on which one logger appears under two ids.
    "solo": "from solo",
    # `solo` at one fix in ten minutes.
    "sparse": thinned("solo", 600),
}
_SOLO = f"""
    create table solo as
    with twins as (
        select t, lon, lat, true as twin from recorded
        group by all having min(person) < max(person)),
    doubled as (
        select person, t // {DAY} as day from recorded left join twins using (t, lon, lat)
        group by all having count(twin) > 0.2 * count(*))
    select * from recorded where (person, t // {DAY}) not in (select (person, day) from doubled)
"""


def from_geolife(download: Path, folder: Path) -> None:
    files = [str(path) for path in sorted(download.glob("**/Trajectory/*.plt"))]
    if not files:
        raise InputError(f"{download} holds no Trajectory/*.plt files. Unzip GeoLife 1.3 there.")
    with connect() as db:
        db.execute(
            """create table recorded as
            select parse_path(filename)[-3] as person, epoch(day + clock)::bigint as t,
                   round(longitude, 7) as lon, round(latitude, 7) as lat
            from read_csv(?, filename = true, auto_detect = false, header = false, skip = 6,
                columns = {latitude: double, longitude: double, zero: text, feet: text,
                           serial: text, day: date, clock: time})""",
            [files],
        )
        _cut(db, folder)


def from_town(people: int, folder: Path) -> None:
    """Fourteen days at a fix a minute, from a day on which folding keeps them in order."""
    loggers = Phones("timer", resting_seconds=60, indoor_accuracy=8, mast_share=0)
    town = simulate_city(Scenario(people, days=14, cases=0, start="2020-02-06", phones=loggers))
    with connect() as db:
        db.register("town", town.fixes)
        db.execute("""create table recorded as
            select person_id as person, epoch("timestamp")::bigint as t,
                   longitude as lon, latitude as lat from town""")
        _cut(db, folder)


def _cut(db: duckdb.DuckDBPyConnection, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    db.execute(_SOLO)
    for name, query in QUERIES.items():
        db.sql(f"""
            select person as person_id, to_timestamp(t) as "timestamp",
                   lon as longitude, lat as latitude
            from ({query}) as _(person, t, lon, lat)
        """).to_parquet(str(folder / f"{name}.parquet"), compression="zstd")
    for name in ("paper", "city"):
        people = db.read_parquet(str(folder / f"{name}.parquet")).select("person_id").distinct()
        chosen = people.order("md5(person_id)").limit(min(_CASES, len(people) // 4))
        chosen.to_csv(str(cases_file(folder, name)))
    db.sql(f"""
        select person || '-' || number as case_id, person as person_id,
               strftime(to_timestamp(number * {FORTNIGHT}), '%xT%XZ') as "start",
               strftime(to_timestamp((number + 1) * {FORTNIGHT}), '%xT%XZ') as "end"
        from (select distinct person, t // {FORTNIGHT} as number from recorded) order by case_id
    """).to_csv(str(cases_file(folder, "real")))
