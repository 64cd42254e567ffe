"""The reference scenarios, the literal checker's word, and outside data."""

import csv
import json
import os
from pathlib import Path

import pytest

from benchmarks.peers.check import check
from tests.support.networks import Data
from timerec.railway.result import Result

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "scenarios" / "reference"
DISPLIB = Path(os.environ.get("DISPLIB", ROOT.parent / "shared" / "displib"))
"""A folder with DISPLIB's problems/, solutions/ and tests/, which are not part of this project."""

needs_displib = pytest.mark.skipif(not DISPLIB.is_dir(), reason="set DISPLIB to a folder with the library's files")


def reference_data(name: str) -> Data:
    folder = REFERENCE.parent if name == "belgrade" else REFERENCE
    return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def reference_rows(*prefixes: str) -> list[dict[str, str]]:
    with (REFERENCE / "reference.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["scenario"].startswith(prefixes)]


def assert_accepted(data: Data, result: Result) -> None:
    """The literal checker accepts the result's schedule, and finds the same measures."""
    violations, measures = check(data, result.times)
    assert violations == []
    assert measures.items() <= result.measures.items()
    if result.objective in measures:
        assert result.value == measures[result.objective]


def assert_sound(result: Result, optimum: int | None) -> None:
    """The result claims nothing false. `optimum` is None if there is no schedule."""
    assert result.found == (result.status in ("optimal", "feasible"))
    if optimum is None:
        assert not result.found
        return
    assert result.status != "infeasible"
    assert result.lower_bound <= optimum
    assert not result.found or result.value >= optimum
    assert (result.status == "optimal") == (result.value == result.lower_bound)
