"""Train orders that are about to take effect are kept: drivers and signallers are already acting on them."""

from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from timerec.advice.passages import Passage, passages_of, queues
from timerec.live.active import REPORT_LAG, ActiveJobs
from timerec.railway.running import Running, next_time
from timerec.railway.runs import Times, TrainRun
from timerec.railway.special import Precedence
from timerec.railway.trains import Train
from timerec.situation.decisions import order_on

_PATIENCE = 4
"""An order has become impossible if its first train slips by so many times the freeze."""


class Frozen(NamedTuple):
    order: Precedence
    step: int
    latest: int
    """The first train must enter its step by then."""

    def holds_in(self, times: Times) -> bool:
        own = times.get(self.order.trains[0], ())
        return self.step < len(own) and own[self.step] <= self.latest


def frozen_orders(active: ActiveJobs, now: int, freeze: int) -> list[Frozen]:
    """An order takes effect when its first train enters the section, or when the second begins to wait for that."""
    if not freeze:
        return []
    frozen: dict[Precedence, Frozen] = {}
    for queue in queues(_passages_to_come(active)):
        for first, second in combinations(queue, 2):
            if second.ready > first.clears + freeze or min(first.enters, second.ready) > now + freeze:
                continue
            order = order_on(first.train, first.steps, second.train, second.steps, decided=False)
            kept = Frozen(order, first.steps.start, first.enters + _PATIENCE * freeze)
            run = active.runs[first.train.id]
            stalled = bool(active.awaited & {*order.trains}) or _is_overdue(first.train, run, now)
            if kept.holds_in({first.train.id: run.times}) and not stalled:
                frozen.setdefault(order, kept)
    return list(frozen.values())


def _is_overdue(train: Train, run: TrainRun, now: int) -> bool:
    """Whether it is free to go on, and has not. Nobody knows when it will, so it must not hold up another."""
    moves = (j for j in range(run.past, len(run.times)) if j == run.past or run.times[j] == now)
    return any(run.times[j] <= now and next_time(train, run.times[:j]) < now - REPORT_LAG for j in moves)


def _passages_to_come(active: ActiveJobs) -> Iterator[Passage]:
    """By the schedule in force, those that the trains have yet to begin."""
    running = Running(active.scenario)
    for train in active.scenario.trains:
        plan, run = active.plans.get(train.id), active.runs[train.id]
        if plan and run.arrives(train):
            passages = passages_of(running.on_route(train, plan.route), plan.times)
            yield from (passage for passage in passages if passage.steps.start >= run.past)
