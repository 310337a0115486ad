"""A kernel is compiled once, and again when its source changes, wherever it is kept."""

import ast
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from sicd_core.base import kernel_cache

PACKAGE = Path(kernel_cache.__file__).parents[1]
MODULES = {
    "__init__": "import sicd_core.base",
    "limits": "LONGEST = 900",
    "helpers": """
from sicd_core import limits
from sicd_core.base.compiled import inline

@inline
def clipped(seconds):
    return min(seconds, limits.LONGEST)
""",
    "exposure": """
from sicd_core.base.compiled import kernel
from sicd_core.helpers import clipped

@kernel
def exposed(seconds):
    return clipped(seconds)
""",
}
CALL = """
import sys
from sicd_core.exposure import exposed
print(exposed(5000), "compiled" if "numba" in sys.modules else "loaded")
"""


class Installation:
    """A tiny package around the real `base`, with a home and a temporary folder of its own."""

    def __init__(self, folder):
        self.folder, self.package = folder, folder / "site/sicd_core"
        shutil.copytree(PACKAGE / "base", self.package / "base", ignore=lambda *_: ["__pycache__"])
        for name, source in MODULES.items():
            self.write(name, source)
        self.variables = {"PYTHONPATH": self.package.parent}
        for name in ("HOME", "TMPDIR"):
            self.variables[name] = folder / name
            (folder / name).mkdir()

    def write(self, module, source):
        (self.package / f"{module}.py").write_text(source)

    def call(self, before=""):
        own = {k: v for k, v in os.environ.items() if not k.startswith(("NUMBA_", "XDG_"))}
        command = [sys.executable, "-BP", "-c", before + CALL]
        return subprocess.check_output(command, env=own | self.variables, text=True).strip()

    def kept(self):
        return sorted(self.folder.rglob("*.nbc"))

    def seal(self, *folders):
        """Permissions do not stop root. A file in the way stops everybody."""
        for name in folders:
            (self.folder / name).touch()


@pytest.fixture
def installed(tmp_path):
    return Installation(tmp_path)


@pytest.mark.parametrize(
    ("sealed", "place"),
    [
        ([], "site/sicd_core/__pycache__"),
        (["site/sicd_core/__pycache__"], "HOME/.cache"),
        (["site/sicd_core/__pycache__", "HOME/.cache"], "TMPDIR"),
    ],
)
def test_a_constant_two_imports_away_compiles_the_kernel_again(installed, sealed, place):
    installed.seal(*sealed)
    assert installed.call() == "900 compiled"
    assert installed.kept()[0].is_relative_to(installed.folder / place)
    assert installed.call() == "900 loaded"
    installed.write("limits", "LONGEST = 600")
    assert installed.call() == "600 compiled"


def test_with_nowhere_to_write_it_still_runs(installed):
    installed.seal("site/sicd_core/__pycache__", "HOME/.cache")
    planted = installed.folder / f"TMPDIR/sicd-kernels-{os.geteuid()}"
    planted.mkdir()
    planted.chmod(0o777)  # others could put code there
    assert installed.call() == "900 compiled"
    assert installed.kept() == []


def test_installations_share_a_folder_and_what_none_uses_is_removed(installed, tmp_path):
    installed.variables["NUMBA_CACHE_DIR"] = shared = tmp_path / "shared"
    other = Installation(tmp_path / "other")
    other.variables["NUMBA_CACHE_DIR"] = shared
    installed.call()
    [in_use] = [path.parent for path in shared.rglob("*.nbc")]
    unused = shutil.copytree(in_use, in_use.with_name("exposure-of-an-old-version"))
    for folder in (in_use, unused):
        os.utime(folder, (0, time.time() - (kernel_cache.UNUSED_DAYS + 1) * 86_400))

    assert other.call() == "900 loaded"
    other.write("limits", "LONGEST = 600")
    assert other.call() == "600 compiled"
    assert in_use.exists() and not unused.exists()


def test_a_file_cut_short_is_replaced(installed):
    installed.call()
    [kept] = installed.kept()
    os.truncate(kept, 100)
    assert installed.call() == "900 compiled"
    assert kept.stat().st_size > 100


def test_an_upgrade_under_a_running_process_leaves_no_old_code_for_the_next(installed):
    upgrade = "from sicd_core import limits; import pathlib, time; time.sleep(0.05)\n"
    upgrade += "pathlib.Path(limits.__file__).write_text('LONGEST = 600')"
    assert installed.call(upgrade) == "900 compiled"
    assert installed.call() == "600 compiled"


def kernel_modules():
    paths = [path for path in PACKAGE.rglob("*.py") if "kernel\ndef " in path.read_text()]
    assert paths
    return paths


def imported_on_loading(node):
    """The names that a module imports when it is loaded, in whatever way that is written."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert node.level == 0, "Import by the whole name."
        yield from (node.module, *(f"{node.module}.{alias.name}" for alias in node.names))
    elif not isinstance(node, ast.FunctionDef) and not is_for_types_only(node):
        for child in ast.iter_child_nodes(node):
            yield from imported_on_loading(child)


def is_for_types_only(node):
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


def test_every_import_of_sicds_own_kernels_is_followed():
    for module in set().union(*map(kernel_cache.sources, kernel_modules())):
        followed = kernel_cache.sources(module)
        for name in imported_on_loading(ast.parse(module.read_bytes())):
            stem = PACKAGE.parent.joinpath(*name.split("."))
            files = filter(Path.is_file, [stem.with_suffix(".py"), stem / "__init__.py"])
            assert set(files) <= followed, f"{module} imports {name} where the cache does not look."


def test_no_data_file_can_be_compiled_in():
    """The fingerprint is of source alone, so data is read in a function and passed on."""
    names = [
        ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts)
        for path in kernel_modules()
    ]
    watch = "import sys; sys.addaudithook(lambda event, args: event == 'open' and print(args[0]))"
    command = [sys.executable, "-c", f"{watch}; import {', '.join(names)}"]
    opened = map(Path, subprocess.check_output(command, text=True).splitlines())
    own = {path for path in opened if path.is_relative_to(PACKAGE)}
    assert own
    assert not {path for path in own if path.suffix != ".py" and "__pycache__" not in path.parts}
