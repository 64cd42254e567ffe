"""A small disturbance is solved from the trains that it touches, and the verifier judges only what has changed."""

import json
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.disruptions import days
from benchmarks.peers.brute import best_schedules
from benchmarks.simulated_day import busy_line
from tests.support.moor import CASES, moor
from tests.support.networks import any_scenarios, both_kinds, scenarios
from tests.support.reference import assert_proves, tie_of
from tests.test_ripples import all_local
from tests.test_solve_events import double_lines, track_events
from timerec import OBJECTIVES, disturb, parse_scenario, solve, verify
from timerec.dispatch import pipeline, touched
from timerec.railway.running import Running
from timerec.railway.trains import Schedule
from timerec.railway.verify import changes, verify_again

SUMS = [name for name, objective in OBJECTIVES.items() if objective.combine == "sum"]
STARTS = json.loads((CASES / "starts.json").read_text())
seeds = st.integers(0, 2**32)


@contextmanager
def only_touched():
    """Every disturbance is taken for a small one. Gives the scenarios that are solved whole all the same."""
    whole, solved_whole = [], pipeline._solved_whole
    with pytest.MonkeyPatch.context() as patch:
        for name, value in {"FEWEST": 0, "SECONDS": 10**12, "PART": 0.02, "WORK": 10**8}.items():
            patch.setattr(touched, name, value)
        patch.setattr(
            pipeline, "_solved_whole", lambda request, *rest: whole.append(request) or solved_whole(request, *rest)
        )
        yield whole


def spread_out(scenario, random):
    """So that some trains are in each other's way, and some are not."""
    trains, shift = [], 0
    for train in scenario.trains:
        trains.append(replace(train, enters=train.enters + shift))
        shift += random.choice([0, 0, 20, 60, 150, 400])
    return replace(scenario, trains=tuple(trains))


def one_delayed(scenario, random):
    late = random.choice(scenario.trains)
    delayed = replace(late, delay=random.choice([0, 1, 10, 40, 120]))
    return replace(scenario, trains=tuple(delayed if train is late else train for train in scenario.trains))


def assert_same_proofs(scenario, objective, random):
    """In a row, so that each solve meets what the last has kept."""
    for _ in range(4):
        plain = solve(scenario, objective, workers=1)
        with only_touched() as whole:
            local = solve(scenario, objective, workers=1)
        assert (local.status, local.value, local.lower_bound) == (plain.status, plain.value, plain.lower_bound)
        assert bool(whole) != local.found
        if local.found:
            verdict = verify(scenario, local.times)
            assert (verdict.conflicts, verdict.measures) == ((), local.measures)
        scenario = one_delayed(scenario, random)


@given(scenarios(max_trains=3, max_places=3, tracks=True))
def test_it_equals_brute_force_in_value_and_tie(data):
    scenario, best = parse_scenario(data), best_schedules(data)
    with only_touched():
        for name in SUMS:
            result, tie = solve(scenario, name, workers=1), tie_of(data, name)
            assert_proves(data, result, best[name][0][name] if best else None)
            assert not best or result.measures[tie] == min(measures[tie] for measures in best[name]), name


@both_kinds
@given(any_scenarios(max_trains=6), st.sampled_from(SUMS), seeds)
def test_it_proves_the_same_as_a_search_of_all_trains(data, objective, seed):
    assert_same_proofs(spread_out(parse_scenario(data), random := Random(seed)), objective, random)


@given(double_lines(), track_events(), st.sampled_from(SUMS), seeds)
def test_it_proves_the_same_with_wrong_line_working_closures_and_restrictions(scenario, events, objective, seed):
    assert_same_proofs(disturb(spread_out(scenario, random := Random(seed)), events=events), objective, random)


def assert_start_is_kept(data, objective, way):
    start = solve(parse_scenario({**data, "trains": data["trains"][::-1]}), objective, workers=1, seed=1)
    scenario, tie = parse_scenario(data), tie_of(data, objective)
    with way():
        solve(scenario, objective)
        again = solve(scenario, objective, start_from=start.times or None)
    assert again.times == start.times or again.measures[tie] < start.measures[tie]


@given(any_scenarios(wait_outside=True), st.sampled_from(SUMS))
def test_a_start_is_kept_among_equals(data, objective):
    assert_start_is_kept(data, objective, only_touched)


@pytest.mark.parametrize("name", STARTS)
@pytest.mark.parametrize("way", [nullcontext, all_local, only_touched])
def test_a_start_is_kept_with_its_tracks(name, way):
    for objective in OBJECTIVES:
        assert_start_is_kept(STARTS[name], objective, way)


