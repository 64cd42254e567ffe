"""The SQLite file: its schema, its transactions, and its failures in plain words."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from timerec.errors import InputError

APPLICATION_ID = int.from_bytes(b"TRec")
SCHEMA_VERSION = 1

# Every query of a cycle goes through an index to the rows of the moment, so the day's history costs it nothing.
SCHEMA = (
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
    """CREATE TABLE reports (
        id INTEGER PRIMARY KEY,
        kind TEXT NOT NULL, train TEXT, resource TEXT, step INTEGER, time INTEGER, until INTEGER, at INTEGER,
        counts_from INTEGER NOT NULL,
        seen INTEGER                      -- when the loop took it in
    )""",
    "CREATE INDEX reports_by_train ON reports (train, id)",
    "CREATE INDEX reports_waiting ON reports (counts_from) WHERE seen IS NULL",
    """CREATE TABLE schedules (
        id INTEGER PRIMARY KEY,
        now INTEGER NOT NULL, cause TEXT NOT NULL, objective TEXT NOT NULL, status TEXT NOT NULL,
        value INTEGER,                    -- NULL if no schedule was found,
        failure TEXT NOT NULL,            -- and then why
        data TEXT NOT NULL                -- the trains' times, closures and unavoidable conflicts, as JSON
    )""",
    "CREATE INDEX schedules_found ON schedules (id) WHERE value IS NOT NULL",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {SCHEMA_VERSION}",
)

_FOREIGN = "not a TimeRec database; make one with `timerec live init`"
_LOCKED = "the database is locked by another process; nothing was changed, so try again"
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
        if not path.is_file():
            raise StoreError(f"{path}: no such database; make one with `timerec live init`")
        with self._explained():
            address = f"{path.resolve().as_uri()}?mode=rw"
            self.connection = sqlite3.connect(address, uri=True, timeout=wait, isolation_level=None)

    def prepare(self, *, new: bool) -> None:
        """Set the connection up, and refuse a file that is not ours to read."""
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

    @contextmanager
    def transaction(self, *, write: bool) -> Iterator[sqlite3.Connection]:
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
            raise StoreError(f"{self.path}: {_CAUSES.get(_code(error), error)}") from error


def _code(error: sqlite3.Error) -> int:
    """The primary result code, without its extension."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF
