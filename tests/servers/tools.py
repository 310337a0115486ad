"""Programs that .ci/system-packages installs from conda-forge."""

import os
from pathlib import Path

import pytest

TOOLS = Path(__file__).parents[2] / ".tools"


def tool(folder, name):
    path = TOOLS / folder / "bin" / name
    if not path.exists():
        give_up = pytest.fail if os.environ.get("REQUIRE_ALL_TESTS") else pytest.skip
        give_up(f"{path} is missing. Install micromamba and run .ci/system-packages.")
    return path


def mongodb(series, name="mongod"):
    return tool(f"mongodb-{series}", name)
