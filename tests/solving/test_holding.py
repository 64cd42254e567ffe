"""Who is held when track is closed or a train has failed, and what a solve may then claim."""

import json
from dataclasses import replace
from itertools import combinations
from random import Random

import pytest

from tests.support.clock import at
from tests.support.paths import CASES, SCENARIOS
from tests.support.small_line import small_line, train
from tests.worst_day.clock import ticking_clock
from timerec import UnderWay, disturb, parse_scenario, read, solve, verify

INCIDENTS = CASES / "incidents"


def events_in(name):
    return [json.loads(line) for line in (INCIDENTS / f"{name}.jsonl").read_text().splitlines()]


def incident(line, events, now=None):
    return disturb(read(INCIDENTS / f"{line}.json"), events=events, now=now)


def held(result):
    return {stay.train: stay.step for stay in result.standstills}


def failure_in_a_given_past():
    """Reports leave many pasts open on this crowded line, and each has its own optimum."""
    past = json.loads((INCIDENTS / "cut-short-past.json").read_text())
    return replace(incident("tracks-1", events_in("cut-short")), under_way=UnderWay(**past))


HARD = {
    "a failure in a given past": failure_in_a_given_past,
    "a failure on the line": lambda: incident("tracks-1", events_in("cut-short")),
    "a race for a section": lambda: incident("tracks-5", [{"resource": "E-F", "from": "8:44:52"}]),
    "no track long enough": lambda: incident(
        "tracks-8", [{"resource": "B-A", "from": "7:56", "to": "8:16"}], "7:42:53"
    ),
    "vehicles beside a failed train": lambda: incident("tracks-2", events_in("report-and-failure"), 28998),
}


@pytest.mark.parametrize("name", HARD)
def test_waiting_is_possible_and_no_time_limit_changes_a_claim(name):
    scenario = HARD[name]()
    best, statuses = solve(scenario, workers=1), set()
    assert best.status == "optimal"
    assert verify(scenario, best.times).safe
    for milliseconds in (0, 1, 2, 3, 5, 8, 13, 21, 34, 60, 100, 200, 400):
        with ticking_clock():
            result = solve(scenario, workers=1, time_limit=milliseconds / 1000)
        statuses.add(result.status)
        assert result.lower_bound <= best.value
        assert result.found or not held(result)
        assert not result.found or held(result) != held(best) or result.value >= best.value
        if result.status == "optimal":
            assert (result.value, held(result)) == (best.value, held(best))
    assert "unknown" in statuses and "infeasible" not in statuses


def test_the_failure_of_l6_leaves_520_seconds():
    assert solve(failure_in_a_given_past()).value == 520


@pytest.mark.parametrize("name", HARD)
def test_the_order_of_the_trains_changes_nothing(name):
    scenario = HARD[name]()
    trains = Random(1).sample(scenario.trains, len(scenario.trains))
    one, other = (solve(each, workers=1) for each in (scenario, replace(scenario, trains=tuple(trains))))
    assert (one.runs, held(one)) == (other.runs, held(other))
    assert list(other.times) == [train.id for train in trains]


def test_no_fewer_trains_can_be_held_in_a_race_for_a_section():
    """Against every set of trains that is smaller: the others have no schedule if the section is closed all day."""
    result = solve(HARD["a race for a section"]())
    all_day = incident("tracks-5", [{"resource": "E-F", "from": "8:44:52", "to": "40:00"}])
    for left_out in combinations(all_day.trains, len(held(result)) - 1):
        rest = all_day.of_trains(train for train in all_day.trains if train not in left_out)
        assert solve(rest, "makespan", max_value=at("39:00")).status == "infeasible"


def test_of_two_trains_that_cannot_both_get_through_the_lesser_is_held():
    for first, second in ((1, 2), (2, 1)):
        trains = train("up", "A", "C", 0, priority=first), train("down", "C", "A", 0, priority=second)
        line = parse_scenario(small_line(*trains, station={"capacity": 1}, wait_outside=True))
        result = solve(disturb(line, events=[{"resource": "B", "from": 100}]))
        assert (result.status, held(result)) == ("optimal", {"up" if first < second else "down": -1})


