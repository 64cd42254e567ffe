"""Databases in memory. Each has only the rows that it needs, so it costs the same after an hour or a month."""

import sqlite3
from collections.abc import Mapping, Sequence
from sqlite3 import Connection

from timerec.live.store.database import Database, numbers
from timerec.live.store.journal import Journal

_RECENT = 3600


def copy_with(database: Database, wanted: Mapping[str, Sequence[str]]) -> Database:
    """For each table, the rows that meet any of its conditions; and the scenario and the settings."""
    rows = sqlite3.connect(":memory:", isolation_level=None)
    rows.execute("BEGIN")
    query = "SELECT sql FROM sqlite_master WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite%' ORDER BY rowid"
    for (statement,) in database.connection.execute(query).fetchall():
        rows.execute(statement)
    for original in database.connections:
        for table, conditions in {"scenario": ["TRUE"], "settings": ["TRUE"], **wanted}.items():
            for condition in conditions:
                copy_rows(original, rows, table, condition)
    rows.execute("COMMIT")
    return database.with_rows(rows)


def copy_for_trial(database: Database, journal: Journal, now: int) -> Database:
    """Older schedules and the reports on trains that are long gone stay behind."""
    days = numbers(journal.window.days)
    in_force = "(SELECT max(id) FROM schedules WHERE value IS NOT NULL)"
    about = f"SELECT id FROM trains WHERE day IN ({days}) AND (gone IS NULL OR gone >= {now - _RECENT} OR run IS NULL)"
    events = [
        journal.amendments_in_view,
        f"train IN ({about}) AND until IS NULL",
        "seen IS NULL",
        "to_undo",
        f"id >= coalesce((SELECT last_event FROM schedules WHERE id = {in_force}), 0)",
    ]
    wanted = {
        "orders": ["open", "number = (SELECT max(number) FROM orders)"],
        "trains": [f"day IN ({days})"],
        "events": events,
        "schedules": [f"id = {in_force}", "id = (SELECT max(id) FROM schedules)"],
    }
    return copy_with(database, wanted)


def copy_rows(original: Connection, copy: Connection, table: str, condition: str, *values: object) -> None:
    """Rows that the copy has already stay as they are."""
    rows = original.execute(f"SELECT * FROM {table} WHERE {condition}", values)
    marks = ", ".join("?" * len(rows.description))
    copy.executemany(f"INSERT OR IGNORE INTO {table} VALUES ({marks})", rows.fetchall())
