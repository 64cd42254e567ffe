"""The saved schedules. An old one loses its trains' times, and keeps its line in the history."""

import json
from collections.abc import Iterable
from sqlite3 import Connection
from typing import Any

from timerec.formats.text.limits import DAY
from timerec.live.store.journal import Journal
from timerec.live.store.saved import Saved
from timerec.railway.events import Event
from timerec.railway.scenario import Scenario
from timerec.situation.log import in_effect

KEPT = 200
"""So many of the latest keep their times, for a day at most."""
_TOLD = "id, now, cause, objective, status, value, failure"


def save(db: Connection, saved: Saved) -> bool:
    """False if its number is taken."""
    query = "INSERT INTO schedules VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO NOTHING"
    if not db.execute(query, saved.row()).rowcount:
        return False
    in_force = "SELECT coalesce(max(id), 0) FROM schedules WHERE value IS NOT NULL"
    (recent,) = db.execute("SELECT min(id) FROM schedules WHERE now >= ?", (saved.now - DAY,)).fetchone()
    old, limits = f"id < ? AND id != ({in_force})", (max(recent, saved.number + 1 - KEPT),)
    db.executemany("INSERT OR IGNORE INTO history VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", _lines(db, old, *limits))
    db.execute(f"DELETE FROM schedules WHERE {old}", limits)
    return True


def last_row(db: Connection, condition: str, *values: int) -> Any:
    return db.execute(f"SELECT * FROM schedules WHERE {condition} ORDER BY id DESC LIMIT 1", values).fetchone()


def last_row_before(db: Connection, event: int) -> Any:
    """The last schedule that did not know that event; or, if that has been pruned, the oldest that is left."""
    row = last_row(db, "value IS NOT NULL AND last_event < ?", event)
    if row is None and db.execute("SELECT 1 FROM history").fetchone():
        return db.execute("SELECT * FROM schedules WHERE value IS NOT NULL ORDER BY id LIMIT 1").fetchone()
    return row


def in_force(journal: Journal) -> tuple[Saved | None, Saved | None]:
    db = journal.database.connection
    latest = saved_from(journal, last_row(db, "TRUE"))
    return saved_from(journal, last_row(db, "value IS NOT NULL")) if latest and latest.failure else latest, latest


def saved_from(journal: Journal, row: Any) -> Saved | None:
    def timetable(trains: Iterable[str]) -> Scenario:
        journal.widen_to(trains)
        return journal.amended_by(amendments_at(journal, row[1], row[-1]))[0]

    return row and Saved.from_row(row, timetable)


def amendments_at(journal: Journal, now: int, last_event: int) -> list[Event]:
    return in_effect(journal.entries(None, last_event), now)


def history(db: Connection) -> list[dict[str, Any]]:
    """`held` and `cancelled` are given only where there are such trains."""
    keys, losses = ("schedule", *_TOLD.split(", ")[1:]), ("held", "cancelled")
    rows = sorted([*db.execute("SELECT * FROM history"), *_lines(db, "TRUE")])
    return [{k: v for k, v in zip((*keys, *losses), row, strict=True) if v or k in keys} for row in rows]


def _lines(db: Connection, condition: str, *values: int) -> list[tuple[Any, ...]]:
    rows = db.execute(f"SELECT {_TOLD}, data FROM schedules WHERE {condition}", values)
    parsed = ((told, json.loads(text)) for *told, text in rows)
    return [(*told, len(data.get("standstills", ())), len(data.get("cancelled", ()))) for told, data in parsed]
