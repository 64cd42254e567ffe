"""The reports that the loop waits for: each train's next arrival or departure."""

from bisect import bisect_right
from collections.abc import Iterator
from typing import NamedTuple

from timerec.clock import NEVER, Clock, span
from timerec.live.shift.order_book import OrderBook
from timerec.live.store import Store
from timerec.live.store.saved import Saved
from timerec.railway.days import number_of
from timerec.railway.running import Running
from timerec.railway.trains import Train
from timerec.report.wording.names import part_name

OVERDUE_AFTER = 120
"""Seconds after which a report that has not come is overdue."""
_GIVEN_UP = 1800
"""A train that has run for so long without any report is taken to be unobserved: only its coming moves are awaited."""
_ORDERS = 300
"""How many lines of the order book are searched for a train's holds."""


class Awaited(NamedTuple):
    """What a train is to be reported to do next."""

    train: Train
    step: int
    """The one that it enters by it."""
    due: int
    """NEVER while it is held until further notice."""
    last: tuple[int, int] | None
    """The step and the time of its last report."""

    @property
    def move(self) -> str:
        return "departed" if self.train.can_stop(self.step - 1) else "arrived"

    @property
    def name(self) -> str:
        train = self.train
        return part_name(number_of(train.part_of), train.route[0].place) if train.part_of else train.number

    def place(self, move: str) -> str | None:
        """Where it next arrives, or departs."""
        train, departs = self.train, move == "departed"
        steps = (j - departs for j in _moves(train) if j >= self.step and train.can_stop(j - 1) == departs)
        return next(map(train.call_name, steps), None)

    def is_overdue(self, now: int) -> bool:
        return self.due + OVERDUE_AFTER <= now

    def words(self, now: int, clock: Clock) -> str:
        does = "leave" if self.move == "departed" else "reach"
        move = f"{does} {self.place(self.move)} at {clock.spoken(self.due, now)}"
        if self.is_overdue(now):
            return f"{self.name} was to {move}, {span((now // 60 - self.due // 60) * 60)} ago"
        return f"{self.name} is to {move}"


def _moves(train: Train) -> Iterator[int]:
    """The steps that it enters by arriving and departing. A halt has nobody to report them."""
    for j, resource in enumerate(train.route):
        if resource.type == "station" and not train.is_halt(j):
            if j > 0:
                yield j
            if train.can_stop(j):
                yield j + 1


def awaited(store: Store, saved: Saved, now: int) -> list[Awaited]:
    """The soonest first."""
    found, running, held = [], Running(saved.timetable), _held_until(store)
    records = store.records_of(saved, now)
    for train in (t for t in saved.timetable.trains if t.id in records and not records[t.id].cancelled):
        record, times = records[train.id], saved.runs[train.id].times
        last = max(record.times.items(), default=None)
        first = max(record.next_step, record.seen_at + 1)
        if not last and len(times) > 1 and times[1] <= now - _GIVEN_UP:
            first = max(first, bisect_right(times, now - OVERDUE_AFTER))
        if (step := next((j for j in _moves(train) if j >= first), None)) is None:
            continue
        due = times[step] if step < len(times) else NEVER
        if due < NEVER and (last or step == 1):
            # The schedule puts off the move of a silent train again and again, so it cannot say since when it is due.
            past = [last[1]] * record.next_step if last else []
            alone = running.run_on(record.expected_of(train), past)[step]
            since = train.route[max(filter(train.can_wait, range(step))) : step]  # it may be stopped on the line
            due = min(due, max(alone, *(held.get((train.id, resource.place), 0) for resource in since)))
        found.append(Awaited(train, step, due, last))
    return sorted(found, key=lambda each: each.due)


def _held_until(store: Store) -> dict[tuple[str, str], int]:
    """By train and station, from the latest orders."""
    lines = OrderBook(store).recent_lines(_ORDERS)
    held: dict[tuple[str, str], int] = {}
    for _, moment, (kind, order), _ in {line.change.order.number: line for line in lines}.values():
        if order.kind in ("hold", "cross"):  # one that is lifted may have given way to another
            key = order.trains[0], order.station
            held[key] = max(held.get(key, 0), moment if kind == "lifted" else order.until)
    return held
