"""The last touches to the best schedule: ties broken by delay, and no wait or detour without a reason."""

from timerec.engine import budgets
from timerec.engine.improve.needless_detours import fewest_detours
from timerec.engine.improve.planner import Planner
from timerec.engine.model.problem import FAR, MAX_WAIT, SUM, Problem, Solution
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import drain


def finish(sub: Subproblem, break_ties: bool) -> None:
    """With `break_ties`, spend a small, bounded effort on the least delay among the schedules of the best value."""
    p, run = sub.problem, sub.run
    if run.schedule is None:
        return
    settled = not break_ties or run.spent or not run.schedule.tie or _least_tie(sub)
    sub.state.scope["limit"] = FAR
    planner = Planner(p, run, 0, sub.state)
    planner.load(run.schedule)
    if not settled:
        planner.descend(budgets.tie_moves(p, run.schedule))
    if run.start is not None:
        planner.absorb(run.start, on_ties=True)
    with fewest_detours(p, planner.state, run.deadline + budgets.OVERTIME):
        # A start is as early as its orders allow. Closing up again could only change its paths.
        planner.tidy(compact=run.start is None or planner.state.guide.tobytes() != run.start.events.tobytes())
    tidy = planner.in_force()
    run.offer(tidy)
    run.best = tidy


def repriced(sub: Subproblem, p: Problem) -> Subproblem:
    """Carry the run's schedules over to a problem that differs only in its tie costs."""
    run = sub.run
    sub = Subproblem(p, run)
    planner = Planner(p, run, 0, sub.state)

    def priced(solution: Solution) -> Solution:
        planner.load(solution)
        return planner.in_force()

    run.best, run.start = run.best and priced(run.best), run.start and priced(run.start)
    return sub


def _least_tie(sub: Subproblem) -> bool:
    """Search all trains at once, which settles a small problem. Return whether it did."""
    best = sub.run.best
    assert best is not None
    if sub.problem.length("checks") > budgets.TIE_SEARCH:  # it would not reach one leaf
        return False
    if sub.begin(sub.trains, FAR if sub.combine == SUM else best.value):
        s = sub.state
        value = 0 if sub.combine == MAX_WAIT else best.value
        s.target["value"], s.target["floor"], s.target["tie"], s.target["ties"] = value, value, best.tie, 1
        drain(sub.explore(budgets.TIE_SEARCH))
    return sub.closed
