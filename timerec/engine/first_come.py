"""The dispatchers' rule: first come, first served, and the higher priority among trains that come together."""

from timerec.engine import budgets
from timerec.engine.improve.planner import Planner
from timerec.engine.model.problem import FAR
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.tree.state import FIRST_COME


def dive_first_come(sub: Subproblem) -> bool:
    """Look for a schedule of all trains by the rule, within a budget. Return whether one was found."""
    return sub.dive(FIRST_COME, budgets.first_come_dive(sub.problem))


def solve_first_come(sub: Subproblem) -> None:
    """Settle each conflict in time order by the rule, departing from it only around a deadlock."""
    run, work = sub.run, budgets.first_come_dive(sub.problem)
    if sub.bound_alone() is None or dive_first_come(sub):
        return
    # The last resorts: a complete search in the rule's order, and letting the trains in one at a time.
    construction = Planner(sub.problem, run, 0).insert_all(sub.fixtures + sub.trains, FIRST_COME)
    while run.best is None and not run.over:
        if sub.begin(sub.trains):
            sub.state.strategy["order"], sub.state.target["first_only"] = FIRST_COME, 1
            run.advance(sub.explore(work // budgets.COMPLETE_SEARCH_PART))
        if run.best is None and sub.closed:
            run.raise_bound(FAR)
        if run.best is None:
            run.advance(construction, work)
        work *= 2
