"""A lower bound for a queue, from prices on track time (Brännlund et al. 1998; Caprara, Fischetti and Toth 2002).

Behind a long closure, dozens of trains want the same track, and no search can go through their orders. Here each takes
its cheapest run, and the prices rise wherever too many runs meet. Any prices give a bound, so the figures of this file
bear only on how high it gets.

Prices see a queue, but not a crossing: two trains that each spread over two runs can pass through each other.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from timerec.engine.model.problem import Solution
from timerec.engine.proof.priced_runs import PricedRuns, bases_of, cheapest_run, priced_runs
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Task

_MARGIN = 1.2
"""The cells reach so many times as far as any train waits in the best schedule."""
_FIRST_STEP = 0.2
"""The share of the gap that the first change of prices aims to close."""
_LATEST_WEIGHT = 0.2
"""The least that the latest runs count, beside all earlier ones, in the direction in which the prices change."""
_FINE = 1 << 32
"""Costs are scaled up until the best value is about this."""
_MOST_PAID = 1 << 44
"""The most that all prices may add up to, so that what the trains pay cannot overflow."""
_MOST_EVENTS = 10_000
"""With more, setting up would keep the run from its clock for too long."""
_ROUND, _CELLS_A_STEP = 1000, 32
"""The steps that a round counts for in itself, and the cells that are priced in the time of one."""


def late_trains(schedule: Solution) -> list[int]:
    return [int(train) for train in np.flatnonzero(schedule.costs["value"] | schedule.costs["tie"])]


def raise_by_prices(sub: Subproblem, alone: Sequence[int], best: Solution, cells: int, rounds: int) -> Task:
    """For sums. The trains that are late in `best` take part, and the others count as if they ran `alone`.

    It pauses after each round. The prices change in ever smaller steps: a subgradient method.
    """
    p, run, trains = sub.problem, sub.run, late_trains(best)
    ends = np.cumsum((p.trains["end_event"] - p.trains["first_event"])[trains]).tolist()
    if not trains or ends[-1] > _MOST_EVENTS:
        return
    bases, times = bases_of(p, trains), best.events["time"].tolist()
    longest = max(1, *(times[e] - base for e, (_, base) in bases.items()))
    t = priced_runs(p, bases, math.ceil(_MARGIN * longest / cells), cells)
    if t is None:
        return
    t.grid["scale"] = scale = max(1, _FINE // (best.value + 1))
    t.grid["most"] = min(best.value, _FINE)
    others, bound = sum(alone) - sum(alone[train] for train in trains), 0
    prices, direction = np.zeros((2, t.length("room")))
    for number in range(rounds):
        cost, excess = _cheapest_runs(sub, t, ends, prices.astype(np.int64))
        bound = max(bound, others - (-cost // scale))  # rounded up, as values are whole
        run.raise_bound(bound)
        direction += max(_LATEST_WEIGHT, 1 / (number + 1)) * (excess - direction)
        norm = float(np.square(direction[(direction > 0) | (prices > 0)]).sum())
        if not norm:
            return
        prices += _FIRST_STEP * (1 - number / rounds) ** 2 * (run.upper_bound - bound) * scale / norm * direction
        np.maximum(prices, 0, out=prices)
        if prices.sum() > _MOST_PAID:
            return
        yield


def _cheapest_runs(sub: Subproblem, t: PricedRuns, ends: list[int], prices: np.ndarray) -> tuple[int, np.ndarray]:
    """Their cost less the price of all room, and by how many they overfill each instant. `ends` parts their nodes."""
    t.paid[1:], t.taken[:] = np.cumsum(prices[:-1]), 0
    cost = sum(cheapest_run(sub.problem, t, first, end) for first, end in pairwise([0, *ends]))
    cells = (t.length("marks") + 3 * t.length("nodes")) * int(t.grid["cells"])
    sub.state.meter["work"] += _ROUND + cells // _CELLS_A_STEP + len(prices) // 2
    sub.count_work()
    return cost - int(prices @ t.room), np.cumsum(t.taken) - t.room
