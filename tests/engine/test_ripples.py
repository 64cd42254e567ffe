"""A local disruption is solved from the trains that it touches. Here every problem is taken for one, however small."""

import time
from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.peers.brute import best_schedules
from tests.support.double_lines import double_lines, track_events
from tests.support.moor import days, moor
from tests.support.networks import scenarios
from tests.support.proofs import all_local, begin_proof, plain_optimum
from tests.support.reference import assert_proves
from tests.support.schedules import disturbed
from timerec import OBJECTIVES, disturb, parse_scenario, solve
from timerec.compile.scenario import CompiledScenario
from timerec.engine import budgets
from timerec.engine.auto import solve_auto
from timerec.engine.model.problem import FAR
from timerec.engine.proof.optima import Optima
from timerec.engine.proof.ripples import Ripples
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run, drain


def assert_same_proof(scenario):
    """As the search of all trains at once, which other tests hold against CP-SAT."""
    for objective in OBJECTIVES:
        plain = solve(scenario, objective, workers=1)
        with all_local():
            local = solve(scenario, objective, workers=1)
        assert (local.status, local.value, local.lower_bound) == (plain.status, plain.value, plain.lower_bound)


@pytest.mark.slow
def test_no_pass_bounds_above_the_optimum_and_the_last_ends_at_it(seeds, problem_of, monkeypatch):
    monkeypatch.setattr(budgets, "QUICK_GROUP", 20)  # so that groups are too hard, and their bounds are raised
    monkeypatch.setattr(budgets, "RIPPLE_RAISE", 200)
    monkeypatch.setattr(budgets, "most_touched", lambda trains: trains)
    seen = Counter()
    for seed in seeds:
        monkeypatch.setattr(budgets, "PLAIN_SEARCH", 10**9 if seed % 7 == 0 else 0)
        p, every_order = problem_of(seed)
        if p.scale["shift"]:
            continue
        plain = Subproblem(p, Run(float("inf")))
        optimum = every_order() if every_order else plain_optimum(plain, plain.trains)
        sub, alone = begin_proof(p, optimum, seed)
        if alone is None:
            continue
        ripples, run = Ripples(Optima(sub, alone)), sub.run
        for work in (20, 200, 10**9):
            seen[work] += not run.proved
            drain(ripples.one_pass(work))
            assert run.lower_bound <= optimum <= run.upper_bound, seed
        assert run.proved, seed
        seen["infeasible"] += optimum == FAR
    print(dict(seen))
    assert seen[10**9] > len(seeds) / 10


@pytest.mark.slow
def test_a_pass_takes_up_the_schedules_that_others_find_meanwhile(seeds, problem_of, monkeypatch):
    monkeypatch.setattr(budgets, "SLICE", 30)
    monkeypatch.setattr(budgets, "most_touched", lambda trains: trains)
    offered = 0
    for seed in seeds:
        monkeypatch.setattr(budgets, "PLAIN_SEARCH", 10**9 if seed % 7 == 0 else 0)
        p, _ = problem_of(seed)
        plain, sub, found = Subproblem(p, Run(float("inf"))), Subproblem(p, Run(float("inf"))), []
        plain.run.offer = found.append
        optimum, alone = plain_optimum(plain, plain.trains), sub.bound_alone()
        if p.scale["shift"] or alone is None:
            continue
        for pause, _ in enumerate(Ripples(Optima(sub, alone)).one_pass(10**9)):
            if found and pause % (1 + seed % 4) == 0:
                offered += found[0].value < sub.run.upper_bound
                sub.run.offer(found.pop(0))
            assert sub.run.lower_bound <= optimum, seed
        assert sub.run.lower_bound == sub.run.upper_bound == optimum, seed
    assert offered > len(seeds) / 10


@pytest.mark.slow
@given(scenarios(max_trains=3, max_places=3, tracks=True))
def test_it_equals_brute_force_for_all_eight_objectives(data):
    scenario, best = parse_scenario(data), best_schedules(data)
    with all_local():
        for name in OBJECTIVES:
            assert_proves(data, solve(scenario, name, workers=1), best[name][0][name] if best else None)


@pytest.mark.slow
@given(double_lines(), track_events(), st.none() | st.integers(0, 250))
def test_it_proves_the_same_with_wrong_line_working_closures_and_restrictions(scenario, events, now):
    assert_same_proof(disturb(scenario, events=events, now=now))


@pytest.mark.slow
@given(scenarios(max_trains=4), st.data())
def test_it_proves_the_same_with_trains_under_way(data, draws):
    assert_same_proof(replace(parse_scenario(data), under_way=draws.draw(disturbed(data))))


def late_day(count):
    day = moor(True)
    return disturb(days(day, count), delays={day.trains[0].id: 900})


def test_the_days_that_a_delay_does_not_touch_are_only_looked_over():
    runs = []
    for count in (10, 40):
        p = CompiledScenario(late_day(count), OBJECTIVES["total-delay"]).problem
        runs.append(run := Run(float("inf")))
        solve_auto(Subproblem(p, run), workers=1, seed=0)
        assert run.local
        assert run.proved
        assert run.steps < budgets.QUICK_GROUP + 10 * p.length("checks")
    assert runs[0].upper_bound == runs[1].upper_bound > 0


@pytest.mark.parametrize("work_limit", [100, 300, 3000])
def test_a_work_limit_repeats_the_result(work_limit):
    first, again = (solve(late_day(10), work_limit=work_limit) for _ in range(2))
    assert (first.value, first.lower_bound, first.runs) == (again.value, again.lower_bound, again.runs)


@pytest.mark.parametrize(("grace", "found"), [(0, False), (3600, True)])
def test_only_a_run_without_a_schedule_goes_on_past_its_deadline(grace, found):
    run = Run(time.perf_counter())
    run.grace = grace
    solve_auto(Subproblem(CompiledScenario(late_day(10), OBJECTIVES["total-delay"]).problem, run), workers=1, seed=0)
    assert (run.best is not None, run.spent) == (found, True)
