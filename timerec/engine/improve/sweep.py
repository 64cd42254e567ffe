"""Build a schedule from early to late: it is free of conflicts only up to a horizon, which moves on step by step.

On a long, busy line every change upsets the hours after it, so a move rarely pays in a finished schedule. Just behind
the horizon there is no future to upset: moves there are short, and their gain shows at once.
"""

from collections.abc import Iterator

import numpy as np

from timerec.engine.domains.schedule import backtrack, commit
from timerec.engine.improve.improvement import improve
from timerec.engine.improve.planner import Planner
from timerec.engine.improve.rolling_horizon import reopen
from timerec.engine.model.problem import CLAIM, FAR, SUM
from timerec.engine.run import SLICE
from timerec.engine.tree.search import PAUSED, search
from timerec.engine.tree.state import FIRST_COME

_SETBACKS = 16
"""How often a step of the horizon may fail before the sweep gives up."""
_BLEND = 8
"""In 256ths, how much the tie cost counts towards the value: it shows slack being used up before that costs."""
_HEAT = 0.05


def sweep(planner: Planner, effort: float, window: float) -> Iterator[None]:
    """Improve the last `window` units of time at each step. The planner stays incomplete if the horizon gets stuck."""
    planner.empty()
    p, s, run, starts = planner.problem, planner.state, planner.run, planner.claim_starts
    if not len(starts):
        return
    shift, first, last = int(p.scale["shift"]), int(starts[0]), int(starts[-1])
    width, finish = int(window * planner.unit) << shift, run.used + effort
    step = width // 4 + 1
    s.scope["horizon"], s.scope["tie_weight"] = first, _BLEND if p.scale["combine"] == SUM and shift else 0
    while (before := int(s.scope["horizon"])) < FAR:
        horizon = _next_horizon(planner, before, step)
        if before > last + 3 * (last - first) + 100 * width:
            return
        yield from _advance(planner, horizon, step)
        if s.scope["horizon"] == before:
            return
        passed, reached = np.searchsorted(starts, [before - width // 2, horizon - width // 2])
        typical = len(starts) * step / (last - first + width)
        share = min(0.3, max(reached - passed, typical / 4) / (1.05 * len(starts) - passed))
        stop = run.used + share * (finish - run.used)
        while run.used < stop and horizon < FAR:
            work = run.next_slice(stop - run.used)
            improve(p, s, work, _HEAT * planner.unit, run.lower_bound, horizon - width)
            planner.count_work()
            yield
    if s.scope["tie_weight"]:
        blended = planner.in_force()
        planner.empty()
        planner.load(blended)
    planner.complete = True


def _advance(planner: Planner, horizon: int, step: int) -> Iterator[None]:
    """Move the horizon, going further back and leaving more to chance after each setback."""
    p, s = planner.problem, planner.state
    before = int(s.scope["horizon"])
    for setback in range(_SETBACKS):
        since = before - step * (6 + setback * setback // 2)
        searching = reopen(p, s, horizon, since, since if setback else before, 50 * setback)
        s.strategy["last_waits"] = setback % 4 == 1
        if setback % 2:
            s.strategy["order"], s.strategy["noise"] = FIRST_COME, 2 * (setback - 1)
        work = 10_000 * (1 + setback) + 30 * planner.count_work()
        while searching and work > 0:
            searching = search(p, s, min(work, SLICE)) == PAUSED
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
