"""The table of orders. It has a line for each that was given, changed or lifted. All functions need a transaction."""

import json
from collections.abc import Collection, Iterator
from sqlite3 import Connection
from typing import Any, NamedTuple

from timerec.advice.changes import Change
from timerec.advice.orders import Order
from timerec.advice.stored import order_data, order_from
from timerec.live.store.database import keep, setting

_COLUMNS = "id, time, change, acknowledged, data, start, until, mark"
_LATEST = "start", "until", "mark"
"""These follow each new schedule, while the rest of an order stays as it was told."""
_LEAST_SET_BACK = 60
"""Seconds. The clocks of two processes may differ by a little, which is not worth a line in the log."""


class BookLine(NamedTuple):
    id: int
    time: int
    change: Change
    acknowledged: int | None
    """When someone said that it has been passed on."""


class SetBack(NamedTuple):
    """The clock has been set back."""

    was: int
    became: int


class Occasion(NamedTuple):
    """When lines are written."""

    schedule: int
    now: int
    last_event: int


def open_lines(db: Connection) -> list[BookLine]:
    """The last line of each order that is not long over."""
    return _lines(db, "open ORDER BY id")


def unacknowledged(db: Connection, since: int) -> list[BookLine]:
    """The last line of each order that nobody has acknowledged, unless it was over or lifted before `since`."""
    is_last = "NOT EXISTS (SELECT 1 FROM orders AS later WHERE later.number = orders.number AND later.id > orders.id)"
    is_recent = "(open OR CASE change WHEN 'lifted' THEN time ELSE until END >= ?)"
    return _lines(db, f"acknowledged IS NULL AND {is_recent} AND {is_last} ORDER BY id", since)


def recent_lines(db: Connection, most: int) -> list[BookLine]:
    return _lines(db, "id > (SELECT max(id) FROM orders) - ? ORDER BY id", most)


def lines_by(db: Connection, schedule: int, now: int) -> list[BookLine]:
    """The last line that each order had then."""
    last = "SELECT max(id) FROM orders WHERE schedule <= ? AND time <= ? GROUP BY number"
    return _lines(db, f"id IN ({last})", schedule, now)


def latest_first(db: Connection, acknowledgements: bool) -> Iterator[tuple[tuple[int, int, int], BookLine]]:
    """Each line with its place in the log: its time, and the last event and line by then."""
    time, last = ("acknowledged", "acknowledged_after") if acknowledgements else ("time", "id")
    place = f"{time}, (SELECT last_event FROM orders AS last WHERE last.id = orders.{last}), {last}"
    query = f"SELECT {place}, {_COLUMNS} FROM orders WHERE {time} NOTNULL ORDER BY 1 DESC, 3 DESC, id DESC"
    return ((row[:3], _line(*row[3:])) for row in db.execute(query))


def last_number(db: Connection) -> int:
    return db.execute("SELECT coalesce(max(number), 0) FROM orders").fetchone()[0]


def stamp(db: Connection) -> tuple[int, int]:
    """It changes with every line, and with every acknowledgement."""
    (last,) = db.execute("SELECT coalesce(max(id), 0) FROM orders").fetchone()
    return last, setting(db, "acknowledgements") or 0


def add(db: Connection, occasion: Occasion, change: Change) -> None:
    kind, order = change
    data = {key: value for key, value in order_data(order).items() if key not in _LATEST}
    row = order.number, *occasion, kind, json.dumps(data), order.start, order.until, order.mark
    db.execute("INSERT INTO orders VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, 1, NULL, NULL)", row)


def follow(db: Connection, line: int, order: Order) -> None:
    query = "UPDATE orders SET start = ?, until = ?, mark = ? WHERE id = ?"
    db.execute(query, (order.start, order.until, order.mark, line))


def close(db: Connection, line: int) -> None:
    db.execute("UPDATE orders SET open = 0 WHERE id = ?", (line,))


def acknowledge(db: Connection, lines: Collection[int], now: int) -> None:
    query = "UPDATE orders SET acknowledged = max(time, ?), acknowledged_after = (SELECT max(id) FROM orders)"
    db.executemany(f"{query} WHERE id = ? AND acknowledged IS NULL", [(now, id_) for id_ in lines])
    keep(db, "acknowledgements", (setting(db, "acknowledgements") or 0) + 1)


def set_back(db: Connection, now: int) -> None:
    """Orders that only the clock has ended stand again. What has been written did happen, and no later than now."""
    last_lines = "SELECT max(id) FROM orders GROUP BY number"
    db.execute(f"UPDATE orders SET open = 1 WHERE until >= ? AND change != 'lifted' AND id IN ({last_lines})", (now,))
    db.execute("UPDATE orders SET time = ?1 WHERE time > ?1", (now,))
    db.execute("UPDATE orders SET acknowledged = ?1 WHERE acknowledged > ?1", (now,))
    db.execute("UPDATE set_backs SET time = ?1 WHERE time > ?1", (now,))
    was = setting(db, "clock")
    if was - now >= _LEAST_SET_BACK:
        last = "(SELECT coalesce(max(id), 0) FROM events), (SELECT coalesce(max(id), 0) FROM orders)"
        db.execute(f"INSERT INTO set_backs VALUES (NULL, ?1, {last}, ?2, ?1)", (now, was))


def set_backs(db: Connection) -> Iterator[tuple[tuple[int, int, int], SetBack]]:
    """The latest first, each with its place in the log."""
    query = "SELECT time, last_event, last_line, was, became FROM set_backs ORDER BY id DESC"
    return ((row[:3], SetBack(*row[3:])) for row in db.execute(query))


def unbooked(db: Connection) -> list[int]:
    """The schedules whose orders have not been entered."""
    query = "SELECT id FROM schedules WHERE id > ? AND value IS NOT NULL ORDER BY id"
    return [number for (number,) in db.execute(query, (setting(db, "booked") or 0,))]


def mark_booked(db: Connection, schedule: int) -> None:
    keep(db, "booked", schedule)


def _lines(db: Connection, condition: str, *values: int) -> list[BookLine]:
    return [_line(*row) for row in db.execute(f"SELECT {_COLUMNS} FROM orders WHERE {condition}", values)]


def _line(id_: int, time: int, kind: Any, acknowledged: int | None, text: str, *latest: object) -> BookLine:
    data = json.loads(text) | dict(zip(_LATEST, latest, strict=True))
    return BookLine(id_, time, Change(kind, order_from(data)), acknowledged)
