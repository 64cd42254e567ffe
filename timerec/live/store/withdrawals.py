"""A withdrawn event must leave no trace. So the cycles that knew it are run again, on a twin that never got it."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from sqlite3 import Connection
from typing import Any, NamedTuple

from timerec.live.store.copies import copy_with
from timerec.live.store.database import Database, keep, numbers, setting
from timerec.live.store.journal import ANY_DAY, Journal
from timerec.live.store.schedules import UNSETTLED
from timerec.live.store.timetables import Timetables
from timerec.railway.events import Entry

_KEPT_CYCLES = 3000
"""A day's worth, at the usual period."""
_TRAINS = "SELECT gone, run, id FROM trains"
_SET_TRAIN = "UPDATE trains SET gone = ?, run = ? WHERE id = ?"
_WITHDRAWN = """
    SELECT event.id, event.counts_from, event.data FROM events AS event INDEXED BY {index}
    JOIN events AS withdrawal ON withdrawal.id = event.withdrawn_by WHERE {condition}
"""


class PastCycle(NamedTuple):
    now: int
    last_event: int
    last_schedule: int


class Progress(NamedTuple):
    """How far a twin had come when time ran out. The next period goes on from there."""

    next_cycle: PastCycle
    periods: int
    """How many have worked on it."""
    trains: list[Any]
    schedules: list[Any]
    """Both as the twin's rows."""


@dataclass(frozen=True, slots=True)
class Undoing:
    """The events that persons have withdrawn, and whose effects are still there."""

    entries: list[Entry]
    wrong: dict[int, int]
    """When each began to count, by its id. With them are all others that were withdrawn during the `cycles`."""
    cycles: list[PastCycle]
    """From the first that knew any of them, up to the present one."""
    progress: Progress | None

    @property
    def remaining(self) -> list[PastCycle]:
        """The cycles that have yet to be run again."""
        return self.cycles[self.cycles.index(self.progress.next_cycle) :] if self.progress else self.cycles


def note_cycle(db: Connection, now: int) -> None:
    last = "(SELECT coalesce(max(id), 0) FROM events), (SELECT coalesce(max(id), 0) FROM schedules)"
    id_ = db.execute(f"INSERT INTO cycles VALUES (NULL, ?, {last})", (now,)).lastrowid
    db.execute("DELETE FROM cycles WHERE id <= ? - ?", (id_, _KEPT_CYCLES))
    db.execute("DELETE FROM trains_before WHERE now < (SELECT now FROM cycles ORDER BY id LIMIT 1)")


def forget_cycles_after(db: Connection, now: int) -> None:
    db.execute("DELETE FROM trains_before WHERE now > ?", (now,))
    db.execute("DELETE FROM cycles WHERE now > ?", (now,))
    _forget_progress(db)


def to_undo(database: Database, journal: Journal, now: int) -> Undoing | None:
    """For a cycle that has taken in its events. One that no earlier cycle knew has had no effects."""
    db = database.connection
    query = _WITHDRAWN.format(index="events_to_undo", condition="event.to_undo AND withdrawal.seen NOTNULL")
    rows = db.execute(query).fetchall()
    if not rows:
        return None
    wrong = {id_: counts_from for id_, counts_from, _ in rows}
    cycles: list[PastCycle] = []
    for each in reversed(database.connections):
        query = "SELECT now, last_event, last_schedule FROM cycles WHERE now <= ? ORDER BY id"
        cycles += map(PastCycle._make, each.execute(query, (now,)))
    while True:
        knew = [i for i, cycle in enumerate(cycles[:-1]) if _knew(wrong, cycle.now, cycle.last_event)]
        if not knew:
            mark_undone(db, wrong)
            return None
        others = _withdrawn_since(database, cycles[knew[0]].now)
        if others.keys() <= wrong.keys():
            entries, since = journal.parse_all(text for _, _, text in rows), cycles[knew[0] :]
            return Undoing(entries, wrong, since, _kept_progress(db, wrong, since))
        wrong |= others


def mark_undone(db: Connection, wrong: dict[int, int]) -> None:
    db.execute(f"UPDATE events SET to_undo = 0 WHERE id IN ({numbers(wrong)})")
    _forget_progress(db)


def progress_of(twin: Connection, next_cycle: PastCycle, periods: int) -> Progress:
    in_force = "SELECT coalesce(max(id), 0) FROM schedules WHERE value IS NOT NULL"
    schedules = twin.execute(f"SELECT * FROM schedules WHERE id >= ({in_force}) - ?", (UNSETTLED,)).fetchall()
    return Progress(next_cycle, periods, twin.execute(_TRAINS).fetchall(), schedules)


