"""The table from the paper to the code names what exists, and leaves no part out."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs/developer/paper.md").read_text(encoding="utf-8")
ROWS = re.findall(r"^\| \d\.\d \| (.+?) \| (.+?) \| (.+?) \|$", PAGE, re.MULTILINE)


@pytest.mark.parametrize(("part", "function", "test"), ROWS, ids=[row[0] for row in ROWS])
def test_each_function_and_test_exists(part, function, test):
    for folder, cell in (("sicd_core", function), ("tests/core", test)):
        file, name = cell.strip("`").split("::")
        module = ast.parse((ROOT / folder / file).read_text(encoding="utf-8"))
        assert name in {getattr(node, "name", None) for node in module.body}


def test_every_equation_lemma_and_algorithm_has_a_row():
    parts = {part.split(",")[0] for part, _, _ in ROWS}
    for kind, count in (("Equation", 6), ("Lemma", 4), ("Algorithm", 3)):
        assert parts >= {f"{kind} {number + 1}" for number in range(count)}
