"""Which orders are new, changed or lifted from one schedule to the next. Each keeps its number."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from operator import attrgetter
from typing import Literal, NamedTuple

from timerec.advice.orders import Order, OrderKind, numbered, said_as

TOLERANCE = 30
"""An order whose time moves by no more than so many seconds has not changed."""
CREEP = 180
"""Behind a silent train, times slip by up to so much from one schedule to the next, again and again."""
LINGERS = 1800
"""For so long after its time, an order that is needed again is the same order."""


class Change(NamedTuple):
    kind: Literal["new", "changed", "lifted"]
    order: Order


class Given(NamedTuple):
    """The orders that have been given, each with the time and the cause that its station was told."""

    orders: list[Order]
    last_number: int
    changes: list[Change]
    """By which they came about."""
    lifted: Sequence[Order] = ()
    """One of these that is needed again gets its old number, or it would stand beside its own lifting."""

    @classmethod
    def first(cls, wanted: Iterable[Order], now: int) -> "Given":
        orders = numbered(wanted, now)
        return cls(orders, len(orders), [])

    def followed_by(self, wanted: Iterable[Order], now: int, creep: int = 0) -> "Given":
        """An order that has been carried out by `now` is neither changed nor lifted.

        One whose time has slipped by no more than `creep` is given an open end, so that it need not be told again.
        """
        before = {order.number: order for order in self.orders}
        orders, changes, number, lifted = [], [], self.last_number, list(self.lifted)
        for order, told in _paired(sorted(wanted, key=lambda order: order.start), self.orders):
            creeps = told is not None and _creeps(told, order, creep)
            if told and (_is_same(told, order) or (creeps and told.or_later) or order.until < now):
                del before[told.number]
                orders.append(replace(told, start=order.start, until=order.until, mark=order.mark))
            elif order.until < now or order.trifle:
                continue
            elif told:
                del before[told.number]
                orders.append(replace(order, or_later=order.or_later or creeps, number=told.number))
                changes.append(Change("changed", orders[-1]))
            elif again := _same_as(order, lifted):
                lifted.remove(again)
                orders.append(replace(order, number=again.number))
                changes.append(Change("changed", orders[-1]))
            else:
                number += 1
                orders.append(replace(order, number=number))
                changes.append(Change("new", orders[-1]))
        still_wanted = {order.identity for order in orders}  # as a crossing is, once a hold has taken it in
        for told in before.values():
            if _can_be_lifted(told, now) and told.identity not in still_wanted:
                lifted.append(told)
                changes.append(Change("lifted", told))
            else:
                orders.append(replace(told, until=min(told.until, now - 1)))
        return Given([order for order in orders if order.until + LINGERS > now], number, changes, lifted)


def _paired(wanted: Sequence[Order], given: Sequence[Order]) -> list[tuple[Order, Order | None]]:
    """Each wanted order with the given one that it continues. A wait keeps its number, whatever it is now for."""
    told: dict[int, Order] = {}
    for key_of in attrgetter("identity", "wait"), attrgetter("wait"), attrgetter("identity"):
        taken = {order.number for order in told.values()}
        left = {key_of(order): order for order in given if order.number not in taken and key_of(order)}
        for i, order in enumerate(wanted):
            if i not in told and key_of(order) in left:
                told[i] = left.pop(key_of(order))
    return [(order, told.get(i)) for i, order in enumerate(wanted)]


def _same_as(order: Order, others: Sequence[Order]) -> Order | None:
    """The same wait; or else the same order, such as a crossing at which the other train waited."""
    waits = [other for other in others if order.wait and other.wait == order.wait]
    alike = [other for other in others if other.identity == order.identity]
    return next(iter(waits or alike), None)


def _can_be_lifted(order: Order, now: int) -> bool:
    """A train that has taken other track cannot be called back, and a wait that is all but over is left to end."""
    if order.kind in (OrderKind.LINE, OrderKind.TRACK):
        return order.start > now
    return order.until - TOLERANCE > now


def _shift(told: Order, order: Order) -> int | None:
    """By how much its time has moved; 0 if it is still the same minute. None if it differs in more than that."""
    if told.action != order.action:
        return None
    if told.time is None or order.time is None or said_as(told.time) == said_as(order.time):
        return 0
    return order.time - told.time


def _is_same(told: Order, order: Order) -> bool:
    shift = _shift(told, order)
    return shift is not None and abs(shift) <= TOLERANCE


def _creeps(told: Order, order: Order, creep: int) -> bool:
    """Whether it has slipped a little, and can be left open. A hold can only if it says for which train."""
    if order.kind == OrderKind.CANCEL or (order.kind == OrderKind.HOLD and len(order.trains) == 1):
        return False
    shift = _shift(told, order)
    return creep > 0 and shift is not None and shift > 0 and order.until - told.until <= creep
