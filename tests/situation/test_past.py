"""The past keeps its deadline, rests on proofs alone, and depends neither on the file's order nor on the future."""

import random
import time
from dataclasses import replace
from itertools import count

import pytest
from click.testing import CliRunner

import timerec
from tests.support.clock import at
from tests.support.moor import MOOR, moor
from tests.support.paths import CASES, SHARED
from tests.support.true_trains import collisions
from timerec import disturb, solve
from timerec.cli import main
from timerec.situation import disturb as disturbing
from timerec.situation import doubts, nearest_past
from timerec.situation.disturb import situation
from timerec.situation.log import Log
from timerec.solving.holding import WhoIsHeld
from timerec.solving.trial import Outcome, Trial

BLOCKADE = [{"resource": "Fell-Garth", "from": "7:10", "to": "12:00"}]
HEAD_ON = [{"train": "U", "departed": "A", "time": "7:01:10"}, {"train": "V", "departed": "D", "time": "7:02:20"}]
THROUGH = [*HEAD_ON, {"train": "U", "arrived": "D", "time": "7:16:50"}, {"train": "V", "arrived": "A", "time": "7:18"}]


def line_of(stations, trains, **category):
    """Stations 5 km apart, each a name and its keys. A train is (id, from, to, enters), at 60 km/h."""
    data = {
        "rules": {"crossing": 60, "non_simultaneous_arrival": 60, "wait_outside": True},
        "categories": [{"id": "c", "priority": 1, "speed": 60, **category}],
        "trains": [dict(zip(("id", "from", "to", "enters"), train, strict=True), category="c") for train in trains],
        "line": {"stations": [{"name": name, "km": 5 * n, **keys} for n, (name, keys) in enumerate(stations.items())]},
    }
    return timerec.parse_scenario(data)


def without_a_loop(leaves="7:00"):
    stations = {"A": {"tracks": 2}, "B": {"tracks": 1}, "C": {"tracks": 1, "halt": True}, "D": {"tracks": 2}}
    return line_of(stations, [("U", "A", "D", "7:00"), ("V", "D", "A", leaves)])


def located(line, events, now, deadline):
    log = Log(line)
    for event in events:
        log.admit(event)
    return situation(log, at(now), deadline)


def assert_possible(scenario):
    """No two trains were in one place, none was on closed track, and nothing lies in the future."""
    state = scenario.under_way
    routes = {train.id: list(train.resource_ids) for train in scenario.trains}
    tracks = {resource.id: resource.capacity for resource in scenario.resources}
    assert list(collisions(routes, tracks, state.times)) == []
    assert all(times == sorted(times) and times[-1] <= state.now for times in state.times.values())
    for rule in scenario.special:
        for name, times in state.times.items() if hasattr(rule, "resource") else ():
            entries = [time for time, resource in zip(times, routes[name], strict=False) if resource == rule.resource]
            assert not any(rule.start < time < rule.end for time in entries)


@pytest.fixture
def readings(monkeypatch):
    """A clock that shows how often it has been read."""
    ticks = count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    return ticks


@pytest.mark.parametrize("deadline", [0, 10, 25, 40, 70, 120])
def test_at_its_deadline_the_past_is_possible_and_provisional(readings, deadline):
    events = [*BLOCKADE, {"train": "L105", "departed": "Dale", "time": "8:30"}]
    scenario = located(moor(), events, "12:20", next(readings) + deadline)
    assert scenario.under_way.provisional
    assert_possible(scenario)
    assert at("8:30") in scenario.under_way.times["L105"]
    assert (scenario.under_way.stuck, scenario.under_way.set_aside) == ((), ())


def test_nothing_that_rests_on_a_provisional_past_is_a_proof():
    scenario = located(without_a_loop(), [], "7:30", deadline=0)
    assert_possible(scenario)
    assert set(scenario.under_way.times) == {"U", "V"}
    assert solve(scenario).status == "feasible"


def test_a_deadline_that_is_not_reached_changes_nothing(readings):
    timed = located(moor(), BLOCKADE, "8:30", next(readings) + 10**6)
    assert timed == disturb(moor(), events=BLOCKADE, now="8:30")
    assert not timed.under_way.provisional


def test_a_past_that_needs_no_search_needs_no_time():
    assert located(moor(), [], "9:00", deadline=0) == disturb(moor(), now="9:00")


