"""The command that learns the scoring settings from interviews."""

from pathlib import Path

import click

from sicd_core.base.errors import InputError
from sicd_core.cli.console import warn, working
from sicd_core.cli.options import with_settings
from sicd_core.settings import Settings
from sicd_core.settings.reading import CaseSettings, TextSettings

_FILE = click.Path(dir_okay=False, path_type=Path)
_SCORING = ("rule", "theta", "theta_d", "theta_t", "lambda_", "min_minutes", "bridge")


@click.command()
@click.argument("cases", type=_FILE)
@click.argument("pairs", type=_FILE)
@click.option(
    "--out",
    default="calibration",
    show_default=True,
    type=click.Path(file_okay=False, path_type=Path),
    help="The folder for the chart and the table of pairs.",
)
@click.option(
    "--seed",
    default=0,
    show_default=True,
    type=click.IntRange(min=0),
    metavar="NUMBER",
    help="Decides which cases are held out.",
)
@with_settings(*_SCORING, CaseSettings, TextSettings)
def calibrate(cases: Path, pairs: Path, out: Path, seed: int, settings: Settings) -> None:
    """Learn θ, θd, θt, λ and the minutes from pairs that interviews confirmed or ruled out.

    CASES is as for `sicd screen`. PAIRS has the columns case_id, person_id and outcome
    ("confirmed" or "ruled out"). Half of the cases are searched, and the other half judge the
    result against the current settings, which the flags below stand for. No setting is changed.
    """
    with working(settings):
        from sicd_core.calibration import output, run

        for written in (out / output.CHART, out / output.TABLE):
            if written.resolve() in (cases.resolve(), pairs.resolve()):
                raise InputError(
                    f"{written} is an input, and would be replaced. Use another --out."
                )
        calibration = run.calibrate(cases, pairs, settings, seed)
    warn(calibration.warnings)
    click.echo("\n".join(output.summary(calibration)))
    output.write_files(calibration, out)
    click.echo(f"\nChart: {out / output.CHART}")
