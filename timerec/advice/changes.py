"""Which orders are new, changed or lifted from one schedule to the next. Each keeps its number."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal, NamedTuple

from timerec.advice.orders import Order, numbered, said_as

TOLERANCE = 30
"""An order whose times move by no more than so many seconds, and that is for the same train, has not changed."""
CREEP = 180
"""Behind a silent train, times slip by up to so much from one schedule to the next, again and again."""
_OPEN_END = " or later"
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

    def followed_by(self, wanted: Iterable[Order], now: int, creep: int = 0) -> "Given":
        """An order that has been carried out by `now` is neither changed nor lifted.

        One whose time has slipped by no more than `creep` is given an open end, so that it need not be told again.
        """
        before, orders, changes, number = {o.identity: o for o in self.orders}, [], [], self.last_number
        for order in sorted(wanted, key=lambda order: order.start):
            told = before.get(order.identity)
            creeps = told is not None and _creeps(told, order, creep)
            if told and (_is_same(told, order) or (creeps and told.words[-1] == _OPEN_END) or order.until < now):
                del before[order.identity]
                orders.append(replace(told, start=order.start, until=order.until, mark=order.mark))
            elif order.until >= now and not order.trifle:
                before.pop(order.identity, None)
                number += not told
                words = (*order.words, *[_OPEN_END] * creeps)
                orders.append(replace(order, words=words, number=told.number if told else number))
                changes.append(Change("changed" if told else "new", orders[-1]))
        for told in before.values():
            if (told.start if told.kind in ("line", "track") else told.until - TOLERANCE) > now:
                changes.append(Change("lifted", told))
            else:
                orders.append(replace(told, until=min(told.until, now - 1)))
        return Given([order for order in orders if order.until + LINGERS > now], number, changes)


def _shift(told: Order, order: Order) -> int | None:
    """By how much the time in its words has moved. None if it differs in more than that."""
    old, new = ([word for word in each.words if word != _OPEN_END] for each in (told, order))
    if (set(told.trains), told.stations, len(old)) != (set(order.trains), order.stations, len(new)):
        return None
    shift = 0
    for a, b in zip(old, new, strict=True):
        if isinstance(a, int) and isinstance(b, int):
            shift = (b - a) * (said_as(a) != said_as(b))
        elif a != b:
            return None
    return shift


def _is_same(told: Order, order: Order) -> bool:
    return (shift := _shift(told, order)) is not None and abs(shift) <= TOLERANCE


def _creeps(told: Order, order: Order, creep: int) -> bool:
    """A hold can be left open only if it says for which train."""
    waits_for_nobody = order.kind == "hold" and len(order.trains) == 1
    later = creep > 0 and (_shift(told, order) or 0) > 0 and order.until - told.until <= creep
    return later and isinstance(order.words[-1], int) and not waits_for_nobody
