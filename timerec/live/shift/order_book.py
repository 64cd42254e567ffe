"""The book of orders. It has a line for each that was given, changed or lifted, and outlasts the schedules."""

import json
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from itertools import starmap
from sqlite3 import Connection
from typing import Any, NamedTuple

from timerec.advice.advise import orders_for
from timerec.advice.changes import CREEP, LINGERS, TOLERANCE, Change, Given
from timerec.advice.orders import Order, due
from timerec.advice.running_orders import KINDS
from timerec.advice.stored import order_data, order_from
from timerec.advice.timetable_orders import timetable_orders
from timerec.clock import NEVER
from timerec.live.store import Store
from timerec.live.store.journal import listed
from timerec.live.store.saved import Saved
from timerec.railway.scenario import Scenario
from timerec.situation.log import standing
from timerec.situation.record import Record

_COLUMNS = "id, time, change, acknowledged, data, start, until, mark"
_LATEST = "start", "until", "mark"
"""What follows the schedule while an order's words stay."""
_BOOKED = "SELECT coalesce(max(value), 0) FROM settings WHERE name = 'booked'"


class BookLine(NamedTuple):
    id: int
    time: int
    change: Change
    acknowledged: int | None
    """When someone said that it has been passed on."""


class OrderBook:
    def __init__(self, store: Store) -> None:
        self._store, self._database = store, store.database

    def lines(self, condition: str, *values: object) -> Iterator[BookLine]:
        return _lines(self._database.connection, condition, *values)

    def latest_first(self, acknowledgements: bool) -> Iterator[tuple[tuple[int, int, int], BookLine]]:
        """Each line with its place in the log: its time, and the last event and line by then."""
        time, last = ("acknowledged", "acknowledged_after") if acknowledgements else ("time", "id")
        place = f"{time}, (SELECT last_event FROM orders AS last WHERE last.id = orders.{last}), {last}"
        query = f"SELECT {place}, {_COLUMNS} FROM orders WHERE {time} NOTNULL ORDER BY 1 DESC, 3 DESC, id DESC"
        return ((row[:3], _line(*row[3:])) for row in self._database.connection.execute(query))

    def given(self) -> Given:
        with self._database.transaction(write=False) as db:
            return _given(db, list(_lines(db, "open")))

    def standing(self, now: int) -> list[Order]:
        return due(self.given().orders, now)

    def of_schedule(self, saved: Saved) -> list[Order]:
        """Those that stood when it was made."""
        with self._database.transaction(write=False) as db:
            last = "id IN (SELECT max(id) FROM orders WHERE schedule <= ? AND time <= ? GROUP BY number)"
            lines = _lines(db, f"{last} AND change != 'lifted'", saved.number, saved.now)
            return due((line.change.order for line in lines), saved.now)

    def unacknowledged(self, now: int) -> list[BookLine]:
        """Those that it is not too late to pass on."""
        with self._database.transaction(write=False) as db:
            return [line for line in _lines(db, "open AND acknowledged IS NULL") if _ends(line) >= now]

    def acknowledge(self, ids: Collection[int], now: int) -> None:
        """A later change of the same order is another line, and is not acknowledged with it."""
        with self._database.transaction(write=True) as db:
            query = "UPDATE orders SET acknowledged = max(time, ?), acknowledged_after = (SELECT max(id) FROM orders)"
            db.executemany(f"{query} WHERE id = ? AND acknowledged IS NULL", [(now, id_) for id_ in ids])

    def last_numbers(self) -> tuple[int, int]:
        """They change with every line, and with every acknowledgement of one that stands."""
        with self._database.transaction(write=False) as db:
            last = "SELECT coalesce(max(id), 0) FROM orders"
            return db.execute(f"SELECT ({last}), count(acknowledged) FROM orders WHERE open").fetchone()

    def enter_schedule(self, saved: Saved) -> list[Change]:
        """Give its orders, unless another process has been quicker. Return what they change."""
        wanted = orders_of(saved)
        with self._database.transaction(write=True) as db:
            if db.execute(_BOOKED).fetchone()[0] < saved.number:
                _enter(
                    db, (saved.number, saved.now, saved.last_event), lambda given: [*wanted, *self._out_of_view(given)]
                )
                db.execute("INSERT OR REPLACE INTO settings VALUES ('booked', ?)", (saved.number,))
            return [line.change for line in _lines(db, "open AND schedule = ? ORDER BY id", saved.number)]

    def enter_timetable(self, timetable: Scenario, in_force: Saved | None, now: int, last_event: int) -> list[Change]:
        """Give the orders for trains beyond the horizon, which call for no new schedule."""
        changed = timetable_orders(timetable, in_force.result.times if in_force else {})

        def wanted(given: list[Order]) -> list[Order]:
            return [*changed, *self._out_of_view(given), *(order for order in given if order.kind in KINDS)]

        with self._database.transaction(write=True) as db:
            moment = in_force.number if in_force else 0, now, last_event
            return _enter(db, moment, wanted)

    def _out_of_view(self, given: list[Order]) -> list[Order]:
        """Those for a day that the loop does not look at now. Nothing has lifted them."""
        days, db = self._store.in_view, self._database.connection
        query = f"SELECT 1 FROM trains WHERE id = ? AND day NOT IN ({listed(days)})"
        return [o for o in given if days and o.kind not in KINDS and db.execute(query, o.trains[:1]).fetchall()]

    def catch_up(self) -> None:
        """Enter the schedules that the book lacks: those of an older release, or one whose loop was killed."""
        with self._database.transaction(write=False) as db:
            query = f"SELECT id FROM schedules WHERE id > ({_BOOKED}) AND value IS NOT NULL ORDER BY id"
            numbers = [number for (number,) in db.execute(query)]
        if numbers:
            with self._database.unprotected():
                for saved in filter(None, map(self._store.schedule, numbers)):
                    self.enter_schedule(replace(saved, timetable=saved.timetable.cancelling(self._cancelled(saved))))
                self._take_over_acknowledgements()

    def _cancelled(self, saved: Saved) -> list[str]:
        """Older schedules do not name them."""
        with self._database.transaction(write=False) as db:
            query = "SELECT DISTINCT train FROM events WHERE instr(data, 'cancelled') AND id <= ?"
            names = {name for (name,) in db.execute(query, (saved.last_event,))}
            reports = {name: standing(self._store.entries(name, saved.last_event), saved.now) for name in names if name}
        trains = (train for train in saved.timetable.trains if train.id in reports)
        return [train.id for train in trains if Record.of(train, reports[train.id], saved.now).cancelled]

    def _take_over_acknowledgements(self) -> None:
        """Schema 2 kept the instructions as they were last acknowledged, without a time."""
        if text := self._store.setting("acknowledged"):
            now, known = self._store.setting("clock") or 0, json.loads(text)
            self.acknowledge([line.id for line in self.unacknowledged(now) if _is_among(line.change, known)], now)
            self._store.keep_setting("acknowledged", "")


