"""The complete search: a first schedule at once, then improvement and proof side by side."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from timerec.engine import budgets
from timerec.engine.first_come import dive_first_come
from timerec.engine.improve.episodes import Episodes, mend_disruption
from timerec.engine.improve.planner import Planner
from timerec.engine.model.problem import FAR, MAX_WAIT, NONE, Problem
from timerec.engine.proof.groups import GroupProof
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Task, drain
from timerec.engine.tree.state import CHEAPEST, GUIDED


def solve_auto(sub: Subproblem, workers: int, seed: int, guide: np.ndarray | None = None) -> None:
    """Search until the run is proved or spent. `guide` has the times and paths of a schedule to start from."""
    p = sub.problem
    if budgets.is_small(p) or not sub.fixtures:
        _search(sub, workers, seed, guide)
        return
    # A train that must wait for a closure makes the next trips of its vehicles late, in whichever group they are.
    with _not_before(p, sub.forced_times()):
        _search(sub, workers, seed, guide)


@contextmanager
def _not_before(p: Problem, times: np.ndarray) -> Iterator[None]:
    """For as long as the block lasts, these are the events' earliest times."""
    earliest = p.events["earliest"].copy()
    try:
        p.events["earliest"] = times
        yield
    finally:
        p.events["earliest"] = earliest


def _search(sub: Subproblem, workers: int, seed: int, guide: np.ndarray | None) -> None:
    p, run = sub.problem, sub.run
    alone = sub.bound_alone()
    if alone is None:
        return
    if guide is not None:
        follow(sub, guide)
    proof = GroupProof(sub, alone)
    if not (run.over or budgets.is_small(p) or p.scale["shift"]):
        proof.try_locally()
    _first_schedule(sub)
    if run.over:
        return
    if run.best is None:
        _insert(Planner(p, run, seed), sub, proof)
    if budgets.is_small(p):
        run.advance(proof.task, budgets.head_start(run.left))
    if run.over:
        return
    planner = Planner(p, run, seed)
    of_worker = mend_disruption if run.local else Episodes(planner, workers, seed).of_worker
    others = [of_worker(Planner(p, run, seed + number), number) for number in range(1, workers)]
    with run.in_threads(others):
        _alternate(of_worker(planner, 0), proof, sub)


def _first_schedule(sub: Subproblem) -> None:
    """Try the quick ways to a schedule, or to the proof that there is none."""
    p, run = sub.problem, sub.run
    if budgets.is_small(p):
        drain(sub.solve_model(sub.trains, run.lower_bound, run.upper_bound, budgets.QUICK_PROOF))
        run.raise_bound(sub.low)
    if run.best is None and not run.over:
        _try_the_committed(sub)
    if run.start is not None or run.over or p.edges["duration"].any():  # long paths lead a dive into deadlocks
        return
    # The rule would wait out a closure sooner than take the other line.
    if not (run.local and p.edges["detour"].any() and sub.dive(CHEAPEST, budgets.guided_dive(p))):
        dive_first_come(sub)


def follow(sub: Subproblem, guide: np.ndarray) -> None:
    """Start with the guide's orders. Running earlier can lengthen a wait, so keep to its longest if that counts."""
    p, times, caps = sub.problem, guide[0], [FAR]
    if sub.combine == MAX_WAIT:
        waits = p.arcs[(p.arcs["capped"] == 1) & (times[p.arcs["source"]] != NONE)]
        caps.insert(0, int((times[waits["source"]] + waits["lag"] - times[waits["target"]]).max(initial=0)))
    if any(sub.dive(GUIDED, budgets.guided_dive(p), guide, cap) for cap in caps):
        sub.run.start = sub.run.best


def adopt(sub: Subproblem, guide: np.ndarray) -> None:
    """Take the guide's times as they are, however late. If it has no conflict, that needs no search."""
    sub.grow()  # closing up from far apart, as the finish will, takes many decisions
    events = sub.problem.events
    earliest = events["earliest"]
    movable = (guide[0] > earliest) & (guide[0] <= events["latest"]) & (guide[0] != NONE) & (events["rigid"] == 0)
    with _not_before(sub.problem, np.where(movable, guide[0], earliest)):
        sub.dive(GUIDED, budgets.guided_dive(sub.problem), guide)


def _try_the_committed(sub: Subproblem) -> None:
    """Trains that can wait outside always fit in. So if there is no schedule, the others show it, and much sooner."""
    p = sub.problem
    tight = p.events["latest"] - p.events["earliest"] < budgets.LONG_WAIT << int(p.scale["shift"])
    bounded = p.checks["train"][tight[p.checks["start_event"]]]
    coupled = p.events["train"][np.concatenate([p.couplings["source"], p.couplings["target"]])]
    numbers = {*bounded.tolist(), *coupled.tolist()}
    committed = [train for train in sub.trains if train in numbers]
    if 0 < len(committed) < len(sub.trains) and sub.rules_out(committed, budgets.COMMITTED_TRAINS):
        sub.run.raise_bound(FAR)
        sub.run.core = committed


def _insert(planner: Planner, sub: Subproblem, proof: GroupProof) -> None:
    """Until there is a schedule, insert the trains one by one, in turns with the proof that there may be none."""
    run, insertion = sub.run, planner.insert_all(sub.fixtures + sub.trains)
    turn = budgets.FIRST_INSERTION_TURN
    while run.best is None and not run.over:
        run.advance(insertion, turn)
        turn = min(2 * turn, budgets.longest_insertion_turn(sub.problem))
        if run.best is None:
            run.advance(proof.task, budgets.PROOF_TURN)


def _alternate(improvement: Task, proof: GroupProof, sub: Subproblem) -> None:
    """Share this worker between the two. What the proof overdraws in one turn is taken off its next.

    Its turns get short towards the end, so that a sweep that is planned to end there does.
    """
    run, size, credit = sub.run, sub.problem.length("checks") + 1, 0.0
    while not run.over:
        run.advance(improvement, budgets.SLICE)
        gained, gap = run.lower_bound - proof.given, run.upper_bound - run.lower_bound
        turn = budgets.proof_turn(proof.reach, gained, gap, run.steps / size)
        credit += min(turn, run.left / 10)
        before = sub.work
        while sub.work < before + credit and not run.over:
            next(proof.task, None)
        credit -= sub.work - before
