"""How a worker spends its time: fresh starts of growing length, whose best parts are pooled, then polishing."""

import random
from collections.abc import Iterator

from timerec.engine.improve.planner import Planner
from timerec.engine.improve.sweep import sweep

_FIRST, _LONGEST = 300, 30_000
"""The effort of a fresh start, in steps for each check of the problem."""
_WINDOW, _HEAT = 14, 0.07
"""In the planner's units of time. Each episode varies them, as no one value suits all railways."""


def episodes(planner: Planner, worker: int, seed: int) -> Iterator[None]:
    run, size = planner.run, planner.problem.length("checks") + 200
    chance = random.Random(f"{seed} {worker}")
    effort: float = size * _FIRST * (2 if worker % 2 else 1)
    reserve = min(run.left * 0.12, 10 * size * _LONGEST)
    if 12 * effort > run.left:  # time for one start only; a hasty one would jam a busy line
        effort = run.left - reserve
    if run.start is not None and not worker:
        yield from _polish(planner, min(size * _FIRST, run.left / 3), _HEAT / 4)
    while run.left - reserve > max(0, effort / 3):
        if run.left - reserve < 3 * effort:
            effort = run.left - reserve
        finish, heat = run.used + effort, _HEAT * 2 ** chance.uniform(-2, 2)
        # A long episode has effort to spare for the finished schedule; a short one gains most in the sweep.
        share = 0.5 if effort > size * _LONGEST / 5 else 0.85
        yield from sweep(planner, effort * share, _WINDOW * 2 ** chance.uniform(-0.5, 0.5))
        if planner.complete:
            yield from planner.anneal(finish - run.used, heat)
            _pool(planner)
        else:
            yield from _polish(planner, effort, heat)
        effort = min(3 * effort, size * _LONGEST)
    while True:
        yield from _polish(planner, max(run.left / 2, 1e6), _HEAT * 2 ** chance.uniform(-3, 1))


def _polish(planner: Planner, effort: float, heat: float) -> Iterator[None]:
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