def keep_progress(db: Connection, undoing: Undoing, progress: Progress | None) -> None:
    """None if nothing is left to do."""
    if progress is None:
        mark_undone(db, undoing.wrong)
    else:
        keep(db, "undoing", json.dumps([sorted(undoing.wrong), *progress]))


def _kept_progress(db: Connection, wrong: dict[int, int], cycles: list[PastCycle]) -> Progress | None:
    """After a further withdrawal, it is of no use."""
    text = setting(db, "undoing")
    if text is None:
        return None
    its_wrong, next_cycle, periods, trains, schedules = json.loads(text)
    progress = Progress(PastCycle(*next_cycle), periods, trains, schedules)
    return progress if its_wrong == sorted(wrong) and progress.next_cycle in cycles else None


def _forget_progress(db: Connection) -> None:
    db.execute("DELETE FROM settings WHERE name = 'undoing'")


def _knew(events: dict[int, int], now: int, last_event: int) -> bool:
    return any(id_ <= last_event and counts_from <= now for id_, counts_from in events.items())


def _withdrawn_since(database: Database, moment: int) -> dict[int, int]:
    as_wrong = "NOT withdrawal.by_feed AND withdrawal.plan ISNULL"  # a plan that is lifted was in force until then
    condition = f"event.withdrawn_by NOTNULL AND {as_wrong} AND withdrawal.seen >= ?"
    query = _WITHDRAWN.format(index="events_withdrawn", condition=condition)
    return {id_: counts_from for db in database.connections for id_, counts_from, _ in db.execute(query, (moment,))}


def twin_of(database: Database, timetables: Timetables, days: frozenset[int], undoing: Undoing) -> Database:
    """As the database was before the first of the remaining cycles. Its later events wait for `let_in`."""
    began, first, source = undoing.cycles[0].now, undoing.remaining[0], database.source.connection
    since = min(timetables.around(began), default=max(days))
    retired = source.execute("SELECT DISTINCT day FROM trains WHERE gone >= ?", (began,))
    listed = numbers({*days, *range(since, max(days)), *(day for (day,) in retired)})
    wanted = {
        "trains": [f"day IN ({listed})"],
        "events": [
            f"train IS NULL AND day IN ({ANY_DAY}, {listed})",
            f"train IN (SELECT id FROM trains WHERE day IN ({listed})) AND until IS NULL",
        ],
        "schedules": [] if undoing.progress else [f"id = {_schedule_before(source, undoing)}"],
    }
    twin = copy_with(database, wanted)
    with twin.transaction(write=True) as db:
        wrong = numbers(undoing.wrong)
        db.execute(f"DELETE FROM events WHERE id IN (SELECT withdrawn_by FROM events WHERE id IN ({wrong}))")
        db.execute(f"DELETE FROM events WHERE id IN ({wrong})")
        db.execute("UPDATE events SET seen = NULL WHERE seen >= ?", (first.now,))
        db.executemany(_SET_TRAIN, _overwritten_since(database, first))
        if undoing.progress:
            db.executemany(_SET_TRAIN, undoing.progress.trains)
            db.executemany("INSERT INTO schedules VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", undoing.progress.schedules)
        db.execute("DELETE FROM settings WHERE name = 'clock'")
        db.execute(f"CREATE TABLE later_events AS SELECT * FROM events WHERE id > {first.last_event}")
        db.execute("DELETE FROM events WHERE id > ?", (first.last_event,))
    return twin


def _overwritten_since(database: Database, cycle: PastCycle) -> Iterator[tuple[int | None, str | None, str]]:
    """The latest first. A wrong report may have brought back a train that was gone long before."""
    query = "SELECT gone, run, train FROM trains_before WHERE now >= ? AND last_event >= ? ORDER BY id DESC"
    for db in database.connections:
        yield from db.execute(query, (cycle.now, cycle.last_event))


def _schedule_before(db: Connection, undoing: Undoing) -> int:
    """The one in force before the first of the cycles. If that has been pruned, 0: the twin begins without any."""
    first = undoing.cycles[0]
    query = "SELECT id, now, last_event FROM schedules WHERE value IS NOT NULL AND id <= ? AND now <= ?"
    row = db.execute(f"{query} ORDER BY id DESC LIMIT 1", (first.last_schedule, first.now)).fetchone()
    return 0 if row is None or _knew(undoing.wrong, row[1], row[2]) else row[0]


def let_in(twin: Connection, last_event: int) -> None:
    twin.execute("INSERT INTO events SELECT * FROM later_events WHERE id <= ?", (last_event,))
    twin.execute("DELETE FROM later_events WHERE id <= ?", (last_event,))


def take_over(db: Connection, twin: Connection) -> None:
    """The trains that have left are now those of the twin."""
    db.executemany(_SET_TRAIN, twin.execute(_TRAINS).fetchall())
