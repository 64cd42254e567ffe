"""The complete search: a first schedule at once, then improvement and proof side by side."""

import threading
from collections.abc import Iterator

import numpy as np

from timerec.engine.improve.episodes import episodes
from timerec.engine.improve.planner import Planner
from timerec.engine.model.problem import FAR, MAX_WAIT, NONE
from timerec.engine.proof.groups import Separation
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import SLICE
from timerec.engine.tree.state import FIRST_COME, GUIDED

_SMALL = 1000
"""Up to this many checks, the proof gets the first milliseconds to itself."""


def solve_auto(sub: Subproblem, workers: int, seed: int, guide: np.ndarray | None = None) -> None:
    """Search until the run is proved or spent. `guide` has the times and paths of a schedule to start from."""
    p, run = sub.problem, sub.run
    alone = sub.bound_alone()
    if alone is None:
        return
    if guide is not None:
        _follow(sub, guide)
    small = p.length("checks") <= _SMALL
    if small and sub.combine != MAX_WAIT:
        for _ in sub.solve_model(sub.trains, run.lower_bound, run.upper_bound, 8000):
            pass
        run.raise_bound(sub.low)
    if run.best is None and not run.over:
        _try_the_committed(sub)
    if run.best is None and not run.over and not p.length("edges"):
        sub.dive(FIRST_COME, 100_000 + 1000 * p.length("checks"))
    if run.over:
        return
    separation = Separation(sub, alone)
    proof = separation.prove()
    if small:
        run.advance(proof, min(10 * SLICE, run.left / 3))
    if run.over:
        return
    planner = Planner(p, run, seed)
    construction = planner.insert_all(sub.fixtures + sub.trains)
    while run.best is None and not run.over:
        run.advance(construction, 20 * SLICE)
        if run.best is None:
            run.advance(proof, 2 * SLICE)
    if run.over:
        return
    others = [episodes(Planner(p, run, seed + number), number, seed) for number in range(1, workers)]
    threads = [threading.Thread(target=run.advance, args=(task,), daemon=True) for task in others]
    try:
        for thread in threads:
            thread.start()
        _alternate(episodes(planner, 0, seed), proof, separation, sub)
    finally:
        stopped, run.stopped = run.stopped, True
        for thread in threads:
            if thread.is_alive():
                thread.join()
        run.stopped = stopped


def _follow(sub: Subproblem, guide: np.ndarray) -> None:
    """Start with the guide's orders. Running earlier can lengthen a wait, so keep to its longest if that counts."""
    p, caps = sub.problem, [FAR]
    if sub.combine == MAX_WAIT:
        waits = p.arcs[(p.arcs["capped"] == 1) & (guide[0, p.arcs["source"]] != NONE)]
        caps.insert(0, int((guide[0, waits["source"]] + waits["lag"] - guide[0, waits["target"]]).max(initial=0)))
    if any(sub.dive(GUIDED, 100_000 + 300 * p.length("checks"), guide, cap) for cap in caps):
        sub.run.start = sub.run.best


def _try_the_committed(sub: Subproblem) -> None:
    """Trains that can wait outside always fit in. So if there is no schedule, the others show it, and much sooner."""
    p = sub.problem
    bounded = p.checks["train"][p.events["latest"][p.checks["start_event"]] < FAR]
    coupled = p.events["train"][np.concatenate([p.couplings["source"], p.couplings["target"]])]
    numbers = {*bounded.tolist(), *coupled.tolist()}
    committed = [train for train in sub.trains if train in numbers]
    if 0 < len(committed) < len(sub.trains) and sub.rules_out(committed, SLICE):
        sub.run.raise_bound(FAR)
        sub.run.core = committed


def _alternate(improvement: Iterator[None], proof: Iterator[None], separation: Separation, sub: Subproblem) -> None:
    """The proof gets up to half of this worker's time, and little while its groups stay small."""
    credit = 0.0
    while not sub.run.over:
        sub.run.advance(improvement, SLICE)
        credit += SLICE * max(0.04, separation.reach**2)
        before = sub.work
        while sub.work < before + credit and not sub.run.over:
            next(proof, None)
        credit -= sub.work - before
