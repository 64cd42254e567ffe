"""Nogoods, charges and the bounds of groups, against searches that use none of them. `--cases` sets how many."""

from collections import Counter

import numpy as np
import pytest

from tests.support.proofs import (
    begin_proof,
    exhaust,
    plain_optimum,
)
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


@pytest.mark.slow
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


@pytest.mark.slow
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
