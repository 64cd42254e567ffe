"""The parts of the engine that small scenarios are proved before reaching: each on its own, on random problems."""

import os
import subprocess
import sys
from itertools import combinations, pairwise, zip_longest

import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

from tests.support.displib import displib_problems
from tests.support.moor import days
from tests.support.networks import scenarios
from tests.support.paths import ROOT
from tests.support.reference import reference_data
from timerec import InputError, solve, verify
from timerec.compile.displib import CompiledDisplib
from timerec.compile.scenario import CompiledScenario
from timerec.engine import budgets
from timerec.engine.improve import state
from timerec.engine.improve.planner import Planner
from timerec.engine.improve.sweep import Sweep
from timerec.engine.improve.tuning import Pace, Stride
from timerec.engine.model.problem import FAR
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run, drain
from timerec.engine.tree.state import FIRST_COME
from timerec.formats.displib import parse_displib
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.objectives import OBJECTIVES
from timerec.solving.kernels import warm_up


@pytest.fixture(scope="module", autouse=True)
def _kernels():
    warm_up()


@st.composite
def cases(draw, trains):
    """A problem, the name of its objective, and its compiled form."""
    if draw(st.booleans()):
        problem = parse_displib(draw(displib_problems(trains, 3)))
        return problem, "displib", CompiledDisplib(problem)
    problem = parse_scenario(draw(scenarios(min_trains=trains // 2, max_trains=trains, max_special=4)))
    name = draw(st.sampled_from(list(OBJECTIVES)))
    return problem, name, CompiledScenario(problem, OBJECTIVES[name])


def assert_true(case, solution):
    problem, name, compiled = case
    verdict = verify(problem, compiled.schedule(solution))
    assert verdict.conflicts == ()
    assert verdict.measures[name] == solution.value


def displib_case(*trains):
    """Each operation is (duration, successors, resources, start_lb), and every train's end is priced."""
    operations = [
        [
            {"min_duration": time, "successors": then, "resources": [{"resource": r} for r in uses], "start_lb": lb}
            for time, then, uses, lb in train
        ]
        for train in trains
    ]
    ends = [{"type": "op_delay", "train": i, "operation": len(train) - 1, "coeff": 1} for i, train in enumerate(trains)]
    problem = parse_displib({"trains": operations, "objective": ends})
    return problem, "displib", CompiledDisplib(problem)


@pytest.mark.slow
@example(
    displib_case(
        [(5, [1], "r", 0), (0, [], "", 0)],
        [(0, [1, 2], "", 0), (1, [3], "", 0), (2, [3], "", 0), (0, [], "", 0)],  # claims nothing, yet needs a path
    )
)
@given(cases(12))
def test_every_stage_of_improvement_leaves_a_safe_schedule_at_its_stated_value(case):
    p, run = case[2].problem, Run(float("inf"), work_limit=10**6)
    sub, inserted, swept = Subproblem(p, run), Planner(p, run, 1), Planner(p, run, 2)
    assume(sub.bound_alone() is not None)
    run.advance(inserted.insert_all(sub.fixtures + sub.trains), 200_000)
    assume(inserted.complete)
    first = inserted.in_force()
    assert_true(case, first)
    for _ in inserted.anneal(50_000, 1.0):
        assert_true(case, inserted.in_force())
    annealed = inserted.in_force()
    assert annealed.rank <= first.rank
    drain(Sweep(swept, Stride(50_000, 3, 4, breadth=4)).take_part(swept))
    if swept.complete:
        assert_true(case, swept.in_force())
        inserted.absorb(swept.in_force())
        assert_true(case, inserted.in_force())
    drain(Sweep(swept, Stride(50_000, 3, 2, breadth=2, kept=0.5)).take_part(swept))
    if swept.complete:
        assert_true(case, swept.in_force())
    drain(Sweep(swept, Stride(50_000, 3, 2, breadth=2, kept=0.25, knock_on=2, knock_on_cap=0.5)).take_part(swept))
    if swept.complete:
        assert_true(case, swept.in_force())
    inserted.tidy()
    assert_true(case, inserted.in_force())
    assert inserted.in_force().value <= max(annealed.value, run.lower_bound)


@pytest.mark.slow
@pytest.mark.parametrize("workers", [2, 3])
@given(case=cases(12), kept=st.sampled_from([0, 0.5]))
def test_workers_that_share_a_sweep_each_end_with_a_safe_schedule(workers, case, kept):
    """They take turns here, so each goes on from the others' outcomes, and joins when the first is under way."""
    p, run = case[2].problem, Run(float("inf"), work_limit=10**6)
    sub, planners = Subproblem(p, run), [Planner(p, run, seed) for seed in range(workers)]
    assume(sub.bound_alone() is not None and sub.dive(FIRST_COME, 10**5))
    sweep = Sweep(planners[0], Stride(50_000, 3, 3, breadth=5, kept=kept))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("timerec.engine.improve.sweep._PATIENCE", 0)
        drain(zip_longest(*(sweep.take_part(planner, number) for number, planner in enumerate(planners))))
    assume(planners[0].complete)
    for planner in planners:
        assert_true(case, planner.in_force())


def test_a_sweep_gains_by_trying_each_step_several_times():
    p = CompiledScenario(parse_scenario(reference_data("line-12x30")), OBJECTIVES["total-delay"]).problem

    def value(breadth, seed):
        planner = Planner(p, Run(float("inf"), work_limit=10**7), seed)
        drain(Sweep(planner, Stride(300_000 * breadth, 10, 2, breadth)).take_part(planner))
        return planner.in_force().value

    assert sum(value(8, seed) for seed in range(4)) < 0.95 * sum(value(1, seed) for seed in range(4))


@pytest.mark.parametrize("speed", [1, 0.5, 0.1])
def test_a_sweep_takes_no_more_of_the_day_than_the_machine_can_afford(speed):
    p = CompiledScenario(parse_scenario(reference_data("line-12x30")), OBJECTIVES["total-delay"]).problem
    left = 400 * p.length("checks")
    pace = Pace(p, left, workers=2, seed=0)
    assert pace.next_episode(left, 1.0)
    assert pace.stride().kept > 0.9
    assert pace.next_episode(left - pace.effort, speed)
    assert 1 - pace.stride().kept == pytest.approx(0.55 * speed, rel=0.1)


@pytest.mark.slow
def test_a_long_line_gains_on_first_come_with_little_work_and_more_with_more():
    line = days(parse_scenario(reference_data("line-12x30")), 10)
    values = [solve(line, workers=1, work_limit=work, time_limit=600).value for work in (20_000, 60_000, 200_000)]
    assert solve(line, search="fcfs", time_limit=600).value > values[0] > values[1] > values[2]


def optimum(p):
    sub = Subproblem(p, Run(float("inf")))
    drain(sub.solve_model(sub.trains, 0, FAR, 10**9))
    assert sub.low == sub.high
    return sub.low


@pytest.mark.slow
@settings(max_examples=max(80, settings.default.max_examples))
@given(cases(5))
def test_looking_ahead_finds_the_same_optimum(case):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(budgets, "PLAIN_SEARCH", 10**9)
        plain = optimum(case[2].problem)
        patch.setattr(budgets, "PLAIN_SEARCH", 0)
        assert optimum(case[2].problem) == plain


def test_a_full_stack_delays_the_proof_but_does_not_fake_it(monkeypatch):
    monkeypatch.setattr(state, "_STACK", (4, 0))
    result = solve(parse_scenario(reference_data("situation-07")), workers=1)
    assert (result.status, result.value) == ("optimal", 8470)


def test_a_train_with_hours_to_spare_has_no_tie_cost_for_using_them():
    """It runs 100 s and is due at 5000. Only past 5000 - 130 does it look late at the start of its run."""
    trip = [{"min_duration": time, "successors": [step + 1]} for step, time in enumerate([0, 100])]
    due = {"type": "op_delay", "train": 0, "operation": 2, "threshold": 5000, "coeff": 1}
    data = {"trains": [[*trip, {"min_duration": 0, "successors": []}]], "objective": [due]}
    terms = CompiledDisplib(parse_displib(data)).problem.terms
    assert sorted(terms["threshold"][terms["tie"] == 1]) == [4870, 5000, 5000]


def full_station(tracks, trains):
    """Trains come every 5 s to a station where they stand for long. Those that find it full wait outside."""
    route = ["A", "a", "b", "B", "c", "d", "C"]
    kinds = {"station": {"type": "station", "capacity": tracks}, "line": {"type": "entry_exit"}}
    data = {
        "format": 1,
        "rules": {"crossing": 0, "non_simultaneous_arrival": 0, "wait_outside": True},
        "resources": [{"id": name, **kinds["station" if name.isupper() else "line"]} for name in route],
        "links": [list(pair) for pair in pairwise(route)],
        "categories": [{"id": "1", "name": "local", "priority": 1}],
        "trains": [
            {"id": str(i), "category": "1", "enters": 5 * i, "route": route, "durations": [1, 1, 1, 9000, 1, 1, 1]}
            for i in range(trains)
        ],
    }
    return parse_scenario(data)


@pytest.mark.slow
@pytest.mark.parametrize("search", ["auto", "fcfs"])
def test_a_full_station_of_a_thousand_tracks_takes_little_work(search):
    """Each of the last five waits for one of the first five to leave."""
    result = solve(full_station(1000, 1005), search=search, work_limit=150_000, time_limit=600)
    assert result.value == 5 * (9001 - 5000)


def test_a_node_in_a_full_station_keeps_to_the_work_limit():
    run = Run(float("inf"), work_limit=20_000)
    sub = Subproblem(CompiledScenario(full_station(1000, 1005), OBJECTIVES["total-delay"]).problem, run)
    drain(sub.solve_model(sub.trains, 0, FAR, FAR))
    assert run.best is not None
    assert run.steps < run.step_limit + budgets.NODE_WORK
    assert sub.low < sub.high  # it left out most pairs of trains, so it has proved nothing


def test_a_large_station_is_still_proved_given_the_time():
    result = solve(full_station(40, 41), workers=1, time_limit=600)
    assert (result.status, result.value) == ("optimal", 9001 - 200)


@pytest.mark.slow
def test_the_kernels_run_as_plain_python_too():
    """There every index is checked, which compiled code does not do."""
    program = (
        "import timerec; s = timerec.read('scenarios/belgrade.json'); s = s.of_trains(s.trains[:6]);"
        "print(timerec.solve(s, workers=1, time_limit=300).value, timerec.solve(s, search='paper').status)"
    )
    environment = {**os.environ, "NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, cwd=ROOT)
    scenario = parse_scenario(reference_data("belgrade"))
    scenario = scenario.of_trains(scenario.trains[:6])
    assert printed.decode().split() == [str(solve(scenario).value), solve(scenario, search="paper").status]


def two_trains(first, second):
    data = reference_data("belgrade")
    trains = {train["id"]: train for train in data["trains"]}
    return parse_scenario({**data, "trains": [{**trains["J1"], **first}, {**trains["J3"], **second}]})


@pytest.mark.parametrize(
    ("freight_asks", "express_asks", "held"), [(500, 501, "J3"), (501, 500, "J1"), (500, 500, "J1")]
)
def test_first_come_first_served_goes_by_time_then_priority(freight_asks, express_asks, held):
    line = ["1", "3", "4", "5", "6", "7", "8"]
    scenario = two_trains(
        {"enters": freight_asks - 30, "route": line, "durations": [30] + [200] * 6},
        {"enters": express_asks - 30, "route": line[::-1], "durations": [30] + [200] * 6},
    )
    times = solve(scenario, search="fcfs").times
    assert [train.id for train in scenario.trains if times[train.id] != train.ideal_times()] == [held]


def test_a_clash_is_small_and_its_remedy_works():
    data = reference_data("special-11")
    clash = solve(parse_scenario(data)).clash

    def status(names):
        return solve(parse_scenario({**data, "trains": [t for t in data["trains"] if t["id"] in names]})).status

    assert status(clash.trains) == "infeasible"
    assert {status(fewer) for fewer in combinations(clash.trains, len(clash.trains) - 1)} == {"optimal"}
    assert any("closure between Krnjaca and Pancevacki most" in rule for rule in clash.rules)
    assert "--wait-outside" in clash.remedies[0]
    assert solve(parse_scenario({**data, "rules": {**data["rules"], "wait_outside": True}})).status == "optimal"


def test_too_small_a_max_value_is_named_as_the_clash():
    clash = solve(parse_scenario(reference_data("belgrade")), max_value=2874).clash
    assert clash.rules == ("total-delay at most 2874",)
    assert "2875" in clash.remedies[0]


@pytest.mark.parametrize(
    "arguments", [{"search": "best"}, {"time_limit": float("nan")}, {"workers": 0}, {"start_from": [1]}]
)
def test_bad_arguments_are_refused(arguments):
    with pytest.raises(InputError, match=next(iter(arguments))):
        solve(parse_scenario(reference_data("belgrade")), **arguments)


def test_the_papers_search_refuses_displib():
    problem = parse_displib({"trains": [[{"min_duration": 0, "successors": []}]], "objective": []})
    with pytest.raises(InputError, match="fixed routes"):
        solve(problem, search="paper")


def test_first_come_first_served_gets_through_an_overloaded_line():
    data = reference_data("line-12x30")
    data["trains"] = [
        {**train, "id": f"{train['id']}.{copy}", "enters": train["enters"] * 2 // 3 + copy * 13_500}
        for copy in range(8)
        for train in data["trains"]
    ]
    scenario = parse_scenario(data)
    sub = Subproblem(CompiledScenario(scenario, OBJECTIVES["total-delay"]).problem, Run(float("inf")))
    assert sub.dive(FIRST_COME, 10**8)
