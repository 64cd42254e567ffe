"""Build a schedule from early to late: it is free of conflicts only up to a horizon, which moves on step by step.

On a long, busy line every change upsets the hours after it, so a move rarely pays in a finished schedule. Just behind
the horizon there is no future to upset: moves there are short, and their gain shows at once.
"""

import numpy as np

from timerec.engine import budgets
from timerec.engine.domains.schedule import backtrack, commit
from timerec.engine.improve import tuning
from timerec.engine.improve.improvement import improve
from timerec.engine.improve.planner import Planner
from timerec.engine.improve.rolling_horizon import reopen
from timerec.engine.model.problem import CLAIM, FAR, SUM
from timerec.engine.run import Task
from timerec.engine.tree.search import PAUSED, search
from timerec.engine.tree.state import FIRST_COME


def sweep(planner: Planner, effort: float, window: float, kept: float = 0) -> Task:
    """Improve the last `window` units of time at each step. The planner stays incomplete if the horizon gets stuck.

    It starts after the share `kept` of the claims, up to where it keeps the run's best schedule.
    """
    planner.empty()
    p, s, run, starts = planner.problem, planner.state, planner.run, planner.claim_starts
    if not len(starts):
        return
    shift, first, last = int(p.scale["shift"]), int(starts[0]), int(starts[-1])
    width, finish = int(window * planner.unit) << shift, run.used + effort
    step = width // tuning.STEPS_A_WINDOW + 1
    if kept and run.best is not None:
        planner.load(run.best)
        planner.complete = False
    s.scope["horizon"] = starts[int(kept * len(starts))]
    s.scope["tie_weight"] = tuning.TIE_WEIGHT if p.scale["combine"] == SUM and shift else 0
    while (before := int(s.scope["horizon"])) < FAR:
        horizon = _next_horizon(planner, before, step)
        if before > tuning.runaway_horizon(first, last, width):
            return
        yield from _advance(planner, horizon, step)
        if s.scope["horizon"] == before:
            return
        # The step's effort goes by the claims that pass the middle of the window.
        passed, reached = np.searchsorted(starts, [before - width // 2, horizon - width // 2])
        typical = len(starts) * step / (last - first + width)
        share = tuning.step_share(reached - passed, typical, passed, len(starts))
        stop = run.used + share * (finish - run.used)
        while run.used < stop and horizon < FAR:
            work = run.next_slice(stop - run.used)
            improve(p, s, work, tuning.SWEEP_HEAT * planner.unit, run.lower_bound, horizon - width)
            planner.count_work()
            yield
    if s.scope["tie_weight"]:  # price the schedule again, without it
        swept = planner.in_force()
        planner.empty()
        planner.load(swept)
    planner.complete = True


def _advance(planner: Planner, horizon: int, step: int) -> Task:
    """Move the horizon. After each setback, go further back, leave more to chance, and change the order."""
    p, s = planner.problem, planner.state
    before = int(s.scope["horizon"])
    for setback in range(tuning.SETBACKS):
        since = before - step * tuning.steps_back(setback)
        searching = reopen(p, s, horizon, since, since if setback else before, tuning.setback_noise(setback, False))
        s.strategy["last_waits"] = setback % 4 == 1
        if setback % 2:
            s.strategy["order"], s.strategy["noise"] = FIRST_COME, tuning.setback_noise(setback, True)
        work = tuning.horizon_work(setback, planner.count_work())
        while searching and work > 0:
            searching = search(p, s, min(work, budgets.SLICE)) == PAUSED
            work -= planner.count_work()
            yield
        if s.walk["found"]:
            commit(p, s)
            return
        backtrack(s, 0)
        s.scope["horizon"] = before


def _next_horizon(planner: Planner, horizon: int, step: int) -> int:
    """One step on, or further across a time in which nothing starts; FAR after the last start."""
    starts, checks = planner.claim_starts, planner.problem.checks
    coming = int(np.searchsorted(starts, horizon))
    upcoming = int(starts[coming]) if coming < len(starts) else FAR
    if upcoming > horizon + step:
        times = planner.state.events["time"][checks["start_event"]]
        times += checks["start_offset"] * (checks["kind"] == CLAIM)
        upcoming = int(times[times >= horizon].min(initial=upcoming))
    return FAR if upcoming == FAR else max(horizon, upcoming - step // 2) + step
