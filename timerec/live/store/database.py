"""The SQLite file: its schema, its transactions, and its failures in plain words."""

import json
import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from copy import copy
from pathlib import Path
from typing import Any

from timerec.advice.stored import upgraded_from_schema_3
from timerec.errors import InputError
from timerec.live.store.lock import tried_for_upgrade

APPLICATION_ID = int.from_bytes(b"TRec")
SCHEMA_VERSION = 4
OLDEST_SQLITE = 3, 24
"""The first with ON CONFLICT."""

_EVENTS = (
    """CREATE TABLE events (
        id INTEGER PRIMARY KEY,
        train TEXT,                       -- the train that it reports on; NULL if it amends the timetable
        data TEXT NOT NULL,               -- its JSON form
        counts_from INTEGER NOT NULL,
        seen INTEGER                      -- when the loop took it in
    )""",
    "CREATE INDEX events_by_train ON events (train, id)",
    "CREATE INDEX events_waiting ON events (counts_from) WHERE seen IS NULL",
)
# Every query of a cycle goes through an index to the rows of the moment, so the day's history costs it nothing.
_SCHEMA_2 = (
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value NOT NULL)",
    "CREATE TABLE scenario (data TEXT NOT NULL)",
    """CREATE TABLE trains (
        id TEXT PRIMARY KEY,
        needed INTEGER NOT NULL,          -- it is scheduled once the horizon reaches this time
        gone INTEGER,                     -- when the loop found that it binds no other train any more
        run TEXT                          -- its times by then, as JSON; NULL if nothing is known of them
    )""",
    "CREATE INDEX trains_by_time ON trains (needed)",
    "CREATE INDEX trains_open ON trains (needed) WHERE gone IS NULL",
    *_EVENTS,
    """CREATE TABLE schedules (
        id INTEGER PRIMARY KEY,
        now INTEGER NOT NULL, cause TEXT NOT NULL, objective TEXT NOT NULL, status TEXT NOT NULL,
        value INTEGER,                    -- NULL if no schedule was found,
        failure TEXT NOT NULL,            -- and then why
        data TEXT NOT NULL,               -- the trains' times, standstills and unavoidable conflicts, as JSON
        last_event INTEGER NOT NULL       -- no later event was known to it
    )""",
    "CREATE INDEX schedules_found ON schedules (id) WHERE value IS NOT NULL",
    f"PRAGMA application_id = {APPLICATION_ID}",
)
_ADDED_IN_3 = (
    """CREATE TABLE days (
        number INTEGER PRIMARY KEY,       -- counted from the setting first_day; a database of one day has no rows
        data TEXT                         -- its trains and rules, as JSON; NULL if no train runs
    )""",
    "ALTER TABLE trains ADD COLUMN day INTEGER NOT NULL DEFAULT 0",
    "CREATE INDEX trains_by_day ON trains (day)",
    "ALTER TABLE events ADD COLUMN day INTEGER NOT NULL DEFAULT -1",  # that of the train which an amendment is about
    "ALTER TABLE events ADD COLUMN until INTEGER",  # when a closure ends, or a feed took its forecast back
    "CREATE INDEX amendments ON events (day) WHERE train IS NULL",
    """CREATE TABLE history (             -- the schedules that have been pruned
        id INTEGER PRIMARY KEY,
        now INTEGER NOT NULL, cause TEXT NOT NULL, objective TEXT NOT NULL, status TEXT NOT NULL,
        value INTEGER, failure TEXT NOT NULL,
        held INTEGER NOT NULL, cancelled INTEGER NOT NULL  -- so many trains count in no value
    )""",
    "CREATE INDEX trains_gone ON trains (gone) WHERE gone IS NOT NULL",
    """CREATE TABLE orders (
        id INTEGER PRIMARY KEY,
        number INTEGER NOT NULL,          -- an order keeps it when it is changed or lifted
        schedule INTEGER NOT NULL, time INTEGER NOT NULL, last_event INTEGER NOT NULL,
        change TEXT NOT NULL,             -- new, changed or lifted
        data TEXT NOT NULL,               -- the order as it was worded, as JSON
        start INTEGER NOT NULL, until INTEGER NOT NULL, mark TEXT NOT NULL,  -- these follow later schedules
        open INTEGER NOT NULL,            -- 1 while it is the order's last line, and is not long over
        acknowledged INTEGER,             -- when,
        acknowledged_after INTEGER        -- and which line was the last by then
    )""",
    "CREATE INDEX orders_open ON orders (id) WHERE open",
    "CREATE INDEX orders_by_number ON orders (number)",
    "PRAGMA user_version = 3",
)
_ADDED_IN_4 = (
    "ALTER TABLE events ADD COLUMN kind TEXT NOT NULL DEFAULT ''",  # see `event_columns`
    "ALTER TABLE events ADD COLUMN withdraws INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE events ADD COLUMN corrects INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE events ADD COLUMN by_feed INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE events ADD COLUMN recorded INTEGER NOT NULL DEFAULT 0",  # 1 if it says when it came in
    "ALTER TABLE events ADD COLUMN withdrawn_by INTEGER",  # the id of its withdrawal
    "ALTER TABLE events ADD COLUMN to_undo INTEGER NOT NULL DEFAULT 0",  # 1 until the loop has undone its effects
    "ALTER TABLE events ADD COLUMN plan INTEGER",  # for the events of a service plan, the id of the first
    "CREATE INDEX events_withdrawn ON events (withdrawn_by) WHERE withdrawn_by IS NOT NULL",
    "CREATE INDEX events_to_undo ON events (id) WHERE to_undo",
    """CREATE TABLE cycles (              -- the latest ones, to run them again without an event that was wrong
        id INTEGER PRIMARY KEY,
        now INTEGER NOT NULL,
        last_event INTEGER NOT NULL,
        last_schedule INTEGER NOT NULL    -- when it began
    )""",
    """CREATE TABLE trains_before (       -- what those cycles have overwritten in the table trains
        id INTEGER PRIMARY KEY,
        now INTEGER NOT NULL, last_event INTEGER NOT NULL,  -- of the cycle
        train TEXT NOT NULL, gone INTEGER, run TEXT
    )""",
    "CREATE INDEX trains_before_by_time ON trains_before (now)",
    """CREATE TRIGGER train_overwritten AFTER UPDATE OF gone, run ON trains
    WHEN OLD.gone IS NOT NEW.gone OR OLD.run IS NOT NEW.run BEGIN
        INSERT INTO trains_before SELECT NULL, now, last_event, OLD.id, OLD.gone, OLD.run
        FROM cycles WHERE id = (SELECT max(id) FROM cycles);
    END""",
    """CREATE TABLE set_backs (           -- of the clock, for the log
        id INTEGER PRIMARY KEY,
        time INTEGER NOT NULL, last_event INTEGER NOT NULL, last_line INTEGER NOT NULL,  -- its place in the log
        was INTEGER NOT NULL, became INTEGER NOT NULL
    )""",
    # A process of the older release may have had the file open since before the upgrade.
    """CREATE TRIGGER events_of_schema_3 BEFORE INSERT ON events WHEN NEW.kind = '' BEGIN
        SELECT RAISE(ABORT, 'a newer TimeRec has upgraded the database, so use that one');
    END""",
    "PRAGMA user_version = 4",
)
SCHEMA = (*_SCHEMA_2, *_ADDED_IN_3, *_ADDED_IN_4)
"""A new database is made as an old one is brought up to date, so the two cannot differ."""

