"""The book of orders. It has a line for each that was given, changed or lifted, and outlasts the schedules."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from typing import Any

from timerec.advice.advise import orders_for
from timerec.advice.changes import CREEP, LINGERS, TOLERANCE, Change, Given
from timerec.advice.orders import Order, due
from timerec.advice.running_orders import KINDS
from timerec.advice.timetable_orders import timetable_orders
from timerec.clock import NEVER
from timerec.live.store import Store, orders
from timerec.live.store.orders import BookLine, Occasion
from timerec.live.store.saved import Saved
from timerec.live.store.snapshot import Snapshot

_AWAITED = 86_400
"""Seconds for which an order that is over still waits for its OK. Without a desk, none ever gets one."""


class OrderBook:
    def __init__(self, store: Store) -> None:
        self._store, self._database = store, store.database

    def open_lines(self) -> list[BookLine]:
        """The last line of each order that is not long over."""
        with self._database.transaction(write=False) as db:
            return orders.open_lines(db)

    def recent_lines(self, most: int) -> list[BookLine]:
        with self._database.transaction(write=False) as db:
            return orders.recent_lines(db, most)

    def latest_first(self, acknowledgements: bool) -> Iterator[tuple[tuple[int, int, int], BookLine]]:
        """Each line with its place in the log. They must be read inside a transaction."""
        return orders.latest_first(self._database.connection, acknowledgements)

    def given(self) -> Given:
        with self._database.transaction(write=False) as db:
            lines = orders.open_lines(db)
            lifted = [line.change.order for line in lines if line.change.kind == "lifted"]
            return Given(_not_lifted(lines), orders.last_number(db), [], lifted)

    def standing(self, now: int) -> list[Order]:
        return due(self.given().orders, now)

    def of_schedule(self, saved: Saved) -> list[Order]:
        """Those that stood when it was made."""
        with self._database.transaction(write=False) as db:
            return due(_not_lifted(orders.lines_by(db, saved.number, saved.now)), saved.now)

    def unacknowledged(self, now: int) -> list[BookLine]:
        """Also those whose time has passed, as their station may never have heard of them."""
        with self._database.transaction(write=False) as db:
            return orders.unacknowledged(db, now - _AWAITED)

    def acknowledge(self, ids: Collection[int], now: int) -> None:
        """A later change of the same order is another line, and is not acknowledged with it."""
        with self._database.transaction(write=True) as db:
            orders.acknowledge(db, ids, now)

    def last_numbers(self) -> tuple[int, int]:
        """They change with every line, and with every acknowledgement."""
        with self._database.transaction(write=False) as db:
            return orders.stamp(db)

    def enter_schedule(self, saved: Saved, wanted: list[Order], days: Collection[int]) -> list[Change]:
        """Give its orders, which are for those days, unless another process has been quicker."""
        with self._database.transaction(write=True) as db:
            if saved.number not in orders.unbooked(db):
                return []
            orders.mark_booked(db, saved.number)
            occasion = Occasion(saved.number, saved.now, saved.last_event)
            return self._enter(occasion, lambda given: [*wanted, *self._of_other_days(given, days)])

    def enter_timetable(self, snapshot: Snapshot, in_force: Saved | None) -> list[Change]:
        """Give the orders for trains beyond the horizon, which call for no new schedule."""
        changed = timetable_orders(snapshot.timetable, in_force.result.times if in_force else {})

        def wanted(given: list[Order]) -> list[Order]:
            running = [order for order in given if order.kind in KINDS]
            return [*changed, *self._of_other_days(given, snapshot.days), *running]

        return self._enter(Occasion(in_force.number if in_force else 0, snapshot.now, snapshot.last_event), wanted)

    def _enter(self, occasion: Occasion, wanted: Callable[[list[Order]], list[Order]]) -> list[Change]:
        """`wanted` gives the orders that are needed now, from those that have been given."""
        with self._database.transaction(write=True) as db:
            before = self.given()
            after = before.followed_by(wanted(before.orders), occasion.now, CREEP)
            changed = {change.order.number for change in after.changes}
            kept = {order.number: order for order in after.orders if order.number not in changed}
            for line in orders.open_lines(db):
                kind, told = line.change
                if told.number in kept:
                    if kept[told.number] != told:
                        orders.follow(db, line.id, kept[told.number])
                elif kind != "lifted" or told.number in changed or _ends(line) < occasion.now:
                    orders.close(db, line.id)
            for change in after.changes:
                orders.add(db, occasion, change)
            return after.changes

    def _of_other_days(self, given: list[Order], days: Collection[int]) -> list[Order]:
        """The loop does not look at those days now, so nothing has lifted their orders."""
        changed_trains = (order for order in given if order.kind not in KINDS)
        return [order for order in changed_trains if self._store.day_of(order.trains[0]) not in (None, *days)]

    def catch_up(self) -> None:
        """Enter the schedules that the book lacks, which are those of an older release."""
        with self._database.transaction(write=False) as db:
            numbers = orders.unbooked(db)
        if not numbers:
            return
        store = self._store
        with self._database.unprotected():
            for saved in filter(None, map(store.schedule, numbers)):
                saved = replace(saved, timetable=saved.timetable.cancelling(store.cancelled_in(saved)))
                self.enter_schedule(saved, orders_of(saved), store.journal().window.days)
            self._take_over_acknowledgements()

    def _take_over_acknowledgements(self) -> None:
        """Schema 2 kept the instructions as they were last acknowledged, without a time."""
        if text := self._store.setting("acknowledged"):
            now, known = self._store.loop_state().last_cycle or 0, json.loads(text)
            self.acknowledge([line.id for line in self.unacknowledged(now) if _is_among(line.change, known)], now)
            self._store.keep_setting("acknowledged", "")


def _is_among(change: Change, instructions: Iterable[dict[str, Any]]) -> bool:
    order = change.order
    own = (held for held in instructions if (held["train"], held["place"]) == (order.trains[0], order.station))
    timeless = order.kind == "line" or order.until == NEVER
    return change.kind != "lifted" and any(timeless or abs(held["end"] - order.until) <= TOLERANCE for held in own)


def _not_lifted(lines: Iterable[BookLine]) -> list[Order]:
    return [line.change.order for line in lines if line.change.kind != "lifted"]


def _ends(line: BookLine) -> int:
    """When it no longer bears on any train."""
    kind, order = line.change
    return max(order.start, line.time) + 2 * LINGERS if kind == "lifted" and order.until == NEVER else order.until


def orders_of(saved: Saved) -> list[Order]:
    return orders_for(saved.scenario, saved.result, timetable=saved.timetable)