def altered(scenario, schedule, random):
    """One train's times, route or tracks, in place and mostly for the worse."""
    train = random.choice(scenario.trains)
    times, j = schedule[train.id], random.randrange(len(train.route))
    shift = random.choice([-1, 1]) * random.choice([1, 2, 5, 15, 40, 100, 300])
    match random.randrange(7):
        case 0:
            times[j] += shift
        case 1:
            times[j:] = [time + shift for time in times[j:]]
        case 2:
            names = [track.name for track in train.route[j].tracks]
            schedule.tracks.setdefault(train.id, {})[train.call_name(j)] = random.choice([*names, "none"])
        case 3:
            other = Running(scenario).on_other_track(train, train.runs())
            schedule.routes[train.id] = random.choice([other, train]).resource_ids
        case _:
            times[:] = [time + shift for time in times]


def assert_same_verdicts(scenario, random):
    alone = Running(scenario).unhindered()
    first = solve(scenario, workers=1, work_limit=100).times or Schedule(alone)
    for _ in range(4):
        schedule = Schedule({name: times.copy() for name, times in first.items()}, first.routes, first.tracks)
        for _ in range(6):
            quick, full = verify_again(scenario, schedule), verify(scenario, schedule)
            assert (sorted(map(repr, quick.conflicts)), quick.measures) == (
                sorted(map(repr, full.conflicts)),
                full.measures,
            )
            if random.random() < 0.1:
                scenario = one_delayed(scenario, random)
            else:
                altered(scenario, schedule, random)
        scenario = replace(scenario, special=scenario.special[::-1][: random.randrange(1, 9)])


@both_kinds
@given(any_scenarios(max_trains=8), seeds)
def test_the_verifier_finds_the_same_from_the_changes_as_from_all_trains(data, seed):
    assert_same_verdicts(spread_out(parse_scenario(data), random := Random(seed)), random)


@given(double_lines(), track_events(), seeds)
def test_it_finds_the_same_with_wrong_line_working_closures_and_restrictions(scenario, events, seed):
    assert_same_verdicts(disturb(spread_out(scenario, random := Random(seed)), events=events), random)


@pytest.mark.parametrize("spoil", [lambda t: [float(t[0]), *t[1:]], lambda t: t[:-1], lambda t: None, lambda t: ["7"]])
def test_a_schedule_that_is_none_is_not_taken_for_the_last(spoil):
    schedule, name = solve(moor(), work_limit=1000).times, moor().trains[0].id
    assert verify_again(moor(), schedule).safe
    schedule[name] = spoil(schedule[name])
    assert [conflict.rule for conflict in verify_again(moor(), schedule).conflicts] == ["incomplete"]


def quiet_days(count):
    """The first day's last trains, each running when the one before has ended."""
    trains = [replace(train, enters=10_000 * n) for n, train in enumerate(moor(True).trains[:16])]
    return days(replace(moor(True), trains=(*trains, replace(trains[0], id="twin", enters=30)), special=()), count)


def test_the_work_and_what_is_kept_follow_the_touched_trains(monkeypatch):
    judged, compiled = [], []
    judge, compile_ = changes.judge_times, touched.CompiledScenario
    monkeypatch.setattr(
        changes, "judge_times", lambda part, times: judged.append(len(part.trains)) or judge(part, times)
    )
    monkeypatch.setattr(
        touched, "CompiledScenario", lambda p, *a, **k: compiled.append(len(p.trains)) or compile_(p, *a, **k)
    )
    work = []
    for count in (3, 12):
        timetable = quiet_days(count)
        undisturbed = solve(timetable)
        assert undisturbed.value > 0
        judged.clear(), compiled.clear()
        for train in timetable.trains[1:5]:
            result = solve(disturb(timetable, delays={train.id: 300}))
            assert result.status == "optimal" and result.value > undisturbed.value
            for times in result.times.values():
                times.clear()  # it is the caller's own
        work.append((sum(judged), sum(compiled)))
        assert len(touched._last[1]) == count + 1 and len(changes._last[1]) == len(timetable.trains)
    assert work[0] == work[1] and min(work[0]) > 0


def test_a_long_timetable_that_is_full_of_conflicts_is_not_verified_in_vain(monkeypatch):
    monkeypatch.delattr(touched, "verify_again")
    assert solve(parse_scenario(busy_line(stations=5, trains=60, headway=360)), time_limit=0.3, workers=1).found
