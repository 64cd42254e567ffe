"""Who runs a database's loop.

The lock is that of an empty SQLite file beside the database, so the system lifts it when its process dies. `live run`
shares it for as long as it runs. A desk takes it alone, for one cycle at a time, and so gives way to `live run`.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from timerec.errors import InputError

_LONGEST_CYCLE = 120
_OTHER_UPGRADE = 1
"""Seconds to wait, in case the lock is held by another process that upgrades the database."""


@contextmanager
def held_by_loop(database: Path, once: bool = False) -> Iterator[None]:
    """Keep every desk from running the loop."""
    if once and not _lock_file(database).exists():  # no desk has been here, so leave no file behind
        yield
        return
    with closing(_connect(database, _LONGEST_CYCLE)) as lock:
        if not _took(lock, "BEGIN", "SELECT * FROM sqlite_master"):
            raise InputError(f"{database}: a desk is in the middle of a cycle, and does not end it")
        yield


@contextmanager
def tried_by_desk(database: Path) -> Iterator[bool]:
    """Whether nobody else runs the loop. If so, nobody will until the block ends."""
    with closing(_connect(database, 0)) as lock:
        yield _took(lock, "PRAGMA journal_mode = OFF", "BEGIN EXCLUSIVE")


@contextmanager
def tried_for_upgrade(database: Path) -> Iterator[bool]:
    """Whether no loop is on duty. If so, none will begin until the block ends."""
    if not _lock_file(database).exists():
        yield True
        return
    with closing(_connect(database, _OTHER_UPGRADE)) as lock:
        yield _took(lock, "PRAGMA journal_mode = OFF", "BEGIN EXCLUSIVE")


def _lock_file(database: Path) -> Path:
    return Path(f"{database.resolve()}-loop")


def _connect(database: Path, wait: float) -> sqlite3.Connection:
    try:
        return sqlite3.connect(_lock_file(database), timeout=wait, isolation_level=None)
    except sqlite3.Error:
        raise InputError(f"{database}: the database or its folder is read-only") from None


def _took(lock: sqlite3.Connection, *statements: str) -> bool:
    try:
        for statement in statements:
            lock.execute(statement).fetchall()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise InputError(f"the loop's lock, the file that ends in -loop, cannot be used: {error}") from None
        return False
    return True
