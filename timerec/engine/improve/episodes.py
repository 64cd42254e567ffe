"""How a worker spends its time: starts of growing length, then restarts from part of the way, then polishing."""

from timerec.engine.improve import tuning
from timerec.engine.improve.planner import Planner
from timerec.engine.improve.sweep import sweep
from timerec.engine.run import Task


def episodes(planner: Planner, worker: int, seed: int) -> Task:
    """It never ends: the caller stops it."""
    run = planner.run
    pace = tuning.Pace(planner.problem, run.left, worker, seed)
    if run.start is not None and not worker:
        yield from _polish(planner, pace.given_effort(run.left), tuning.GIVEN_HEAT)
    while pace.begin_episode(run.left):
        finish, heat = run.used + pace.effort, pace.heat()
        yield from sweep(planner, pace.sweep_effort, pace.window(), pace.kept)
        if planner.complete:
            yield from planner.anneal(finish - run.used, heat)
            _pool(planner)
        else:
            yield from _polish(planner, pace.effort, heat)
        pace.end_episode()
    while True:
        yield from _polish(planner, pace.polish_effort(run.left), pace.polish_heat())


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