_KINDS = {
    "time": "moved",
    "delay": "forecast",
    "expected": "forecast",
    "stands": "failed",
    "add": "added",
    **{key: key for key in ("cancelled", "ends", "starts", "skips", "reopened", "leaves_without", "waits_for")},
    **{key: key for key in ("becomes", "runs")},
    "before": "goes_first",
    "place": "uses_track",
}
"""An event's kind, by the first of these keys that it has. A closure has none of them."""

_FOREIGN = "not a TimeRec database; make one with `timerec live init`"
_LOCKED = "the database is locked by another process; nothing was changed, so try again"
_OLDER_LOOP = (
    "the loop of an older TimeRec is running on it, so it cannot be upgraded, and can only be read; "
    "stop that loop and every desk, and try again"
)
_CAUSES = {
    sqlite3.SQLITE_BUSY: _LOCKED,
    sqlite3.SQLITE_LOCKED: _LOCKED,
    sqlite3.SQLITE_FULL: "the disk is full; what was stored before is safe, so free some space and try again",
    sqlite3.SQLITE_IOERR: "the disk is full or failing; what was stored before is safe, so check it and try again",
    sqlite3.SQLITE_READONLY: "the database or its folder is read-only",
    sqlite3.SQLITE_CANTOPEN: "cannot open the database; it and its folder must be writable, and the disk not full",
    sqlite3.SQLITE_CORRUPT: "the database is damaged",
    sqlite3.SQLITE_NOTADB: _FOREIGN,
}


class StoreError(InputError):
    """The database could not be read or written. The transaction concerned has left no trace."""


