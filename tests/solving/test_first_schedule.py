"""A solve ends with a schedule, or with the proof that there is none, even where the search has a hard time."""

from dataclasses import replace

import pytest

from tests.support.paths import CASES
from tests.support.small_line import small_line, train
from tests.worst_day.clock import AMPLE, TICK, ticking_clock
from timerec import UnderWay, disturb, parse_scenario, read, solve, verify

INCIDENTS = CASES / "incidents"


@pytest.mark.parametrize("objective", ["total-delay", "max-wait"])
def test_trains_that_can_wait_outside_get_a_schedule_with_no_time_to_search(objective):
    line = read(INCIDENTS / "tracks-2.json")
    scenario = disturb(line, events=[{"resource": "A-B", "from": "7:00", "to": "19:00"}])
    with ticking_clock():
        result = solve(scenario, objective, time_limit=TICK, workers=1)
    assert result.status == "feasible"
    assert verify(scenario, result.runs).safe
    assert result.measures["makespan"] < 24 * 3600, "the trains have closed up"


def test_a_train_that_must_stand_gets_a_schedule_as_soon_as_that_is_settled():
    """The train is on its way to a station that is closed, so it needs leave to stand short of it."""
    line = parse_scenario(small_line(train("only", "A", "C", 0), wait_outside=True))
    closed = disturb(line, events=[{"resource": "B", "from": 26, "to": 5000}])
    scenario = replace(closed, under_way=UnderWay(25, {"only": [0, 10, 20]}))
    best = solve(scenario)
    assert best.status == "optimal"
    with ticking_clock():
        hurried = [solve(scenario, time_limit=ticks * TICK, workers=1) for ticks in range(1, 30)]
    first = next(result for result in hurried if result.status != "unknown")
    assert first.value == best.value
    assert verify(scenario, first.runs).safe


def test_insertion_leaves_time_for_the_proof_that_a_few_trains_have_no_schedule():
    line = read(INCIDENTS / "tracks-2.json")
    strict = replace(line, rules=replace(line.rules, wait_outside=False))
    with ticking_clock():
        assert solve(strict, "max-delay", time_limit=AMPLE, workers=1).status == "infeasible"


def test_vehicles_that_left_long_ago_count_in_deciding_who_is_held():
    """They had not quite freed B's one track when another train came in. A decision keeps the first trip in play."""
    trains = train("in", "A", "B", 0), train("out", "B", "C", 1000), train("other", "A", "C", 961)
    working = {"type": "turnaround", "trains": ["in", "out"], "time": 5, "holds_track": True}
    line = parse_scenario(small_line(*trains, special=(working,), station={"capacity": 1}, wait_outside=True))
    decided = disturb(line, events=[{"train": "in", "before": "other", "resource": "A-B"}])
    times = {"in": range(0, 70, 10), "out": range(1000, 1070, 10), "other": range(961, 1021, 10)}
    result = solve(decided, under_way=UnderWay(5000, {name: list(run) for name, run in times.items()}))
    assert result.found
    assert result.times["other"][-1] > 5000
