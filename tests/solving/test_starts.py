"""A schedule to start from is kept, with its routes and tracks, unless another is better."""

import json
from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.networks import any_scenarios, both_kinds
from tests.support.paths import CASES
from tests.support.proofs import all_local
from tests.support.reference import tie_of
from timerec import OBJECTIVES, parse_scenario, solve

STARTS = json.loads((CASES / "starts.json").read_text())


def assert_start_is_kept(data, objective, way=nullcontext):
    """The start is found with trains and tracks in reverse, so that it is seldom what a search would give."""
    resources = [r | {"tracks": r["tracks"][::-1]} if "tracks" in r else r for r in data["resources"]]
    scenario, tie = parse_scenario(data), tie_of(data, objective)
    with patch("timerec.solving.pipeline._in_order_of_entry", lambda given: replace(given, trains=given.trains[::-1])):
        start = solve(parse_scenario(data | {"resources": resources}), objective, workers=1, seed=1)
    with way():
        again = solve(scenario, objective, workers=1, start_from=start.times or None)
    assert again.runs == start.runs or again.measures[tie] < start.measures[tie]


@pytest.mark.slow
@both_kinds
@given(any_scenarios(wait_outside=True), st.sampled_from(list(OBJECTIVES)))
def test_a_start_is_kept_among_equals(data, objective):
    assert_start_is_kept(data, objective)


@pytest.mark.parametrize("name", STARTS)
@pytest.mark.parametrize("way", [nullcontext, all_local])
def test_a_start_is_kept_with_its_tracks(name, way):
    for objective in OBJECTIVES:
        assert_start_is_kept(STARTS[name], objective, way)
