"""Who runs a database's loop, and by which clock.

The lock is that of an empty SQLite file beside the database, so the system lifts it when its process dies. `live run`
shares it for as long as it runs. A desk takes it alone, for one cycle at a time, and so gives way to `live run`.
"""

import json
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path

from timerec.live.loop import Policy
from timerec.live.store import Store
from timerec.live.store.database import StoreError

_LONGEST_CYCLE = 120


@dataclass(frozen=True, slots=True)
class Pace:
    """How the loop runs. Whoever takes it over carries on from this."""

    start: float
    """The clock's reading at the Unix time `began`."""
    began: float
    speed: float
    period: int
    local: bool
    """Whether the clock is the local time, which runs on while no loop does."""
    policy: Policy
    feed: bool = False
    """Whether the loop polls a real-time feed."""

    def now(self) -> int:
        return max(0, int(self.start + (time.time() - self.began) * self.speed))

    @property
    def patience(self) -> float:
        """After so many seconds without a cycle, the loop is silent."""
        return 2 * (self.period / self.speed + self.policy.time_limit) + 3

    def keep(self, store: Store) -> None:
        store.keep_setting("pace", json.dumps(asdict(self)))

    @classmethod
    def of(cls, store: Store) -> "Pace | None":
        data = json.loads(store.setting("pace") or "null")
        return data and cls(**data | {"policy": Policy(**data["policy"])})


@contextmanager
def on_duty(store: Store, once: bool = False) -> Iterator[None]:
    """Keep every desk from running the loop."""
    if once and not _lock_file(store).exists():  # no desk has been here, so leave no file behind
        yield
        return
    with closing(_connect(store, _LONGEST_CYCLE)) as lock:
        if not _took(lock, "BEGIN", "SELECT * FROM sqlite_master"):
            raise StoreError(f"{store.database.path}: a desk is in the middle of a cycle, and does not end it")
        yield


@contextmanager
def turn(store: Store) -> Iterator[bool]:
    """Whether nobody else runs the loop. If so, nobody will until the block ends."""
    with closing(_connect(store, 0)) as lock:
        yield _took(lock, "PRAGMA journal_mode = OFF", "BEGIN EXCLUSIVE")


def _lock_file(store: Store) -> Path:
    return Path(f"{store.database.path.resolve()}-loop")


def _connect(store: Store, wait: float) -> sqlite3.Connection:
    try:
        return sqlite3.connect(_lock_file(store), timeout=wait, isolation_level=None)
    except sqlite3.Error:
        raise StoreError(f"{store.database.path}: the database or its folder is read-only") from None


def _took(lock: sqlite3.Connection, *statements: str) -> bool:
    try:
        for statement in statements:
            lock.execute(statement).fetchall()
    except sqlite3.DatabaseError as error:
        if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
            raise StoreError(f"the loop's lock, the file that ends in -loop, cannot be used: {error}") from None
        return False
    return True
