"""Simulated towns in real stores, with interviews that tell the truth about them."""

import uuid
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pytest
from pymongo import MongoClient

import sicd_core
from sicd_core.settings import Settings, load_settings
from sicd_core.simulation.town import simulate_town


@dataclass(frozen=True)
class Outbreak:
    settings: Settings
    cases: Path
    pairs: Path
    interviews: pd.DataFrame


@pytest.fixture(scope="module")
def outbreak(mongod, tmp_path_factory):
    """Makes an Outbreak from the arguments of `simulate_town`, and any settings in `store`."""
    names = []

    def make(store=None, **town_arguments):
        names.append(f"test_{uuid.uuid4().hex}")
        home = tmp_path_factory.mktemp("outbreak")
        store = {"home": home, "mongo_uri": f"{mongod}/{names[-1]}", **(store or {})}
        town = simulate_town(**town_arguments)
        sicd_core.ingest(town.fixes, **store)
        interviews = pd.concat(
            [
                town.planted.assign(outcome="confirmed"),
                town.near_misses.assign(outcome="ruled out"),
            ],
            ignore_index=True,
        )
        town.cases.to_csv(home / "cases.csv", index=False)
        interviews.to_csv(home / "pairs.csv", index=False)
        return Outbreak(load_settings(**store), home / "cases.csv", home / "pairs.csv", interviews)

    yield make
    with MongoClient(mongod) as client:
        for name in names:
            client.drop_database(name)
