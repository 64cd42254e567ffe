"""Handing out named tracks."""

import time

import pytest

from timerec import OBJECTIVES, disturb, parse_scenario, verify
from timerec.compile.scenario import Allowance, CompiledScenario
from timerec.solving.trial import trial


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the closure")
def test_trains_that_are_excused_for_sharing_a_track_leave_a_platform_for_the_next():
    """The search may put both freight trains on track 1. One must then get track 3, though track 2 comes first."""
    tracks = [{"name": "1"}, {"name": "2"}, {"name": "3", "platform": False}]
    stations = [{"name": name, "km": 5 * n, "tracks": tracks if name == "B" else 2} for n, name in enumerate("ABC")]
    line = {
        "rules": {"crossing": 60, "non_simultaneous_arrival": 60, "wait_outside": True},
        "categories": [{"id": "any", "priority": 1, "speed": 80}],
        "trains": [
            {"id": "F1", "category": "any", "enters": "7:00", "from": "B", "to": "A"},
            {"id": "F2", "category": "any", "enters": "7:01", "from": "B", "to": "A"},
            {"id": "local", "category": "any", "enters": "7:10", "from": "A", "to": "C", "stops": ["B"]},
        ],
        "line": {"stations": stations},
    }
    events = [
        {"train": "F1", "arrived": "B", "time": "7:00"},
        {"train": "F2", "arrived": "B", "time": "7:01"},
        {"train": "F1", "expected": "8:00"},
        {"train": "F2", "expected": "8:00"},
        {"resource": "B", "track": "1", "from": "10:00", "to": "11:00"},
    ]
    scenario = disturb(parse_scenario(line), events=events, now="7:05")
    compiled = CompiledScenario(scenario, OBJECTIVES["total-delay"], Allowance(doubts=None))
    schedule = compiled.schedule(trial(compiled.problem, time.perf_counter() + 60).solution)
    assert not verify(scenario, schedule).conflicts
    assert {run.tracks["B"] for run in schedule.values()} == {"1", "2", "3"}
