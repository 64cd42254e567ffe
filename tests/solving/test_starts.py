"""A schedule to start from is kept unless another is better."""

import json
from contextlib import nullcontext

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.moor import CASES
from tests.support.networks import any_scenarios
from tests.support.proofs import all_local
from tests.support.reference import tie_of
from timerec import OBJECTIVES, parse_scenario, solve

SUMS = [name for name, objective in OBJECTIVES.items() if objective.combine == "sum"]
STARTS = json.loads((CASES / "starts.json").read_text())


def assert_start_is_kept(data, objective, way):
    start = solve(parse_scenario({**data, "trains": data["trains"][::-1]}), objective, workers=1, seed=1)
    scenario, tie = parse_scenario(data), tie_of(data, objective)
    with way():
        again = solve(scenario, objective, start_from=start.times or None)
    assert again.times == start.times or again.measures[tie] < start.measures[tie]


@given(any_scenarios(wait_outside=True), st.sampled_from(SUMS))
def test_a_start_is_kept_among_equals(data, objective):
    assert_start_is_kept(data, objective, nullcontext)


@pytest.mark.parametrize("name", STARTS)
@pytest.mark.parametrize("way", [nullcontext, all_local])
def test_a_start_is_kept_with_its_tracks(name, way):
    for objective in OBJECTIVES:
        assert_start_is_kept(STARTS[name], objective, way)