class Database:
    """One connection. A transaction is on the disk when its block ends."""

    def __init__(self, path: Path, wait: float) -> None:
        self.path, self.wait = path, wait
        self.source = self
        """The file. A copy in memory has only some of its rows, and reads others from there."""
        self._causes = _CAUSES
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            needed = ".".join(map(str, OLDEST_SQLITE))
            raise StoreError(f"{path}: needs SQLite {needed} or later, and this Python has {sqlite3.sqlite_version}")
        if not path.is_file():
            raise StoreError(f"{path}: no such database; make one with `timerec live init`")
        self._is_protected = not (os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK))
        with self._explained():
            self.connection = _copy_of(path.resolve()) if self._is_protected else _connect(path.resolve(), "rw", wait)

    def prepare(self, *, new: bool) -> None:
        """Set the connection up, refuse a file that is not ours to read, and bring an older one up to date."""
        with self._explained():
            if new:
                self.connection.execute("PRAGMA journal_mode = WAL")  # readers and the writer do not block each other
            elif self._pragma("application_id") != APPLICATION_ID:
                raise StoreError(f"{self.path}: {_FOREIGN}")
            elif (version := self._pragma("user_version")) > SCHEMA_VERSION:
                raise StoreError(
                    f"{self.path}: its schema version {version} is newer than {SCHEMA_VERSION}, "
                    "the last that this TimeRec knows; upgrade TimeRec"
                )
            self.connection.execute("PRAGMA synchronous = FULL")
            self.connection.execute("PRAGMA fullfsync = ON")  # on macOS, a plain fsync leaves data in the drive's cache
            if not new and self._pragma("user_version") < SCHEMA_VERSION:
                self._upgrade()
            if self._is_protected:
                self.connection.execute("PRAGMA query_only = ON")

    def _upgrade(self) -> None:
        """An older loop could not go on with the new schema. While one is on duty, only a copy is upgraded."""
        if self._is_protected:
            self._migrate()
            return
        with tried_for_upgrade(self.path) as no_loop:
            if not no_loop and self._pragma("user_version") < SCHEMA_VERSION:
                with closing(self.connection):
                    self.connection = _in_memory(self.connection)
                self._is_protected = True
                self._causes = _CAUSES | {sqlite3.SQLITE_READONLY: _OLDER_LOOP}
            self._migrate()

    def _migrate(self) -> None:
        with self.transaction(write=True) as db:  # another process may have been quicker, so ask again
            if self._pragma("user_version") == 1:
                _migrate_from_1(db)
            if self._pragma("user_version") == 2:
                _migrate_from_2(db)
            if self._pragma("user_version") == 3:
                _migrate_from_3(db)

    def with_rows(self, connection: sqlite3.Connection) -> "Database":
        """A copy of this database, which has the rows of that connection."""
        other = copy(self)
        other.connection = connection
        return other

    @property
    def connections(self) -> list[sqlite3.Connection]:
        """Its own, and then that of the file if this is a copy."""
        return [self.connection] if self.source is self else [self.connection, self.source.connection]

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[sqlite3.Connection]:
        """Inside another transaction, it is a part of that one."""
        if self.connection.in_transaction:
            yield self.connection
            return
        with self._explained():
            if write:
                self._lock()
            else:
                self.connection.execute("BEGIN")
            try:
                yield self.connection
                self.connection.execute("COMMIT")
            finally:
                self.connection.rollback()

    @contextmanager
    def unprotected(self) -> Iterator[None]:
        """For what can be worked out again at any time: a write-protected database takes it into its copy."""
        self.connection.execute("PRAGMA query_only = OFF")
        try:
            yield
        finally:
            self.connection.execute(f"PRAGMA query_only = {int(self._is_protected)}")

    def _lock(self) -> None:
        """Begin to write. SQLite's own waiting tries only ten times a second, and a busy feed can starve that."""
        deadline = time.monotonic() + self.wait
        self.connection.execute("PRAGMA busy_timeout = 0")
        try:
            while not self.connection.in_transaction:
                try:
                    self.connection.execute("BEGIN IMMEDIATE")
                except sqlite3.OperationalError as error:
                    if _code(error) != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                        raise
                    time.sleep(0.0005)
        finally:
            self.connection.execute(f"PRAGMA busy_timeout = {round(1000 * self.wait)}")

    def _pragma(self, name: str) -> int:
        return self.connection.execute(f"PRAGMA {name}").fetchone()[0]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.DatabaseError as error:
            raise StoreError(f"{self.path}: {self._causes.get(_code(error), error)}") from error


def setting(db: sqlite3.Connection, name: str) -> Any:
    row = db.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()
    return row and row[0]


def keep(db: sqlite3.Connection, name: str, value: str | float) -> None:
    db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, value))


def numbers(values: Iterable[int]) -> str:
    """For SQL's `IN (...)`."""
    return ", ".join(map(str, values))


