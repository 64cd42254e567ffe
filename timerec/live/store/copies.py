"""A database in memory, for a trial. It has the rows of the moment, so it costs the same after an hour or a month."""

import sqlite3
from sqlite3 import Connection

from timerec.live.store.journal import Journal, listed

_RECENT = 3600


def rows_of_the_moment(journal: Journal) -> Connection:
    """Days, older schedules and the reports on trains that are long gone stay behind."""
    original, copy = journal.database.connection, sqlite3.connect(":memory:", isolation_level=None)
    days, since = listed(journal.in_view or [0]), (journal.present() or 0) - _RECENT
    in_force = "(SELECT max(id) FROM schedules WHERE value IS NOT NULL)"
    about = f"SELECT id FROM trains WHERE day IN ({days}) AND (gone IS NULL OR gone >= {since} OR run IS NULL)"
    events = (
        f"train IN ({about}) AND until IS NULL",
        "seen IS NULL",
        f"id >= coalesce((SELECT last_event FROM schedules WHERE id = {in_force}), 0)",
    )
    wanted = {
        "days": ["0"],
        "history": ["0"],
        "orders": ["open", "number = (SELECT max(number) FROM orders)"],
        "trains": [f"day IN ({days})"],
        "events": [journal.amendments_in_view, *events],
        "schedules": [f"id = {in_force}", "id = (SELECT max(id) FROM schedules)"],
    }
    copy.execute("BEGIN")
    query = "SELECT type, name, sql FROM sqlite_master WHERE sql IS NOT NULL AND name NOT LIKE 'sqlite%' ORDER BY rowid"
    for kind, name, statement in original.execute(query).fetchall():
        copy.execute(statement)
        for condition in wanted.get(name, ["1"]) if kind == "table" else ():
            copy_rows(original, copy, name, condition)
    copy.execute("COMMIT")
    return copy


def copy_rows(original: Connection, copy: Connection, table: str, condition: str, *values: object) -> None:
    rows = original.execute(f"SELECT * FROM {table} WHERE {condition}", values)
    copy.executemany(
        f"INSERT OR IGNORE INTO {table} VALUES ({', '.join('?' * len(rows.description))})", rows.fetchall()
    )