@pytest.mark.parametrize("command", ["solve", "compare"])
def test_the_past_gets_half_of_the_time_limit(readings, monkeypatch, command):
    allowed = []

    def watched(log, now, deadline):
        allowed.append(deadline - time.perf_counter())
        return situation(log, now, deadline)

    monkeypatch.setattr(disturbing, "situation", watched)
    done = CliRunner().invoke(main, [command, *map(str, MOOR), "--now", "6:00", "--time-limit", "1000"])
    assert done.exit_code == 0
    assert 490 < allowed[0] <= 500


def test_what_is_doubted_is_data():
    (deadlock,) = disturb(without_a_loop(), events=HEAD_ON).under_way.stuck
    assert deadlock.trains == ("U", "V")
    assert [(s.train, s.step, s.time) for s in deadlock.proof] == [("U", 1, at("7:01:10")), ("V", 1, at("7:02:20"))]
    (contradiction,) = disturb(without_a_loop(), events=THROUGH).under_way.set_aside
    assert contradiction.proved and contradiction.report < max(contradiction.against)


@pytest.mark.parametrize("events", [HEAD_ON, THROUGH])
@pytest.mark.parametrize("decided", range(8))
def test_a_trial_that_is_undecided_calls_nobody_stuck_and_sets_nothing_aside(monkeypatch, events, decided):
    truth, trial, calls = disturb(without_a_loop(), events=events).under_way, doubts.trial, count()

    def tired(problem, deadline):
        return trial(problem, deadline) if next(calls) < decided else Trial(Outcome.UNDECIDED)

    monkeypatch.setattr(doubts, "trial", tired)
    state = disturb(without_a_loop(), events=events).under_way
    proved = [contradiction for contradiction in state.set_aside if contradiction.proved]
    assert not state.stuck or truth.stuck
    assert not proved or truth.set_aside
    assert state.stuck or proved or state.provisional
    assert max(times[-1] for times in state.times.values()) <= state.now
    if not decided:
        assert (state.stuck, proved) == ((), [])


def test_a_search_that_finds_no_past_is_no_error(monkeypatch):
    monkeypatch.setattr(nearest_past, "_search", lambda facts, traces: None)
    scenario = disturb(moor(), events=BLOCKADE, now="12:20")
    assert scenario.under_way.provisional
    assert_possible(scenario)


@pytest.mark.slow
@pytest.mark.parametrize("reported", [(), ("L103", "L104", "F501")])
def test_a_closure_that_is_reopened_after_25_hours_gives_a_schedule(reported):
    events = [{"resource": "Fell-Garth", "from": "7:10"}, {"resource": "Fell-Garth", "reopened": "32:10"}]
    for train in (train for train in moor().trains if train.id in reported):
        events.append({"train": train.id, "departed": train.route[0].place, "time": train.booked(1)})
    scenario = disturb(moor(), events=events, now="32:11")
    assert_possible(scenario)
    assert solve(scenario, workers=1, work_limit=300_000).found


def test_two_failures_that_cannot_both_be_true_are_named_and_no_train_passes_through_another():
    scenario = disturb(without_a_loop("9:00"), events=[{"train": "U", "stands": "C-D"}, {"train": "V", "stands": "B"}])
    assert_possible(scenario)
    (contradiction,) = scenario.under_way.set_aside
    assert [(s.train, s.failure) for s in (contradiction.report, *contradiction.against)] == [("U", True), ("V", True)]
    assert "U has failed between C and D and V has failed at B" in scenario.under_way.contradictions[0]
    assert sorted(stay.train for stay in solve(scenario).standstills) == ["U", "V"]


def test_the_past_puts_no_two_stopping_trains_at_one_platform():
    tracks = [{"name": "1"}, {"name": "2", "platform": False}]
    stations = {"A": {"tracks": 2}, "B": {"tracks": tracks}, "C": {"tracks": 2}}
    line = line_of(stations, [("U", "A", "C", "7:00"), ("V", "C", "A", "7:00")], stops="all", dwell=60)
    scenario = disturb(line, now="7:04")
    assert [len(scenario.under_way.times.get(name, ())) > 1 for name in "UV"].count(True) == 1
    assert solve(scenario).standstills == ()


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_the_trains_does_not_change_the_past(seed):
    line, shuffle = timerec.read(CASES / "incidents" / "tracks-2.json"), random.Random(seed).sample
    shuffled = replace(
        line,
        trains=tuple(shuffle(line.trains, len(line.trains))),
        special=tuple(shuffle(line.special, len(line.special))),
    )
    one, other = (disturb(scenario, now=30645).under_way for scenario in (line, shuffled))
    assert (one.times, one.routes) == (other.times, other.routes)


