"""Train orders that are about to take effect are kept: drivers and signallers are already acting on them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from timerec.live.active import REPORT_LAG, ActiveJobs
from timerec.railway.running import next_time, ready_to_leave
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


class _SectionRun(NamedTuple):
    """A train's run over a section, by the schedule in force."""

    enters: int
    ready: int
    """When it would have entered if it were not held."""
    clears: int
    train: Train
    run: range


def frozen_orders(active: ActiveJobs, now: int, freeze: int) -> list[Frozen]:
    """An order takes effect when its first train enters the section, or when the second begins to wait for that."""
    frozen: dict[Precedence, Frozen] = {}
    for passages in _passages(active) if freeze else ():
        for first, second in combinations(sorted(passages, key=lambda passage: passage.enters), 2):
            if second.ready > first.clears + freeze or min(first.enters, second.ready) > now + freeze:
                continue
            order = order_on(first.train, first.run, second.train, second.run, decided=False)
            kept = Frozen(order, first.run.start, first.enters + _PATIENCE * freeze)
            run = active.runs[first.train.id]
            stalled = bool(active.awaited & {*order.trains}) or _is_overdue(first.train, run, now)
            if kept.holds_in({first.train.id: run.times}) and not stalled:
                frozen.setdefault(order, kept)
    return list(frozen.values())


def _is_overdue(train: Train, run: TrainRun, now: int) -> bool:
    """Whether it is free to go on, and has not. Nobody knows when it will, so it must not hold up another."""
    moves = (j for j in range(run.past, len(run.times)) if j == run.past or run.times[j] == now)
    return any(run.times[j] <= now and next_time(train, run.times[:j]) < now - REPORT_LAG for j in moves)


def _passages(active: ActiveJobs) -> Iterator[list[_SectionRun]]:
    """For each piece of open line, the trains that have yet to leave for it."""
    by_resource: dict[str, list[_SectionRun]] = defaultdict(list)
    for train in active.scenario.trains:
        plan, past = active.plans.get(train.id), active.runs[train.id].past
        if plan is None or not active.runs[train.id].arrives(train):
            continue
        for run in train.runs():
            if past <= run.start and run.stop < len(plan.times):
                ready = max(ready_to_leave(train, plan.times, run.start - 1), train.earliest(run.start))
                passage = _SectionRun(plan.times[run.start], ready, plan.times[run.stop], train, run)
                for j in {run[0], run[-1]}:
                    by_resource[plan.route[j] if plan.route else train.route[j].id].append(passage)
    return iter(by_resource.values())
