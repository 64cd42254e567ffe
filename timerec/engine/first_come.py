"""The dispatchers' rule: first come, first served, and the higher priority among trains that come together."""

from timerec.engine.planner import Planner
from timerec.engine.problem import FAR, Problem
from timerec.engine.run import Run
from timerec.engine.state import FIRST_COME
from timerec.engine.subproblem import Subproblem


def solve_first_come(p: Problem, run: Run) -> None:
    """Settle each conflict in time order by the rule, going back on a decision only where it ends in a deadlock."""
    sub = Subproblem(p, run)
    alone = sub.costs_alone()
    if alone is None:
        run.raise_bound(FAR if sub.closed else 0)
        return
    run.raise_bound(sub.total(alone))
    work = 100_000 + 1000 * p.length("checks")
    if sub.dive(FIRST_COME, work):
        return
    # Deadlocks too deep to back out of: let the trains in one at a time, each under the same rule.
    construction = Planner(p, run, 0).construct([*sub.fixtures, *sub.trains], FIRST_COME)
    while run.best is None and not run.over:
        stop = run.steps + work
        while run.steps < stop and not run.spent and next(construction, False) is None:
            pass
        if run.best is None and sub.begin(sub.trains):
            sub.state.goal["order"], sub.state.goal["first_only"] = FIRST_COME, 1
            for _ in sub.explore(work):
                pass
            if sub.closed and run.best is None:
                run.raise_bound(FAR)
        work *= 2
