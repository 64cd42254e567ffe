"""The complete search: a first schedule at once, then improvement and proof side by side."""

import threading
from collections.abc import Iterator

import numpy as np

from timerec.engine.planner import Planner
from timerec.engine.problem import FAR, MAX_WAIT, SUM, Problem
from timerec.engine.run import SLICE, Run
from timerec.engine.separation import Separation
from timerec.engine.state import GUIDED
from timerec.engine.subproblem import Subproblem

_SMALL = 1000
"""Up to this many checks, the proof gets the first milliseconds to itself."""
_HEAT = 0.05


def solve_auto(p: Problem, run: Run, workers: int, seed: int, guide: np.ndarray | None = None) -> None:
    """Search until the run is proved or spent. `guide` has the times and paths of a schedule to start from."""
    sub = Subproblem(p, run, seed)
    alone = sub.costs_alone()
    if alone is None:
        run.raise_bound(FAR if sub.closed else 0)
        return
    run.raise_bound(sub.total(alone))
    if guide is not None:
        sub.dive(GUIDED, 100_000 + 500 * p.length("checks"), guide)
    separation = Separation(sub, alone)
    proof = separation.prove()
    if p.length("checks") <= _SMALL:
        for _ in sub.solve_model(sub.trains, run.lower_bound, run.upper_bound, 8000 if sub.combine != MAX_WAIT else 1):
            pass
        run.raise_bound(sub.low)
        _advance(proof, run, SLICE)
    if not run.over:
        _improve_and_prove(sub, separation, proof, workers, seed)


def _advance(task: Iterator[None], run: Run, steps: float) -> None:
    stop = run.steps + steps
    while run.steps < stop and not run.over and next(task, False) is None:
        pass


def _improve_and_prove(sub: Subproblem, separation: Separation, proof: Iterator[None], workers: int, seed: int) -> None:
    p, run = sub.problem, sub.run
    planner = Planner(p, run, seed)
    construction = planner.construct([*sub.fixtures, *sub.trains])
    while run.best is None and not run.over:
        _advance(construction, run, 5 * SLICE)
        if run.best is None:
            _advance(proof, run, SLICE)
    if run.over:
        return
    helpers = [
        threading.Thread(target=_help, args=(Planner(p, run, seed + number),), daemon=True)
        for number in range(1, workers)
    ]
    for helper in helpers:
        helper.start()
    try:
        for _ in _improvement(planner):
            _advance(proof, run, SLICE * max(0.05, separation.reach**2))
    finally:
        run.stopped, stopped = True, run.stopped
        for helper in helpers:
            helper.join()
        run.stopped = stopped


def _help(planner: Planner) -> None:
    for _ in _improvement(planner):
        pass


def _improvement(planner: Planner) -> Iterator[None]:
    run = planner.run
    assert run.best is not None
    planner.load(run.best)
    while not run.over:
        planner.improve(run.next_slice(), _HEAT * max(0, 1 - run.share_spent))
        yield