def blocked_beyond_b(capacity, *others):
    """`long` stands in A, and will never get beyond B."""
    data = small_line(train("long", "A", "C", 0), *others, station={"capacity": capacity}, wait_outside=True)
    closed = disturb(parse_scenario(data), events=[{"resource": "k4", "from": 0}])
    return solve(closed, under_way=UnderWay(5, {"long": [0]}))


def test_a_train_is_held_at_its_nearest_station_if_that_blocks_nobody():
    assert held(blocked_beyond_b(2, train("local", "A", "B", 100))) == {"long": 0}


def test_a_train_is_held_further_on_where_that_lets_another_run():
    data = small_line(train("long", "A", "C", 0), train("local", "A", "B", 100), wait_outside=True)
    data["resources"][0]["capacity"] = 1
    closed = disturb(parse_scenario(data), events=[{"resource": "k4", "from": 0}])
    result = solve(closed, under_way=UnderWay(5, {"long": [0]}))
    assert (result.status, held(result)) == ("optimal", {"long": 5})
    assert result.standstills[0].closed == "k4"


def test_a_train_that_is_blocked_by_a_held_one_names_the_first_cause():
    result = blocked_beyond_b(1, train("local", "B", "A", 1000))
    assert set(held(result)) == {"long", "local"}
    assert {stay.closed for stay in result.standstills} == {"k4"}


def test_a_past_that_was_cut_short_proves_nothing():
    line = parse_scenario(small_line(train("up", "A", "C", 0, delay=20)))
    state = UnderWay(25, {"up": [20]})
    sure, unsure = (solve(line, under_way=each) for each in (state, replace(state, provisional=True)))
    assert (sure.status, sure.lower_bound) == ("optimal", 20)
    assert (unsure.status, unsure.lower_bound, unsure.value) == ("feasible", 0, 20)


def test_a_past_that_was_cut_short_gets_a_schedule_before_it_is_settled_who_stands():
    scenario = HARD["no track long enough"]()
    unsure = replace(scenario, under_way=replace(scenario.under_way, provisional=True))

    def first_limit(problem):
        with ticking_clock():
            return next(n for n in range(1, 500) if solve(problem, workers=1, time_limit=n / 1000).found)

    assert first_limit(unsure) < first_limit(scenario)


def test_a_restriction_without_an_end_slows_every_later_train():
    line = read(SCENARIOS / "five-stations.toml")
    for_good = solve(disturb(line, events=events_in("slow-for-good")))
    all_day = solve(disturb(line, events=[event | {"to": "40:00"} for event in events_in("slow-for-good")]))
    assert for_good.status == "optimal"
    assert for_good.value == all_day.value > solve(line).value


def test_an_early_train_waits_in_a_halt_and_that_counts_as_a_wait():
    data = small_line(train("up", "A", "C", 100, dwells=[0, 0, 0, 0, 0, 5, 0, 0, 0, 0, 0]))
    data["resources"][5] |= {"halt": True, "capacity": 1}
    result = solve(parse_scenario(data), "max-wait", under_way=UnderWay(75, {"up": [60, 70]}))
    assert (result.status, result.value) == ("optimal", 40)


def test_first_come_on_its_own_track_gives_no_bound_that_the_other_track_beats():
    line = read(INCIDENTS / "platform.toml")
    slowed = disturb(line, events=[{"resource": "Orwen-Pellby", "speed": 10, "from": "6:00"}])
    assert solve(slowed, search="fcfs").lower_bound <= solve(slowed).value < solve(slowed, search="fcfs").value


def test_a_train_needs_a_track_although_its_next_trip_has_left_with_other_vehicles():
    trains = train("in", "A", "B", 0, delay=100), train("out", "B", "C", 70), train("other", "B", "C", 140)
    working = {"type": "turnaround", "trains": ["in", "out"], "time": 5, "holds_track": True}
    line = parse_scenario(small_line(*trains, special=(working,), station={"capacity": 1}, wait_outside=True))
    state = UnderWay(145, {"in": [100, 110, 120, 130, 140], "out": [70, 80, 90, 100, 110, 120, 130], "other": [140]})
    state = replace(state, not_before={"other": 300})
    result = solve(line, under_way=state)
    assert result.times["in"][5] > result.times["other"][1]
    too_soon = result.times | {"in": [100, 110, 120, 130, 140, 150, 160]}
    assert not verify(line, too_soon, under_way=state).safe


