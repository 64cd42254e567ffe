"""Seeded problems in the engine's form, and their optima by a search that uses no bound."""

from contextlib import contextmanager
from dataclasses import replace
from itertools import combinations, product
from random import Random

import pytest

from tests.peers.brute import best_schedules
from tests.support.crowded import crowded_displib, crowded_double_line, crowded_scenario
from tests.support.displib import best_solution
from tests.support.networks import equip
from timerec import disturb
from timerec.compile.displib import CompiledDisplib
from timerec.compile.scenario import Allowance, CompiledScenario
from timerec.engine import budgets
from timerec.engine.model.problem import FAR, MAX_WAIT, NONE
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run, drain
from timerec.engine.tree.state import FIRST_COME
from timerec.formats.displib import parse_displib
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.running import Running


def plain_problem(seed):
    """A compiled problem, and for some small ones another way to its optimum: trying every order of events is slow."""
    random = Random(seed)
    count = random.choice([3, 4, 4, 5])
    if seed % 3:
        data = crowded_displib(random, count)
        every_order = (lambda: (best_solution(data) or [FAR])[0]) if count == 3 and seed % 100 < 8 else None
        return CompiledDisplib(parse_displib(data)).problem, every_order
    objective = random.choice(list(OBJECTIVES.values()))
    return CompiledScenario(parse_scenario(crowded_scenario(random, count)), objective).problem, None


def problem_with_tracks(seed):
    """The same with halts, named tracks, vehicles that hold their track, and trains that reverse."""
    random = Random(seed)
    count, name = random.choice([3, 4, 4, 5]), random.choice(list(OBJECTIVES))
    data = equip(crowded_scenario(random, count), random)

    def every_order():
        best = best_schedules(data)
        return best[name][0][name] if best else FAR

    problem = CompiledScenario(parse_scenario(data), OBJECTIVES[name]).problem
    return problem, every_order if count == 3 and seed % 100 < 30 else None


def problem_with_wrong_line(seed):
    """A track or a station is closed for a while. The other way to the optimum is to try all routes."""
    random = Random(seed)
    count, objective = random.choice([3, 3, 4]), random.choice(list(OBJECTIVES.values()))
    line, start = parse_scenario(crowded_double_line(random, count)), random.randrange(100)
    closed = random.choice([resource.id for resource in line.resources if resource.type != "entry_exit"])
    scenario = disturb(line, closures=[(closed, start, start + random.randint(30, 300))])

    def every_route():
        running, values = Running(scenario), []
        ways = [{running.on_other_track(t, legs) for legs in subsets(list(t.runs()))} for t in scenario.trains]
        for trains in product(*ways):
            fixed = CompiledScenario(replace(scenario, trains=trains), objective, Allowance(wrong_line=False)).problem
            assert not fixed.length("edges")
            plain = Subproblem(fixed, Run(float("inf")))
            values.append(plain_optimum(plain, plain.trains))
        return min(values)

    return CompiledScenario(scenario, objective).problem, every_route if count == 3 and seed % 100 < 20 else None


def subsets(items):
    return [subset for size in range(len(items) + 1) for subset in combinations(items, size)]


def exhaust(sub, below=FAR):
    """The least value under the root that is set up, by plain branch and bound. FAR if none is below this one."""
    s = sub.state
    s.target["value"], s.target["tie"] = below, NONE
    drain(sub.explore(10**10))
    assert sub.closed
    assert not s.learning["on"]
    return int(s.target["value"]) if s.walk["found"] else FAR


def plain_optimum(sub, trains):
    if sub.combine != MAX_WAIT:
        return exhaust(sub) if sub.begin(trains) else FAR
    least = FAR
    while least and sub.begin(trains, least - 1):
        sub.state.target["first_only"] = 1
        if exhaust(sub) == FAR:
            break
        least = int(sub.state.incumbent_costs["value"][trains].max())
    return least


def begin_proof(p, optimum, seed):
    """With no schedule, a poor one, or as most proofs have it, the best."""
    sub = Subproblem(p, Run(float("inf")))
    if seed % 5 > 2 and sub.combine != MAX_WAIT and sub.begin(sub.trains):
        exhaust(sub, optimum + 1)
    elif seed % 5:
        sub.dive(FIRST_COME, 10**5)
    return sub, sub.bound_alone()


@contextmanager
def all_local():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(budgets, "is_small", lambda p: False)
        patch.setattr(budgets, "most_touched", lambda trains: trains)
        yield
