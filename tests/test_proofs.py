"""Nogoods, charges and the bounds of groups, against searches that use none of them. `--cases` sets how many."""

from collections import Counter
from dataclasses import replace
from itertools import combinations, product
from random import Random

import numpy as np
import pytest

from benchmarks.peers.brute import best_schedules
from tests.support.crowded import crowded_displib, crowded_double_line, crowded_scenario
from tests.support.displib import best_solution
from tests.support.networks import equip
from timerec import disturb
from timerec.compile.displib import CompiledDisplib
from timerec.compile.scenario import CompiledScenario
from timerec.dispatch.solve import warm_up
from timerec.dispatch.way_out import Allowance
from timerec.engine import budgets
from timerec.engine.improve.state import State
from timerec.engine.machine.jit import compile_kernels, kernel
from timerec.engine.model.problem import FAR, MAX_WAIT, NONE, SUM, Problem
from timerec.engine.proof.groups import GroupProof
from timerec.engine.proof.merging import Merging
from timerec.engine.proof.optima import Optima
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run, drain
from timerec.engine.tree.branching import decide
from timerec.engine.tree.search import PAUSED, search
from timerec.engine.tree.state import FIRST_COME
from timerec.formats.displib import parse_displib
from timerec.formats.scenario.document import parse_scenario
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.running import Running


@pytest.fixture
def seeds(request):
    warm_up()
    return range(request.config.getoption("--cases"))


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


@pytest.fixture(params=[plain_problem, problem_with_tracks, problem_with_wrong_line])
def problem_of(request):
    return request.param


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


def test_no_bound_exceeds_the_optimum_and_the_proof_ends_at_it(seeds, problem_of, monkeypatch):
    monkeypatch.setattr(budgets, "first_pass", lambda trains: 200)  # so that groups are too hard, and merge
    seen = Counter()
    for seed in seeds:
        monkeypatch.setattr(budgets, "PLAIN_SEARCH", 10**9 if seed % 7 == 0 else 0)
        monkeypatch.setattr(budgets, "lookahead", lambda p, short=seed % 11 < 3: 2 if short else budgets.LOOKAHEAD)
        p, every_order = problem_of(seed)
        plain = Subproblem(p, Run(float("inf")))
        optimum = plain_optimum(plain, plain.trains)
        if every_order:
            assert every_order() == optimum, seed
        sub, alone = begin_proof(p, optimum, seed)
        if alone is not None:
            drain(GroupProof(sub, alone).task)
        assert sub.run.lower_bound == sub.run.upper_bound == optimum, seed
        seen.update(cases=1, every_order=bool(every_order), infeasible=optimum == FAR)
    print(dict(seen))
    assert 0 < seen["infeasible"] < len(seeds) / 2


def least_share(plain, group):
    """A pairing can make a train late for one outside its group. A bound may count that: it holds for all schedules."""
    if not plain.problem.length("couplings"):
        return plain_optimum(plain, list(group))
    p = Problem.of(**{name: [plain.problem.words(name).tobytes()] for name in Problem.parts})
    others = ~np.isin(p.events["train"][p.terms["event"]], group)
    p.terms["slope"][others] = p.terms["step"][others] = 0
    return plain_optimum(Subproblem(p, Run(float("inf"))), plain.trains)


def test_merged_groups_cost_at_least_their_bounds(seeds, problem_of, monkeypatch):
    monkeypatch.setattr(budgets, "PLAIN_SEARCH", 0)
    seen = Counter()
    for seed in seeds[: len(seeds) // 4]:
        p, _ = problem_of(seed)
        plain = Subproblem(p, Run(float("inf")))
        sub, alone = begin_proof(p, plain_optimum(plain, plain.trains), seed)
        if sub.combine != SUM or sub.run.best is None:
            continue
        optima = Optima(sub, alone)
        merging = Merging(optima)
        for work in (30, 300, 3000):
            drain(merging.one_pass(work))
            for group, optimum in optima.items():
                assert not group or optimum.low <= least_share(plain, group), seed
                seen.update(groups=len(group) > 1, too_hard=not optimum.known)
    print(dict(seen))
    assert min(seen["groups"], seen["too_hard"]) > len(seeds) / 20


@kernel
def take_branch(p: Problem, s: State):
    return decide(p, s, s.branches[0])


def nogoods(sub):
    """Search node by node. Yield each failed branch with the decisions that it is said to fail on, and its depth."""
    s, told = sub.state, set()
    while search(sub.problem, s, 1) == PAUSED:
        frames = s.frames[: s.walk["depth"]]
        path = [s.branches[frame["next"] - 1].copy() for frame in frames]
        for depth, frame in enumerate(frames):
            named = [path[above] for above in range(depth) if frame["nogood"] >> above & 1]
            for failed in s.branches[frame["first"] : frame["next"] - 1]:
                nogood = [*named, failed.copy()]
                if (key := b"".join(map(bytes, nogood))) not in told:
                    told.add(key)
                    yield nogood, depth + 1


def test_no_better_schedule_takes_all_decisions_of_a_nogood(seeds, problem_of):
    compile_kernels([take_branch], (Problem, State), print)
    seen = Counter()
    for seed in seeds[: len(seeds) // 4]:
        p, _ = problem_of(seed)
        sub, plain = Subproblem(p, Run(float("inf"))), Subproblem(p, Run(float("inf")))
        s, limit = sub.state, 300 if sub.combine == MAX_WAIT else FAR
        for first in range(1, len(sub.trains) if sub.combine == SUM and seed % 2 else 0):
            s.rest_bounds[sub.trains[first]] = plain_optimum(plain, sub.trains[first:])
        if not sub.begin(sub.trains, limit):
            continue
        s.learning["on"], s.alone[:], s.target["tie"] = 1, s.trains["cost"], NONE
        s.strategy["lookahead"] = 1 if seed % 5 < 2 else budgets.LOOKAHEAD
        for nogood, path in nogoods(sub):
            alive = plain.begin(plain.trains, limit)
            for branch in nogood:
                plain.state.branches[0] = branch
                plain.state.branches[0]["why"] = 0
                alive = alive and take_branch(p, plain.state)
            assert not alive or exhaust(plain, int(s.target["value"])) == FAR, seed
            seen.update(nogoods=1, shorter_than_the_path=len(nogood) < path)
    print(dict(seen))
    assert seen["shorter_than_the_path"] > len(seeds) / 10