def test_more_trains_in_a_station_than_it_has_platforms_leave_the_others_a_schedule():
    """A freight train that is still outside splits the station's tracks into other pools."""
    line = read(INCIDENTS / "tracks-2.json")
    at_d = {t.id: [28000 + n] for n, t in enumerate(line.trains) if t.id[0] == "L" and t.route[0].place == "D"}
    assert len(at_d) == 3
    assert solve(line, under_way=UnderWay(28237, at_d)).status == "optimal"


def test_the_verifier_lets_no_train_be_dropped_for_having_vehicles():
    working = {"type": "turnaround", "trains": ["in", "out"], "time": 5, "holds_track": True}
    trains = train("in", "A", "B", 0), train("out", "B", "C", 70)
    line, state = parse_scenario(small_line(*trains, special=(working,), wait_outside=True)), UnderWay(5, {"in": [0]})
    times = solve(line, under_way=state).times
    assert verify(line, times, under_way=state).safe
    assert [conflict.rule for conflict in verify(line, times | {"out": []}, under_way=state).conflicts] == [
        "incomplete"
    ]


def test_a_train_that_cannot_wait_outside_waits_for_its_vehicles_in_the_station():
    working = {"type": "turnaround", "trains": ["in", "out"], "time": 5, "holds_track": True}
    line = parse_scenario(
        small_line(train("in", "A", "B", 0, delay=100), train("out", "B", "C", 70), special=(working,))
    )
    result = solve(line, under_way=UnderWay(10))
    assert (result.status, result.unavoidable) == ("optimal", ())
    assert result.times["out"][1] > result.times["in"][5]


def test_two_trains_that_were_to_use_one_track_in_turn_are_not_both_on_it():
    data = small_line(train("first", "A", "C", 0), train("second", "A", "C", 5), wait_outside=True)
    data["resources"][0] = {"id": "A", "type": "station", "tracks": [{"name": "1"}, {"name": "2"}]}
    state = UnderWay(8, {"first": [0], "second": [5]}, tracks={"first": {"A": "1"}, "second": {"A": "1"}})
    result = solve(parse_scenario(data), under_way=state)
    assert result.unavoidable == ()
    assert {result.tracks[name]["A"] for name in state.times} == {"1", "2"}


def test_no_train_is_taken_to_have_left_against_one_that_it_is_too_long_to_cross():
    line = read(INCIDENTS / "tracks-1.json")
    freight = line.of_trains(train for train in line.trains if train.id in ("F3", "F7"))
    result = solve(disturb(freight, events=[{"train": "F3", "resource": "2c", "time": 28040}]))
    assert (result.status, held(result)) == ("optimal", {})


def test_the_vehicles_of_a_train_that_is_held_in_its_first_station_keep_their_track():
    line = read(INCIDENTS / "tracks-2.json")
    events = [{"train": "L2", "stands": "A"}, {"train": "L8", "departed": "A", "time": 28425}]
    result = solve(disturb(line.of_trains(t for t in line.trains if t.id in ("L1", "L2", "L6", "L8")), events=events))
    assert held(result) == {"L2": 0}
    assert result.tracks["L1"]["A"] == result.tracks["L2"]["A"] != result.tracks["L6"]["A"]


@pytest.mark.parametrize(("closed", "status", "stays"), [("B-C", "infeasible", []), ("C-D", "optimal", ["C"])])
def test_a_train_is_not_held_where_it_is_sent_to_a_short_track(closed, status, stays):
    loop = [{"name": "1", "length": 750}, {"name": "2", "length": 200}]
    stations = [{"name": name, "km": 5 * n, "tracks": loop} for n, name in enumerate("ABCD")]
    line = parse_scenario(
        {
            "rules": {"crossing": 60, "non_simultaneous_arrival": 60, "wait_outside": True},
            "categories": [{"id": "freight", "priority": 1, "speed": 60, "length": 600}],
            "trains": [{"id": "F", "category": "freight", "enters": "7:00", "from": "A", "to": "D"}],
            "line": {"stations": stations},
        }
    )
    events = [
        {"train": "F", "departed": "A", "time": "7:01"},
        {"train": "F", "place": "B", "track": "2"},
        {"resource": closed, "from": "7:02"},
    ]
    result = solve(disturb(line, events=events, now="7:03"), workers=1)
    assert result.status == status
    assert [line.trains[0].route[step].place for step in held(result).values()] == stays