def event_columns(data: Mapping[str, Any]) -> dict[str, str | bool]:
    """What queries need to know of an event, from its JSON form as it is stored."""
    kind = next((kind for key, kind in _KINDS.items() if key in data), "closed")
    flags = {"withdraws": "withdraw", "corrects": "correct", "by_feed": "feed", "recorded": "at"}
    return {"kind": kind} | {column: key in data for column, key in flags.items()}


def _connect(path: Path, mode: str, wait: float) -> sqlite3.Connection:
    return sqlite3.connect(f"{path.as_uri()}?mode={mode}", uri=True, timeout=wait, isolation_level=None)


def _copy_of(path: Path) -> sqlite3.Connection:
    """A write-protected database, in memory. Opened in place, it would get a -shm file that blocks later writers."""
    with tempfile.TemporaryDirectory() as folder:
        in_use = Path(f"{path}-shm").exists()
        for suffix in () if in_use else ("", "-wal"):
            if Path(f"{path}{suffix}").exists():
                shutil.copyfile(f"{path}{suffix}", Path(folder, f"copy{suffix}"))
        with closing(_connect(path, "ro", 5) if in_use else _connect(Path(folder, "copy"), "rw", 5)) as source:
            return _in_memory(source)


def _in_memory(source: sqlite3.Connection) -> sqlite3.Connection:
    in_memory = sqlite3.connect(":memory:", isolation_level=None)
    source.backup(in_memory)
    return in_memory


def _migrate_from_1(db: sqlite3.Connection) -> None:
    """Schema 1 had a table of reports, with a column for each of their parts."""
    for statement in _EVENTS:
        db.execute(statement)
    query = "SELECT id, kind, train, resource, time, until, at, counts_from, seen FROM reports"
    for id_, kind, train, resource, moment, until, at, counts_from, seen in db.execute(query).fetchall():
        own = {
            "moved": {"time": moment},
            "corrected": {"time": moment, "correct": True},
            "cancelled": {"cancelled": True},
            "closed": {"from": moment, "to": until},
        }.get(kind, {kind: moment})
        data = {k: v for k, v in {"train": train, "resource": resource, **own, "at": at}.items() if v is not None}
        db.execute("INSERT INTO events VALUES (?, ?, ?, ?, ?)", (id_, train, json.dumps(data), counts_from, seen))
    db.execute("DROP TABLE reports")
    db.execute("ALTER TABLE schedules ADD COLUMN last_event INTEGER NOT NULL DEFAULT 0")
    db.execute("UPDATE schedules SET last_event = (SELECT coalesce(max(id), 0) FROM events WHERE seen <= now)")
    db.execute("PRAGMA user_version = 2")


def _migrate_from_2(db: sqlite3.Connection) -> None:
    for statement in _ADDED_IN_3:
        db.execute(statement)


def _migrate_from_3(db: sqlite3.Connection) -> None:
    """Schema 3 kept each order in its words, and an event's kind only in its JSON."""
    for statement in _ADDED_IN_4:
        db.execute(statement)
    _fill_event_columns(db)
    db.execute("INSERT INTO cycles SELECT NULL, now, last_event, id - 1 FROM schedules ORDER BY id")
    for id_, text, start, until, mark in db.execute("SELECT id, data, start, until, mark FROM orders").fetchall():
        latest = {"start": start, "until": until, "mark": mark}
        typed = upgraded_from_schema_3(json.loads(text) | latest)
        data = {key: value for key, value in typed.items() if key not in latest}
        db.execute("UPDATE orders SET data = ? WHERE id = ?", (json.dumps(data), id_))


def _fill_event_columns(db: sqlite3.Connection) -> None:
    standing: dict[str, list[tuple[int, bool]]] = {}
    for id_, text, seen in db.execute("SELECT id, data, seen FROM events ORDER BY id").fetchall():
        data = json.loads(text)
        columns = event_columns(data)
        assignments = ", ".join(f"{name} = ?" for name in columns)
        db.execute(f"UPDATE events SET {assignments} WHERE id = ?", (*columns.values(), id_))
        event = {key: value for key, value in data.items() if key not in ("withdraw", "correct", "feed", "at")}
        same, by_feed = standing.setdefault(json.dumps(event, sort_keys=True), []), "feed" in data
        if "withdraw" not in data:
            same.append((id_, by_feed))
            continue
        for earlier, earlier_by_feed in list(same):
            if earlier_by_feed or not by_feed:
                same.remove((earlier, earlier_by_feed))
                to_undo = seen is None and not by_feed
                db.execute("UPDATE events SET withdrawn_by = ?, to_undo = ? WHERE id = ?", (id_, to_undo, earlier))


def _code(error: sqlite3.Error) -> int:
    """The primary result code, without its extension."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
