"""Which part of the package may import which."""

import ast
import re
import subprocess
import sys
import tomllib
from graphlib import TopologicalSorter
from importlib.util import resolve_name
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]

# From the top. Each part imports only from itself and from the lines below its own.
LAYERS = {
    "timerec": [
        "__main__",
        "cli",
        "__init__",
        "desk",
        "planning",
        "live",
        "recovery",
        "situation drafting",
        "solving",
        "report",
        "advice",
        "compile formats",
        "railway engine",
        "clock collector errors examples",
    ],
    "timerec.engine": [
        "__init__ auto finish warm_up",
        "first_come paper",
        "proof",
        "improve",
        "tree run",
        "domains budgets",
        "model",
        "machine",
    ],
}


def imports(folder, of="timerec"):
    """(file, name) for every import from one package under a folder, also inside functions."""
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
            yield from ((file.relative_to(ROOT).as_posix(), name) for name in names if f"{name}.".startswith(f"{of}."))


def module_of(file):
    return file.removesuffix(".py").replace("/", ".")


@pytest.mark.slow
@pytest.mark.parametrize("package", LAYERS)
def test_each_part_imports_only_from_below(package):
    folder = package.replace(".", "/")
    depths = {part: depth for depth, line in enumerate(LAYERS[package]) for part in line.split()}
    present = {file.relative_to(ROOT / folder).parts[0].removesuffix(".py") for file in (ROOT / folder).rglob("*.py")}
    assert present - set(depths) == set(), "give each new part its line"

    def part(name):
        first = name.removeprefix(package).lstrip(".").partition(".")[0]
        return first if first in depths else "__init__"

    pairs = [(file, name, part(module_of(file)), part(name)) for file, name in imports(folder, package)]
    upwards = [(file, name) for file, name, user, used in pairs if user != used and depths[used] <= depths[user]]
    assert [(file, name) for file, name in upwards if name != "timerec.__version__"] == []


def test_the_engine_imports_nothing_else():
    assert [found for found in imports("timerec/engine") if not found[1].startswith("timerec.engine")] == []


def test_no_file_imports_itself_by_way_of_others():
    """Also not from inside a function. The package itself only hands out names, each on its first use."""
    modules = {module_of(file.relative_to(ROOT).as_posix()) for file in (ROOT / "timerec").rglob("*.py")}
    uses = {}
    for file, name in imports("timerec"):
        parent = name.rpartition(".")[0]
        used = next((each for each in (name, parent, f"{parent}.__init__") if each in modules), None)
        if used not in (None, "timerec.__init__"):
            uses.setdefault(module_of(file), set()).add(used)
    assert len(uses) > 100
    TopologicalSorter(uses).prepare()  # a circle raises an error that names it


@pytest.mark.slow
def test_only_the_machine_knows_numba():
    users = {file for package in ("numba", "llvmlite") for file, _ in imports("timerec", package)}
    assert {file.rpartition("/")[0] for file in users} == {"timerec/engine/machine"}


def test_every_folder_is_installed():
    setup = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]
    folders = {".".join(file.relative_to(ROOT).parent.parts) for file in (ROOT / "timerec").rglob("*.py")}
    assert sorted(setup["packages"]) == sorted(folders | set(setup["package-dir"]))


def test_the_verifier_shares_only_the_models_data_types():
    """It imports no function from outside, but for reading its input and wording its findings."""
    others = {"timerec.clock.span", "timerec.clock.NEVER", "timerec.railway.runs.schedule_of"}
    data_types = ("conflict", "displib", "events", "network", "runs", "scenario", "special", "trains", "under_way")
    homes = {"timerec.clock", "timerec.errors", *(f"timerec.railway.{module}" for module in data_types)}
    shared = set()
    for file, name in imports("timerec/railway/verify"):
        module, _, member = name.rpartition(".")
        if not (
            name.startswith("timerec.railway.verify.") or name in others or (module in homes and member[0].isupper())
        ):
            shared.add((file.rpartition("/")[2], member))
    # These make the schedule that is judged when none is given. They judge nothing.
    assert shared == {("__init__.py", "Running"), ("__init__.py", "Unhindered")}


def test_all_sql_is_in_the_store():
    words = re.compile(r"\b(SELECT|INSERT|UPDATE|DELETE|PRAGMA)\b")
    users = {file.parent for file in (ROOT / "timerec").rglob("*.py") if words.search(file.read_text(encoding="utf-8"))}
    assert users == {ROOT / "timerec" / "live" / "store"}


def test_tests_import_neither_each_other_nor_the_benchmarks():
    others = [found for found in imports("tests", of="tests") if ".test_" in found[1]]
    benchmarks = {file for file, _ in imports("tests", of="benchmarks")}
    assert (others, benchmarks) == ([], {"tests/test_benchmarks.py"})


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
