"""The last touches to the best schedule: ties broken by delay, and no wait without a reason."""

from timerec.engine.planner import Planner
from timerec.engine.problem import FAR, MAX_WAIT, SUM, Problem
from timerec.engine.run import Run
from timerec.engine.subproblem import Subproblem


def break_ties(p: Problem, run: Run, seed: int) -> None:
    """With the optimum proved, spend a small, bounded effort on the least delay among the optimal schedules."""
    best = run.schedule
    if best is None or run.spent:
        return
    sub = Subproblem(p, run, seed)
    if sub.begin(sub.trains, FAR if sub.combine == SUM else best.value):
        goal = sub.state.goal
        value = 0 if sub.combine == MAX_WAIT else best.value
        goal["value"], goal["floor"], goal["tie"], goal["ties"] = value, value, best.tie, 1
        for _ in sub.explore(15_000):
            pass
    if not sub.closed and run.best is not None:
        planner = Planner(p, run, seed)
        planner.load(run.best)
        stop = run.steps + 150 * p.length("checks")
        while run.steps < stop and not run.spent:
            planner.improve(run.next_slice(min(200_000, stop - run.steps)), 0.0)


def tidy(p: Problem, run: Run) -> None:
    if run.best is not None:
        run.best = Planner(p, run, 0).tidy(run.best)
