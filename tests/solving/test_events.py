"""Wrong-line working, speed restrictions, forecasts and decisions, against routes written out and solved by CP-SAT."""

from dataclasses import replace
from itertools import product
from math import ceil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.peers import cpsat
from tests.support.double_lines import PLACES, double_lines, track_events
from tests.support.moor import moor
from tests.support.reference import assert_sound
from timerec import OBJECTIVES, disturb, parse_scenario, solve, verify
from timerec.formats.scenario.document import scenario_data
from timerec.railway.special import Connection

objectives = st.sampled_from(list(OBJECTIVES))


def ways(scenario, raw, restriction):
    """The train written out on each track, and where that is restricted, slow within the period or fast outside it."""
    resources = {resource.id: resource for resource in scenario.resources}
    own = raw | {"timetabled": raw["durations"]}
    other = [(resources[name].type != "station" and resources[name].opposite) or name for name in raw["route"]]
    first = next(j for j, name in enumerate(other) if name != raw["route"][j])
    crossing_over = [p + resources[other[j]].crossover_time * (j == first) for j, p in enumerate(raw["durations"])]
    for way in (own, own | {"route": other, "durations": crossing_over}):
        name = restriction["resource"] if restriction else "none"
        steps = [j for j, id_ in enumerate(way["route"]) if id_ == name or ("-" in name and id_.startswith(f"{name}."))]
        if not steps:
            yield way
            continue
        start, end, slow = restriction["from"], restriction["to"], list(way["durations"])
        for j in steps:
            slow[j] = max(slow[j], ceil(round(3.6 * resources[way["route"][j]].length / restriction["speed"], 6)))
        yield way | {"durations": slow, "periods": [(steps[0], [[start, end]])]}
        yield way | {"periods": [(steps[0], [[-1, start - 1], [end + 1, 10**6]])]}