def _is_among(change: Change, instructions: Iterable[dict[str, Any]]) -> bool:
    order = change.order
    own = (held for held in instructions if (held["train"], held["place"]) == (order.trains[0], order.station))
    timeless = order.kind == "line" or order.until == NEVER
    return change.kind != "lifted" and any(timeless or abs(held["end"] - order.until) <= TOLERANCE for held in own)


def _lines(db: Connection, condition: str, *values: object) -> Iterator[BookLine]:
    return starmap(_line, db.execute(f"SELECT {_COLUMNS} FROM orders WHERE {condition}", values))


def _line(id_: int, time: int, kind: Any, acknowledged: int | None, text: str, *latest: object) -> BookLine:
    data = json.loads(text) | dict(zip(_LATEST, latest, strict=True))
    return BookLine(id_, time, Change(kind, order_from(data)), acknowledged)


def _given(db: Connection, lines: Iterable[BookLine]) -> Given:
    orders = [line.change.order for line in lines if line.change.kind != "lifted"]
    return Given(orders, db.execute("SELECT coalesce(max(number), 0) FROM orders").fetchone()[0], [])


def _ends(line: BookLine) -> int:
    """When nobody needs to hear of it any more."""
    kind, order = line.change
    return max(order.start, line.time) + 2 * LINGERS if kind == "lifted" and order.until == NEVER else order.until


def _enter(db: Connection, moment: tuple[int, int, int], wanted: Callable[[list[Order]], list[Order]]) -> list[Change]:
    """The moment is that of a schedule, a time and the last event."""
    lines, now = list(_lines(db, "open")), moment[1]
    before = _given(db, lines)
    after = before.followed_by(wanted(before.orders), now, CREEP)
    kept = {order.number: order for order in after.orders}
    for change in after.changes:
        kept.pop(change.order.number, None)
    for line in lines:
        kind, told = line.change
        if order := kept.get(told.number):
            if order != told:
                query = "UPDATE orders SET start = ?, until = ?, mark = ? WHERE id = ?"
                db.execute(query, (order.start, order.until, order.mark, line.id))
        elif kind != "lifted" or _ends(line) < now:
            db.execute("UPDATE orders SET open = 0 WHERE id = ?", (line.id,))
    for kind, order in after.changes:
        data = {key: value for key, value in order_data(order).items() if key not in _LATEST}
        row = order.number, *moment, kind, json.dumps(data), order.start, order.until, order.mark
        db.execute("INSERT INTO orders VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, 1, NULL, NULL)", row)
    return after.changes


def orders_of(saved: Saved) -> list[Order]:
    return orders_for(saved.scenario, saved.result, timetable=saved.timetable)


def changes(old: Saved | None, new: Saved) -> list[Change]:
    """Between two schedules, as if the older had been the first."""
    given = Given.first(orders_of(old), old.now) if old else Given([], 0, [])
    return given.followed_by(orders_of(new), new.now).changes
