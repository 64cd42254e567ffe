"""How the workers spend their time.

On a line that is busy all day: sweeps of growing effort, then sweeps from part of the way, then polishing. After a
local disruption: polishing and short sweeps in turn.
"""

from random import Random
from threading import Lock
from typing import NamedTuple

import numpy as np

from timerec.engine.improve import tuning
from timerec.engine.improve.planner import Planner
from timerec.engine.improve.sweep import Sweep
from timerec.engine.run import Task


class _Episode(NamedTuple):
    sweep: Sweep
    finish: float
    """The run's effort at which the annealing after the sweep ends."""


class Episodes:
    """The workers make each sweep together, and then each anneals one of its schedules."""

    def __init__(self, planner: Planner, workers: int, seed: int) -> None:
        self._run = planner.run
        self._pace = tuning.Pace(planner.problem, self._run.left, workers, seed)
        self._workers, self._steps, self._used = workers, self._run.steps, self._run.used
        self._lock = Lock()
        self._current: _Episode | None = None

    def of_worker(self, planner: Planner, worker: int) -> Task:
        """It never ends: the caller stops it."""
        run, pace, episode = self._run, self._pace, None
        if run.start is not None and not worker:
            yield from _polish(planner, pace.given_effort(run.left), tuning.GIVEN_HEAT)
        while episode := self._after(episode, planner):
            began = run.used
            yield from episode.sweep.take_part(planner, worker)
            if planner.complete:
                yield from planner.anneal(episode.finish - run.used, pace.heat())
                _pool(planner)
            else:  # it is stuck, and the next one may be too
                yield from _polish(planner, min(run.used - began, episode.finish - run.used), pace.heat())
        while True:
            yield from _polish(planner, pace.polish_effort(run.left), pace.polish_heat())

    def _after(self, last: _Episode | None, planner: Planner) -> _Episode | None:
        """The first worker to come starts the next episode, if there is time for one."""
        with self._lock:
            if self._current is last:
                pace, self._current = self._pace, None
                if pace.next_episode(self._run.left, self._speed()):
                    self._current = _Episode(Sweep(planner, pace.stride()), self._run.used + pace.effort)
            return self._current

    def _speed(self) -> float:
        """The steps that a worker has made for each of the run's effort. A slow or busy machine makes fewer."""
        steps, used = self._run.steps - self._steps, self._run.used - self._used
        return steps / self._workers / used if steps > 0 and used > 0 else 1.0


def mend_disruption(planner: Planner, worker: int) -> Task:
    """Each worker goes its own way, since the first is mostly busy with the proof. It never ends.

    Annealing finds the order of a queue. But where the timetable has little slack, a few minutes' delay is handed on
    all day, and no move sees what it would save to stop that. A sweep that charges for the knock-on does.
    """
    run, random = planner.run, Random(planner.seed)
    for _ in range(tuning.FIRST_POLISHES):
        yield from _polish(planner, min(tuning.LOCAL_POLISH, run.left), tuning.LOCAL_HEAT)
    while True:
        began = run.used
        stride = tuning.local_stride(planner.problem, random, _before_a_delay(planner, random), began, run.left)
        yield from Sweep(planner, stride).take_part(planner)
        effort = max(tuning.LOCAL_POLISH, (run.used - began) / tuning.POLISH_PART)
        if planner.complete:
            yield from planner.anneal(min(effort, run.left), tuning.HEAT)
            _pool(planner)
        yield from _polish(planner, min(effort, run.left), tuning.local_heat(random))


def _before_a_delay(planner: Planner, random: Random) -> float:
    """The share of the claims that start well before a random event that is late in the best schedule."""
    assert planner.run.best is not None
    p, times = planner.problem, planner.run.best.events["time"]
    late = times[times > p.events["earliest"]]
    if not len(late):
        return 0
    moment = late[random.randrange(len(late))] - random.uniform(0, tuning.LONGEST_RUN_UP) * planner.unit
    return int(np.searchsorted(planner.claim_starts, moment)) / (len(planner.claim_starts) + 1)


def _polish(planner: Planner, effort: float, heat: float) -> Task:
    """Anneal the run's best schedule."""
    assert planner.run.best is not None
    if not planner.complete:
        planner.empty()
    planner.load(planner.run.best)
    yield from planner.anneal(effort, heat)
    _pool(planner)
    yield


def _pool(planner: Planner) -> None:
    """Offer the better parts of this worker's schedule and the run's best, put together."""
    own, best = planner.in_force(), planner.run.best
    assert best is not None
    if best.rank < own.rank:
        planner.load(best)
    planner.absorb(own if best.rank < own.rank else best)
    planner.run.offer(planner.in_force())
