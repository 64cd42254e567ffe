"""How the workers spend their time: sweeps of growing effort, then sweeps from part of the way, then polishing."""

from threading import Lock
from typing import NamedTuple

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
        self._lock = Lock()
        self._current: _Episode | None = None

    def of_worker(self, planner: Planner, worker: int) -> Task:
        """It never ends: the caller stops it."""
        run, pace, episode = self._run, self._pace, None
        for effort in tuning.LOCAL_EFFORTS if run.local else ():  # a sweep would go through the whole day
            yield from _polish(planner, min(effort, run.left), tuning.LOCAL_HEAT)
        if run.start is not None and not worker:
            yield from _polish(planner, pace.given_effort(run.left), tuning.GIVEN_HEAT)
        while episode := self._after(episode, planner):
            yield from episode.sweep.take_part(planner, worker)
            if planner.complete:
                yield from planner.anneal(episode.finish - run.used, pace.heat())
                _pool(planner)
            else:
                yield from _polish(planner, episode.finish - run.used, pace.heat())
        while True:
            yield from _polish(planner, pace.polish_effort(run.left), pace.polish_heat())

    def _after(self, last: _Episode | None, planner: Planner) -> _Episode | None:
        """The first worker to come starts the next episode, if there is time for one."""
        with self._lock:
            if self._current is last:
                pace, self._current = self._pace, None
                if pace.next_episode(self._run.left):
                    self._current = _Episode(Sweep(planner, pace.stride()), self._run.used + pace.effort)
            return self._current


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