@pytest.mark.parametrize("now", ["8:12", "8:25", "8:40"])
@pytest.mark.parametrize(
    "later",
    [
        {"resource": "Brook-Eaton", "from": 1},
        {"resource": "Eaton-Jarrow", "from": 60, "speed": 10},
        {"resource": "Fell-Garth", "reopened": 5},
    ],
)
def test_an_event_in_the_future_does_not_change_the_past(now, later):
    dated = later | {key: at(now) + later[key] for key in ("from", "reopened") if key in later}
    one, other = (disturb(moor(), events=events, now=now).under_way for events in (BLOCKADE, [*BLOCKADE, dated]))
    assert one == other


def with_loop(*tracks):
    return {
        "A": {"tracks": 3},
        "B": {"tracks": [dict(track, name=str(n)) for n, track in enumerate(tracks)]},
        "C": {"tracks": 3},
    }


def test_trains_that_have_left_for_one_platform_are_stuck():
    stations = with_loop({"platform": True}, {"platform": False})
    line = line_of(stations, [("U", "A", "C", "7:00"), ("V", "C", "A", "7:00")], stops=["B"])
    left = [{"train": "U", "departed": "A", "time": "7:01"}, {"train": "V", "departed": "C", "time": "7:01"}]
    assert sorted(solve(disturb(line, events=left), workers=1).stuck) == ["U", "V"]
    # Where one departure is only assumed, that train has waited.
    result = solve(disturb(line, events=left[:1], now="7:03"), workers=1)
    assert (result.status, result.standstills) == ("optimal", ())


def test_reports_do_not_swap_two_trains_in_a_station_of_one_track():
    stations = {"A": {"tracks": 2}, "B": {"tracks": 1}, "C": {"tracks": 2}}
    line = line_of(stations, [("U", "B", "C", "7:04"), ("V", "C", "A", "7:00")])
    swap = [{"train": "U", "departed": "B", "time": "7:06"}, {"train": "V", "arrived": "B", "time": "7:06"}]
    state = disturb(line, events=swap, now="7:08").under_way
    assert state.times["V"][line.trains[1].step_at("B") + 1] <= state.times["U"][0]


def test_an_unproved_jam_calls_nobody_stuck(monkeypatch):
    held = WhoIsHeld.held
    monkeypatch.setattr(WhoIsHeld, "held", lambda self: replace(held(self), settled=False))
    stations = with_loop({"platform": True}, {"platform": False})
    line = line_of(stations, [("U", "A", "C", "7:00"), ("V", "C", "A", "7:00")], stops=["B"])
    left = [{"train": "U", "departed": "A", "time": "7:01"}, {"train": "V", "departed": "C", "time": "7:01"}]
    state = disturb(line, events=left).under_way
    assert (state.stuck, state.provisional) == ((), True)


@pytest.mark.skipif(not (SHARED / "lines").is_dir(), reason="needs the real lines")
def test_a_closure_puts_no_train_back_that_has_not_come_to_it():
    line = timerec.read(SHARED / "lines" / "caltrain.toml")
    closure = {"resource": "Hillsdale-Belmont", "tracks": "all", "from": "7:00", "to": "10:00"}
    plain, closed = (disturb(line, events=events, now="7:00").under_way.times for events in ([], [closure]))
    assert [name for name in plain if plain[name] != closed[name]] == ["106"]  # it would be caught in the section


def test_no_search_is_begun_that_cannot_end_in_time(monkeypatch):
    line = timerec.read(CASES / "shift.toml")
    closure = {"resource": "Cray-Dale", "from": "7:00", "to": "9:00"}
    monkeypatch.setattr("timerec.situation.facts._LEAST_SEARCH", 1000)
    monkeypatch.setattr("timerec.situation.facts.CompiledPast", lambda *arguments: pytest.fail("it was compiled"))
    log = Log(line)
    log.admit(closure)
    assert log.state(9 * 3600, deadline=time.perf_counter() + 1000).under_way.provisional
