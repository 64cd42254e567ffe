"""The dispatchers' rule: first come, first served, and the higher priority among trains that come together."""

from timerec.engine.improve.planner import Planner
from timerec.engine.model.problem import FAR
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.tree.state import FIRST_COME


def solve_first_come(sub: Subproblem) -> None:
    """Settle each conflict in time order by the rule, departing from it only around a deadlock."""
    run, work = sub.run, 100_000 + 1000 * sub.problem.length("checks")
    if sub.bound_alone() is None or sub.dive(FIRST_COME, work):
        return
    # The last resorts: a complete search in the rule's order, and letting the trains in one at a time.
    construction = Planner(sub.problem, run, 0).insert_all(sub.fixtures + sub.trains, FIRST_COME)
    while run.best is None and not run.over:
        if sub.begin(sub.trains):
            sub.state.strategy["order"], sub.state.target["first_only"] = FIRST_COME, 1
            run.advance(sub.explore(work // 8))
        if run.best is None and sub.closed:
            run.raise_bound(FAR)
        if run.best is None:
            run.advance(construction, work)
        work *= 2
