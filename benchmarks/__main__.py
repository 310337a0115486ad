"""python -m benchmarks"""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import click

from benchmarks import costs, growth, speed, workloads
from benchmarks.experiments import experiments
from benchmarks.lab import Lab
from benchmarks.measure import Figures, hardware
from benchmarks.peer import WrongResult
from benchmarks.recall import recall
from sicd_core.base.errors import SicdError

_FULL_TOWN = 200  # people, from which the crowd and the other simulations have their full size

_ALL: list[Callable[[Lab], Figures | list[Figures]]] = [
    speed.workloads,
    speed.ingest,
    speed.screen,
    speed.irjq,
    costs.floor,
    speed.bridging,
    speed.defaults,
    speed.dag,
    growth.tenfold,
    growth.days,
    growth.crowd,
    experiments,
    costs.costs,
    speed.spark,
    recall,
]
BENCHMARKS = {benchmark.__name__: benchmark for benchmark in _ALL}
_ON_REQUEST = ("costs", "spark", "recall")
_LIST = "\b\n" + "\n".join(f"{name:12} {run.__doc__}" for name, run in BENCHMARKS.items())
_FOLDER = click.Path(file_okay=False, path_type=Path)


@click.command(epilog=_LIST)
@click.argument("names", nargs=-1, type=click.Choice(list(BENCHMARKS)), metavar="[BENCHMARK]...")
@click.option("--geolife", type=_FOLDER, help="Build the workloads from this unzipped download.")
@click.option("--town", type=click.IntRange(8), help="Or from a simulated town of so many people.")
@click.option("--workloads", "kept", type=_FOLDER, help="Keep them here, or use those built here.")
@click.option("--charts", type=_FOLDER, default="build/charts", show_default=True)
@click.option("--repeats", type=click.IntRange(1), default=3, help="Of short runs, for a median.")
def main(
    names: tuple[str, ...],
    geolife: Path | None,
    town: int | None,
    kept: Path | None,
    charts: Path,
    repeats: int,
) -> None:
    """Run benchmarks, by default all but the last three, and print Markdown tables.

    Every timed result is checked against a grid join in DuckDB. Stores are made in TMPDIR, where
    `tenfold` needs about 20 GB on GeoLife. Your own store and settings are not used.
    """
    if (geolife and town) or not (geolife or town or kept):
        raise click.UsageError("Give --geolife FOLDER, --town 200, or --workloads FOLDER.")
    for name in [name for name in os.environ if name.startswith("SICD_")]:
        del os.environ[name]
    source = f"a simulated town of {town} people" if town else "GeoLife" if geolife else kept
    click.echo(f"{hardware()} Workloads from {source}.\n")
    with tempfile.TemporaryDirectory(prefix="sicd-benchmarks-") as temporary:
        scratch = Path(temporary)
        size = min(town / _FULL_TOWN, 1) if town else 1
        lab = Lab((kept or scratch / "workloads").absolute(), scratch, charts, repeats, size)
        try:
            if geolife:
                workloads.from_geolife(geolife, lab.workloads)
            elif town:
                workloads.from_town(town, lab.workloads)
            lab.compile_kernels()
            for name in names or [name for name in BENCHMARKS if name not in _ON_REQUEST]:
                began, tables = time.monotonic(), BENCHMARKS[name](lab)
                for table in tables if isinstance(tables, list) else [tables]:
                    click.echo(table)
                click.echo(f"({name} took {time.monotonic() - began:.0f} s)\n", err=True)
        except (SicdError, WrongResult) as error:
            raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
