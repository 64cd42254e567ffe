"""The bounds for a queue, against searches that use none of them. `--cases` sets how many problems."""

from collections import Counter
from random import Random

import pytest

from tests.support.networks import equip
from tests.support.proofs import all_local, begin_proof, plain_optimum
from tests.support.small_line import small_line, train
from timerec import OBJECTIVES, disturb, parse_scenario, solve
from timerec.compile.scenario import CompiledScenario
from timerec.engine import budgets
from timerec.engine.auto import solve_auto
from timerec.engine.model.problem import FAR, SUM
from timerec.engine.proof.prices import raise_by_prices
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run, drain

SUMS = [objective for objective in OBJECTIVES.values() if objective.combine == "sum"]


def closed_line(seed):
    """Trains that mostly run one way, up to a long closure. Some have workings, halts or named tracks."""
    random = Random(seed)
    trains = [train(f"T{n}", *random.choice(["AC", "AC", "AB", "BC"]), random.randrange(150)) for n in range(4)]
    for each in trains:
        each["durations"] = [random.randint(5, 25) for _ in each["route"]]
    special = []
    if seed % 3 == 0:
        trains.append(train("back", trains[0]["route"][-1], "A", random.randrange(200, 500)))
        special.append({"type": "turnaround", "trains": ["T0", "back"], "time": 20, "holds_track": seed % 2 == 0})
    data = small_line(*trains, special=special, station={"capacity": random.randint(1, 2)}, wait_outside=True)
    line = parse_scenario(equip(data, random) if seed % 5 == 1 else data)
    closed = random.choice([resource.id for resource in random.choice(line.trains).route])
    start = random.randrange(100)
    return disturb(line, closures=[(closed, start, start + random.randint(100, 400))])


def problem_with_closure(seed):
    return CompiledScenario(closed_line(seed), SUMS[seed % len(SUMS)]).problem, None


def optimum_of(p):
    plain = Subproblem(p, Run(float("inf")))
    return plain_optimum(plain, plain.trains)


def check_prices(seeds, problem_of):
    """Prices that have been pushed to their best would find any gap in the argument."""
    seen = Counter()
    for seed in seeds[: len(seeds) // 4]:
        p, every_order = problem_of(seed)
        optimum = every_order() if every_order else optimum_of(p)
        sub, alone = begin_proof(p, optimum, seed)
        if sub.combine != SUM or sub.run.best is None or optimum == sum(alone):
            continue
        drain(raise_by_prices(sub, alone, sub.run.best, cells=(3, 40, 200, 1000)[seed % 4], rounds=150))
        assert sub.run.lower_bound <= optimum, seed
        closed = (sub.run.lower_bound - sum(alone)) / (optimum - sum(alone))
        seen.update(cases=1, raised=closed > 0, near=closed > 0.8)
    print(dict(seen))
    return seen


@pytest.mark.slow
def test_no_prices_bound_above_the_optimum(seeds, problem_of):
    assert check_prices(seeds, problem_of)["raised"]


@pytest.mark.slow
def test_nor_do_they_behind_a_closure(seeds):
    def tightened(seed):
        p, _ = problem_with_closure(seed)
        p.events["earliest"] = Subproblem(p, Run(float("inf"))).forced_times()
        return p, lambda: optimum_of(problem_with_closure(seed)[0])

    seen = check_prices(seeds, tightened)
    assert seen["raised"] > seen["cases"] / 4
    assert seen["near"]


@pytest.mark.slow
def test_forced_times_cut_off_no_schedule(seeds, problem_of):
    """The best schedule is no sooner, and neither is the one that is best for any single train."""
    seen = Counter()
    for seed in seeds[: len(seeds) // 4]:
        p, _ = (problem_with_closure if seed % 2 else problem_of)(seed)
        sub = Subproblem(p, Run(float("inf")))
        forced = sub.forced_times()
        if seed % 3 == 0:
            others = p.events["train"][p.terms["event"]] != sub.trains[seed % len(sub.trains)]
            p.terms["slope"][others] = p.terms["step"][others] = 0
        if plain_optimum(sub, sub.trains) < FAR:
            assert (sub.run.best.events["time"] >= forced).all(), seed
            seen.update(cases=1, later=bool((forced > p.events["earliest"]).any()))
    print(dict(seen))
    assert seen["later"] > seen["cases"] / 4


@pytest.mark.slow
def test_a_search_from_the_forced_times_proves_the_optimum_and_restores_the_problem(seeds, problem_of):
    """For every objective, also those that are no sum."""
    objectives = list(OBJECTIVES.values())
    for seed in seeds[: len(seeds) // 4]:
        if seed % 2:
            p = CompiledScenario(closed_line(seed), objectives[seed % len(objectives)]).problem
        else:
            p, _ = problem_of(seed)
        optimum, events, run = optimum_of(p), p.events.tobytes(), Run(float("inf"))
        with all_local():
            solve_auto(Subproblem(p, run), workers=1, seed=0)
        assert run.lower_bound == run.upper_bound == optimum, seed
        assert p.events.tobytes() == events, seed


@pytest.mark.slow
def test_a_queue_is_proved_at_the_same_value_as_by_one_search(seeds, monkeypatch):
    monkeypatch.setattr(budgets, "QUEUE", 0)
    monkeypatch.setattr(budgets, "PRICE_PASSES", [(50, 30), (100, 30)])
    for name in ("QUICK_GROUP", "SHORT_RIPPLE", "RIPPLE_RAISE"):  # so that the prices are reached
        monkeypatch.setattr(budgets, name, 20)
    for seed in seeds[: len(seeds) // 10]:
        scenario, objective = closed_line(seed), SUMS[seed % len(SUMS)]
        plain = solve(scenario, objective, workers=1)
        with all_local():
            local = solve(scenario, objective, workers=1)
        assert (local.status, local.value) == (plain.status, plain.value), seed
