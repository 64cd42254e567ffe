"""Build a schedule from early to late: it is free of conflicts only up to a horizon, which moves on step by step.

On a long, busy line every change upsets the hours after it, so a move rarely pays in a finished schedule. Just behind
the horizon there is no future to upset: moves there are short, and their gain shows at once. Each step is tried several
times, and only the better outcomes go on: a beam search, whose tries the workers share.
"""

import math
from threading import Condition

import numpy as np

from timerec.engine import budgets
from timerec.engine.domains.schedule import backtrack, commit
from timerec.engine.improve import tuning
from timerec.engine.improve.improvement import improve
from timerec.engine.improve.planner import Planner
from timerec.engine.improve.rolling_horizon import reopen
from timerec.engine.model.problem import CLAIM, FAR, NONE, SUM, Problem, Solution
from timerec.engine.run import Task
from timerec.engine.tree.search import PAUSED, search
from timerec.engine.tree.state import FIRST_COME

_PATIENCE = 0.002
"""Seconds for which a worker waits for the next step before it looks at the clock again."""


class Sweep:
    """Any number of workers may take part, and join at any time."""

    def __init__(self, planner: Planner, stride: tuning.Stride) -> None:
        p, self._run, self._starts = planner.problem, planner.run, planner.claim_starts
        self._finish, self._breadth = self._run.used + stride.effort, stride.breadth
        self._width = int(stride.window * planner.unit) << int(p.scale["shift"])
        self._step = self._width // stride.steps + 1
        is_sum = p.scale["combine"] == SUM
        self._surcharge = {
            "tie_weight": stride.tie_weight if is_sum and p.scale["shift"] else 0,
            "knock_on": stride.knock_on if is_sum else 0,
            "knock_on_cap": int(stride.knock_on_cap * planner.unit) * int(p.scale["rate"]),
        }
        self._lock, self._workers = Condition(), 0
        self._untried: list[Solution | None] = []
        """What the tries of this step start from. None is a day on which no train has entered."""
        self._outcomes: list[Solution | None] = []
        self._beam: list[Solution] = []
        """The finished schedules, the best first."""
        self._ended = not len(self._starts)
        if not self._ended:
            self._kept = int(stride.kept * len(self._starts))
            self._horizon = int(self._starts[self._kept])
            self._begin_step(planner, [_until(p, self._run.best, self._horizon) if self._kept else None])

    def take_part(self, planner: Planner, worker: int = 0) -> Task:
        """The planner ends with one of the best schedules, or incomplete if the horizon gets stuck."""
        planner.empty()
        with self._lock:
            self._workers += 1
        while not self._ended:
            with self._lock:
                self._lock.wait_for(lambda: self._untried or self._ended, _PATIENCE)
                attempt = self._try(planner, self._untried.pop()) if self._untried else None
            if attempt is None:
                yield
            else:
                yield from attempt
        planner.empty()
        if self._beam:
            planner.load(self._beam[worker % len(self._beam)])

    def _begin_step(self, planner: Planner, parents: list[Solution | None]) -> None:
        starts, width, before = self._starts, self._width, self._horizon
        self._before, self._horizon = before, _next_horizon(planner, before, self._step)
        # The step's effort goes by the claims that pass the middle of the window.
        passed, reached = np.searchsorted(starts, [before - width // 2, self._horizon - width // 2])
        typical = len(starts) * self._step / (int(starts[-1] - starts[0]) + width)
        share = tuning.step_share(reached - passed, typical, passed - self._kept, len(starts) - self._kept)
        self._effort = share * (self._finish - self._run.used)
        if self._effort < 0:  # it is late, and worth nothing until it is finished
            self._breadth = 1
        self._untried, self._outcomes = [parents[i % len(parents)] for i in range(self._breadth)], []

    def _try(self, planner: Planner, parent: Solution | None) -> Task:
        run, horizon = self._run, self._horizon
        stop = run.used + self._effort / math.ceil(self._breadth / self._workers)
        if parent is None:
            planner.empty()
        p, s = planner.problem, planner.state
        s.scope["horizon"] = self._before
        for field, value in self._surcharge.items():
            s.scope[field] = value
        if parent is not None:
            planner.load(parent)
        for _ in _advance(planner, horizon, self._step):
            if run.used > stop and any(self._outcomes):  # this one is in a jam, and need not get out of it
                backtrack(s, 0)
                s.scope["horizon"] = self._before
                break
            yield
        if s.scope["horizon"] != horizon:
            self._hand_in(planner, None)
            return
        heat = tuning.SWEEP_HEAT * planner.unit
        while horizon < FAR and (left := stop - run.used) > 0 and _has_late_train(planner, horizon - self._width):
            improve(p, s, run.next_slice(left), heat, run.lower_bound, horizon - self._width)
            planner.count_work()
            yield
        if horizon == FAR and s.trains["surcharge"].any():  # price the schedule again, without it
            swept = planner.in_force()
            planner.empty()
            planner.load(swept)
        self._hand_in(planner, planner.in_force())

    def _hand_in(self, planner: Planner, outcome: Solution | None) -> None:
        """The last try of a step chooses which outcomes go on. Those that cost the same count as one."""
        with self._lock:
            self._outcomes.append(outcome)
            if len(self._outcomes) < self._breadth:
                return
            floor = 0 if planner.problem.scale["combine"] == SUM else self._run.lower_bound
            ranked = {(max(floor, each.value), each.tie): each for each in self._outcomes if each is not None}
            beam = [ranked[rank] for rank in sorted(ranked)[: tuning.survivors(self._breadth)]]
            first, last = self._starts[[0, -1]].tolist()
            if self._horizon == FAR:
                self._beam, self._ended = beam, True
            elif beam and self._horizon <= tuning.runaway_horizon(first, last, self._width):
                self._begin_step(planner, [*beam])
            else:
                self._ended = True
            self._lock.notify_all()


def _until(p: Problem, schedule: Solution | None, horizon: int) -> Solution | None:
    """Without the trains that enter from the horizon on."""
    if schedule is None:
        return None
    events = schedule.events.copy()
    events[p.trains["enters"][p.events["train"]] >= horizon] = NONE, NONE
    return schedule._replace(events=events)


def _has_late_train(planner: Planner, since: int) -> bool:
    """Among those that still run after this time. If none is late, no move can gain anything."""
    s, last_events = planner.state, planner.problem.trains["end_event"] - 1
    is_late = (s.trains["cost"] > 0) | (s.trains["tie"] > 0)
    return bool((s.events["time"][last_events[is_late]] >= since).any())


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
