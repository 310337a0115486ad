"""python -m benchmarks.soak"""

from pathlib import Path

import click

from benchmarks.peer import WrongResult
from benchmarks.soak.figures import KILLS, LANES, figures_of
from benchmarks.soak.trials import run_trials


@click.command(context_settings={"show_default": True})
@click.option("--kills", type=click.IntRange(1), default=KILLS)
@click.option("--seed", type=click.IntRange(0), default=0, help="Of the first kill.")
@click.option("--lanes", type=click.IntRange(1), default=LANES, help="Trials that run at once.")
@click.option("--mongod", type=click.Path(exists=True, dir_okay=False, path_type=Path))
def main(kills: int, seed: int, lanes: int, mongod: Path | None) -> None:
    """Kill sicd or its MongoDB at random, run it again, and compare with an undisturbed run.

    Your own store and settings are not used.
    """
    try:
        click.echo(figures_of(run_trials(range(seed, seed + kills), lanes, mongod)))
    except WrongResult as error:
        raise click.ClickException(str(error)) from None


if __name__ == "__main__":
    main()
