"""Which part of the package may import which."""

import ast
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imports(folder):
    """(file, name) for every import of the package's own names under a folder, also inside functions."""
    files = sorted((ROOT / folder).rglob("*.py"))
    assert files
    for file in files:
        package = ".".join(file.relative_to(ROOT).parent.parts)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            names = []
            if isinstance(node, ast.Import):
                names = [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), package)
                names = [f"{module}.{alias.name}" for alias in node.names]
            yield from ((file.relative_to(ROOT).as_posix(), name) for name in names if name.startswith("timerec"))


def test_the_engine_imports_nothing_else():
    assert [found for found in imports("timerec/engine") if not found[1].startswith("timerec.engine")] == []


def test_only_the_entry_point_imports_the_cli():
    users = {file for file, name in imports("timerec") if name.startswith("timerec.cli")}
    assert {file for file in users if not file.startswith("timerec/cli/")} == {"timerec/__main__.py"}


def test_the_verifier_shares_only_the_models_data_types():
    model = ("verify", "conflict", "displib", "network", "objectives", "scenario", "special", "trains")
    allowed = ("timerec.clock.", "timerec.errors.", *(f"timerec.railway.{module}." for module in model))
    assert [found for found in imports("timerec/railway/verify") if not found[1].startswith(allowed)] == []


@pytest.mark.parametrize(
    "arguments",
    [
        ["-c", "from timerec import *"],
        ["-m", "timerec", "--help"],
        ["-m", "timerec", "solve", "--help"],
        ["-m", "timerec", "check", "scenarios/belgrade.json"],
    ],
    ids=" ".join,
)
def test_numba_is_loaded_only_to_solve(arguments):
    done = subprocess.run([sys.executable, "-X", "importtime", *arguments], cwd=ROOT, capture_output=True, text=True)
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "timerec" in loaded
    assert "Traceback" not in done.stderr
    assert not loaded & {"numba", "numpy", "openpyxl"}