def best_written_out(scenario, events, objective):
    restriction = next((event for event in events if "speed" in event), None)
    data = scenario_data(disturb(scenario, events=[event for event in events if event is not restriction]))
    values = []
    for trains in product(*(ways(scenario, raw, restriction) for raw in data["trains"])):
        exact = cpsat.solve(data | {"trains": list(trains)}, objective, seconds=600, workers=1)
        assert exact["status"] in ("optimal", "infeasible")
        values += [exact["value"]] if "value" in exact else []
    return min(values, default=None)


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@settings(max_examples=settings().max_examples // 5)
@given(scenario=double_lines(), events=track_events())
def test_auto_equals_the_best_over_all_routes_written_out(objective, scenario, events):
    optimum, disturbed = best_written_out(scenario, events, objective), disturb(scenario, events=events)
    result = solve(disturbed, objective, workers=1)
    assert (result.status, result.value) == ("infeasible" if optimum is None else "optimal", optimum)
    for search in ("paper", "fcfs"):
        restricted = solve(disturbed, objective, search=search, work_limit=20_000)
        assert_sound(restricted, optimum)
        assert restricted.own_track
        assert not restricted.routes


@given(double_lines(), track_events(), objectives)
def test_among_equal_schedules_a_train_keeps_its_own_track(scenario, events, objective):
    disturbed = disturb(scenario, events=events)
    result = solve(disturbed, objective, workers=1)
    one_way = {resource.id: replace(resource, opposite=None) for resource in disturbed.resources}
    trains = tuple(replace(t, route=tuple(one_way[r.id] for r in t.route)) for t in disturbed.trains)
    fixed = solve(replace(disturbed, resources=tuple(one_way.values()), trains=trains), objective, workers=1)
    assert bool(result.routes) == (result.value != fixed.value)


@given(double_lines(), track_events(), objectives, st.integers(0, 250))
def test_whenever_events_strike_there_is_a_safe_schedule(scenario, events, objective, now):
    disturbed = disturb(scenario, events=events, now=now)
    result = solve(disturbed, objective, workers=1)
    assert result.status == "optimal" or result.stuck
    assert verify(disturbed, result.times).safe
    assert solve(disturbed, objective, workers=1, start_from=result.times).value == result.value


LINE = parse_scenario(
    {
        "rules": {"crossing": 0, "non_simultaneous_arrival": 0, "wait_outside": True},
        "categories": [{"id": "x", "priority": 1, "speed": 72, "stops": "all", "dwell": 20}],
        "trains": [
            {"id": "P", "category": "x", "enters": 100, "from": "A", "to": "C"},
            {"id": "Q", "category": "x", "enters": 1000, "from": "C", "to": "A"},
        ],
        "line": {
            "stations": [{"name": name, "km": 2 * i, "simultaneous_arrivals": True} for i, name in enumerate(PLACES)]
        },
    }
)


@pytest.mark.parametrize(
    ("event", "train", "step", "rule"),
    [
        ({"train": "P", "place": "B", "delay": 50}, "P", 5, "under-way"),
        ({"train": "P", "place": "C", "delay": 50}, "P", 5, "under-way"),
        ({"train": "P", "place": "A", "expected": 500}, "P", 1, "under-way"),
        ({"resource": "B-C", "from": 0, "to": 400}, "P", 5, "closure"),
        ({"resource": "B", "tracks": 2, "from": 0, "to": 400}, "P", 1, "occupation"),
        ({"resource": "B-C", "speed": 1, "from": 0, "to": 400}, "P", 5, "running"),
        ({"train": "P", "waits_for": "Q", "place": "B", "after": 30}, "P", 5, "connection"),
        ({"train": "Q", "before": "P", "resource": "B"}, "P", 1, "order"),
        ({"train": "Q", "before": "P", "resource": "B–C"}, "P", 5, "order"),
        ({"train": "P", "ends": "B", "becomes": "Q", "after": 2000}, "Q", 0, "turnaround"),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
def test_the_verifier_rejects_a_schedule_that_breaks_an_event_by_one_second(event, train, step, rule):
    scenario = disturb(LINE, events=[event])
    result = solve(scenario, workers=1)
    assert result.status == "optimal"
    assert result.value > 0
    times = result.times[train]
    sooner = result.times | {train: [*times[:step], *(time - 1 for time in times[step:])]}
    assert rule in {conflict.rule for conflict in verify(scenario, sooner).conflicts}


def test_the_verifier_rejects_a_restricted_train_that_is_one_second_too_fast():
    scenario = disturb(LINE, events=[{"resource": "A-B", "speed": 36, "from": 0, "to": 9999}])
    times = solve(scenario, workers=1).times
    assert times["P"][4] - times["P"][1] == 160  # 1600 m at 10 m/s
    times["P"][3:] = [time - 1 for time in times["P"][3:]]
    assert [conflict.rule for conflict in verify(scenario, times).conflicts] == ["running"]


def test_a_failed_train_is_not_scheduled_onward_and_the_verifier_sees_if_it_is():
    scenario = disturb(LINE, events=[{"train": "P", "stands": "B"}])
    result = solve(scenario)
    assert (len(result.times["P"]), len(result.times["Q"]), result.status, result.stuck) == (5, 10, "optimal", [])
    assert not verify(scenario, LINE.ideal_times()).safe


def test_the_other_track_is_allowed_only_where_it_is_reversible():
    closure = [{"resource": "Brook-Cray", "from": "8:00", "to": "10:00"}]
    result = solve(disturb(moor(reversible=True), events=closure))
    assert (result.status, result.value, set(result.routes)) == ("optimal", 0, {"L105", "L107", "X3"})
    assert "Cray-Brook.2" in result.routes["L105"]
    assert {conflict.rule for conflict in verify(disturb(moor(), events=closure), result.times).conflicts} == {"route"}
    assert not verify(disturb(moor(reversible=True), events=closure), dict(result.times)).safe


def test_decisions_are_priced_and_one_that_cannot_be_kept_is_the_clash():
    first = {"train": "Q", "before": "P", "resource": "B-C"}
    result = solve(disturb(LINE, events=[first, {"train": "P", "delay": 10}]))
    assert (result.without_decisions.value, result.decisions_cost) == (10, result.value - 10)
    assert result.times["Q"][4] < result.times["P"][5]
    connected = replace(LINE, special=(Connection(("P", "Q"), "C", 0),))
    clash = solve(disturb(connected, events=[first])).clash
    assert "decision that Q goes before P between B and C" in clash.rules
    assert "withdraw the decision that Q goes before P between B and C" in clash.remedies
    assert "lift the connection by which Q waits for P at C" in clash.remedies
