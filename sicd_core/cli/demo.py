"""sicd demo"""

import os
import shutil
from datetime import UTC, datetime, timedelta
from pathlib import Path

import click

from sicd_core.base.errors import SicdError
from sicd_core.base.files import private_dir
from sicd_core.cli.cases import table
from sicd_core.operation.airflow_home import AirflowHome, run_dag
from sicd_core.operation.processes import interrupted_once
from sicd_core.operation.shelf import PAGE, list_reports
from sicd_core.settings import Settings, load_settings
from sicd_core.store.connection import connect

MARKER = ".sicd-demo"
DAYS = 3
LEAVES = {"leaf_size": 1, "max_leaves": 3}  # so that even this town has several
CONTACTS_SHOWN = 10


@click.command()
@click.option(
    "--out",
    type=click.Path(path_type=Path, file_okay=False),
    default="sicd-demo",
    show_default=True,
    help="The demo's own home. An earlier demo there is replaced.",
)
def demo(out: Path) -> None:
    """Run the ingest and screening DAGs on a simulated town.

    Your own home, store and settings are not used.
    """
    import pandas as pd

    from sicd_core.simulation.town import simulate_town

    for name in [name for name in os.environ if name.startswith("SICD_")]:
        del os.environ[name]
    with interrupted_once():
        settings = _fresh_home(out.absolute())
        first_day = datetime.now(UTC).date() - timedelta(days=DAYS)
        town = simulate_town(days=DAYS, start=str(first_day))
        town.fixes.to_parquet(private_dir(settings.inbox_dir) / "town.parquet")
        town.cases.to_csv(settings.inbox_dir / "cases.csv", index=False)
        click.echo(
            f"A simulated town: {town.fixes.person_id.nunique()} people, {DAYS} days, "
            f"{len(town.fixes):,} GPS fixes, {len(town.cases)} confirmed cases."
        )
        with connect(settings):
            for dag_id in ("sicd_ingest", "sicd_nightly_screening"):
                click.echo(f"Running {dag_id} in Airflow...", err=True)
                run_dag(settings, dag_id)

    report = settings.reports_dir / list_reports(settings.reports_dir)[0].name
    contacts = pd.read_csv(report / "contacts.csv", dtype={"case_id": str, "person_id": str})
    contacts = contacts.merge(town.planted, how="left", on=["case_id", "person_id"])
    top = contacts.fillna({"kind": "-"}).nlargest(CONTACTS_SHOWN, "infected_rate")
    rows = [
        [c.person_id, c.case_id, f"{c.infected_rate:.2f}", f"{c.exposure_minutes:,.0f}", c.kind]
        for c in top.itertuples()
    ]
    click.echo("\n" + table([["Contact", "Case", "Infected rate", "Minutes", "Planted at"], *rows]))
    found = contacts.kind.notna().sum()
    click.echo(
        f"\nFound {found} of the {len(town.planted)} planted contacts, "
        f"and {len(contacts) - found} others.\nReport: {report / PAGE}"
    )


def _fresh_home(home: Path) -> Settings:
    if (home / MARKER).exists():
        with AirflowHome(load_settings(home=home)).in_use():
            for path in home.iterdir():
                shutil.rmtree(path) if path.is_dir() and not path.is_symlink() else path.unlink()
    elif home.exists() and any(home.iterdir()):
        raise SicdError(f"{home} holds other files. Name a new folder with --out.")
    (private_dir(home) / MARKER).touch()
    return load_settings(home=home, settle_seconds=0, **LEAVES)
