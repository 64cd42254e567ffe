"""The reference scenarios, the literal checker's word, and outside data."""

import csv
import json
import os
from itertools import product
from pathlib import Path
from typing import Any

import pytest

from tests.peers import cpsat
from tests.peers.check import Train, check
from tests.support.networks import Data
from tests.support.paths import ROOT, SHARED
from tests.support.schedules import tracks_in
from timerec.railway.conflict import Verdict
from timerec.railway.result import Result
from timerec.railway.runs import Times

REFERENCE = ROOT / "scenarios" / "reference"
DISPLIB = Path(os.environ.get("DISPLIB", SHARED / "displib"))
"""A folder with DISPLIB's problems/, solutions/ and tests/, which are not part of this project."""

needs_displib = pytest.mark.skipif(not DISPLIB.is_dir(), reason="set DISPLIB to a folder with the library's files")


def reference_data(name: str) -> Data:
    folder = REFERENCE.parent if name == "belgrade" else REFERENCE
    return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))


def reference_rows(*prefixes: str) -> list[dict[str, str]]:
    with (REFERENCE / "reference.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if row["scenario"].startswith(prefixes)]


def assert_accepted(data: Data, result: Result) -> None:
    """The literal checker accepts the result's times and tracks, and finds the same measures."""
    violations, measures = check(data, result.times, result.tracks)
    assert violations == []
    assert measures.items() <= result.measures.items()
    if result.objective in measures:
        assert result.value == measures[result.objective]


def assert_agreement(data: Data, times: Times, verdict: Verdict) -> None:
    """The verifier finds what the literal checker finds, though it may tell of several broken rules as one."""
    violations, measures = check(data, times, tracks_in(times))
    assert verdict.safe == (not verdict.conflicts) == (not violations)
    assert verdict.measures == measures
    involved = {pair for conflict in verdict.conflicts for pair in product(conflict.trains, repeat=2)}
    assert involved >= {pair for violation in violations for pair in product(violation.trains, repeat=2)}
    for conflict in verdict.conflicts:
        witnesses = [set(v.trains) for v in violations if v.rule == conflict.rule]
        assert any(len(trains & set(conflict.trains)) >= min(2, len(trains)) for trains in witnesses), conflict
        assert conflict.start <= conflict.end
    assert [c.start for c in verdict.conflicts] == sorted(c.start for c in verdict.conflicts)


def optimum_of(data: Data, objective: Any) -> int | None:
    """By CP-SAT. None if there is no schedule."""
    exact = cpsat.solve(data, objective, seconds=600, workers=1)
    assert exact["status"] in ("optimal", "infeasible")
    return exact.get("value")


def tie_of(data: Data, objective: str) -> str:
    """The measure that decides between schedules of equal value."""
    stops_on_the_way = any(len(Train(data, raw).calls) > 1 for raw in data["trains"])
    return "stop-delay" if stops_on_the_way and objective != "stop-delay" else "total-delay"


def assert_proves(data: Data, result: Result, optimum: int | None) -> None:
    assert (result.status, result.value) == ("infeasible" if optimum is None else "optimal", optimum)
    assert_sound(result, optimum)
    if result.found:
        assert_accepted(data, result)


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
