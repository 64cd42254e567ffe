"""Which orders are new, changed or lifted from one schedule to the next. Each keeps its number."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

from timerec.live.saved import Saved
from timerec.report.said import summary
from timerec.report.said.orders import Order, numbered

TOLERANCE = 30
"""An order whose times move by no more than so many seconds, and that is for the same train, has not changed."""
LINGERS = 1800
"""For so long after its time, an order that is needed again is the same order."""


class Change(NamedTuple):
    kind: Literal["new", "changed", "lifted"]
    order: Order


class Given(NamedTuple):
    """The orders that have been given, in the words in which they were."""

    orders: list[Order]
    last_number: int
    changes: list[Change]
    """By which they came about."""

    @classmethod
    def first(cls, wanted: Iterable[Order], now: int) -> "Given":
        orders = numbered(wanted, now)
        return cls(orders, len(orders), [])

    def followed_by(self, wanted: Iterable[Order], now: int) -> "Given":
        """An order that has been carried out by `now` is neither changed nor lifted."""
        before, orders, changes, number = {o.identity: o for o in self.orders}, [], [], self.last_number
        for order in sorted(wanted, key=lambda order: order.start):
            told = before.get(order.identity)
            if told and (_is_same(told, order) or order.until < now):
                del before[order.identity]
                orders.append(replace(told, start=order.start, until=order.until, mark=order.mark))
            elif order.until >= now and not order.trifle:
                before.pop(order.identity, None)
                number += not told
                orders.append(replace(order, number=told.number if told else number))
                changes.append(Change("changed" if told else "new", orders[-1]))
        for told in before.values():
            if (told.start if told.kind in ("line", "track") else told.until - TOLERANCE) > now:
                changes.append(Change("lifted", told))
            else:
                orders.append(replace(told, until=min(told.until, now - 1)))
        return Given([order for order in orders if order.until + LINGERS > now], number, changes)


def _is_same(told: Order, order: Order) -> bool:
    if (set(told.trains), told.stations, len(told.words)) != (set(order.trains), order.stations, len(order.words)):
        return False
    return told.command(0) == order.command(0) or all(
        abs(a - b) <= TOLERANCE if isinstance(a, int) and isinstance(b, int) else a == b
        for a, b in zip(told.words, order.words, strict=True)
    )


def orders_of(saved: Saved) -> list[Order]:
    return summary.orders(saved.scenario, saved.result, timetable=saved.timetable)


def changes(old: Saved | None, new: Saved) -> list[Change]:
    """Between two schedules, as if the older had been the first."""
    given = Given.first(orders_of(old), old.now) if old else Given([], 0, [])
    return given.followed_by(orders_of(new), new.now).changes
