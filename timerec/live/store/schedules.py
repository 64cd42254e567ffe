"""The saved schedules. An old one loses its trains' times, and keeps its line in the history."""

import json
from collections.abc import Iterable
from sqlite3 import Connection
from typing import Any

from timerec.advice.alarms import NoScheduleFound
from timerec.formats.text.limits import DAY
from timerec.live.store.database import keep, setting
from timerec.live.store.journal import Journal
from timerec.live.store.saved import Saved
from timerec.railway.events import Event
from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.scenario import Scenario
from timerec.situation.log import in_effect

KEPT = 200
"""How many of the latest schedules keep their times, for a day at most."""
UNSETTLED = 5
"""After so many provisional schedules in a row, the one before them is too old to go by."""
_TOLD = "id, now, cause, objective, status, value, failure"
_IN_FORCE = "SELECT coalesce(max(id), 0) FROM schedules WHERE value IS NOT NULL"


def save(db: Connection, saved: Saved) -> bool:
    """False if its number is taken."""
    query = "INSERT INTO schedules VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO NOTHING"
    if not db.execute(query, saved.row()).rowcount:
        return False
    (recent,) = db.execute("SELECT min(id) FROM schedules WHERE now >= ?", (saved.now - DAY,)).fetchone()
    old = f"id < ? AND id NOT IN (({_IN_FORCE}), ?)"
    limits = max(recent, saved.number + 1 - KEPT), setting(db, "before_jump") or 0
    db.executemany("INSERT OR IGNORE INTO history VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", _lines(db, old, *limits))
    db.execute(f"DELETE FROM schedules WHERE {old}", limits)
    return True


def propose(db: Connection, schedule: Schedule) -> None:
    """The first rescheduling that knows the last event so far is to start from this schedule."""
    runs = {id_: [list(run.times), list(run.route), dict(run.tracks)] for id_, run in schedule.items()}
    keep(db, "proposal", json.dumps(runs, separators=(",", ":")))
    keep(db, "proposal_for", db.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0])


def proposal(db: Connection, known: int, last_event: int) -> dict[str, TrainRun]:
    """Empty unless it came with an event that is newer than the `known` one."""
    if not known < (setting(db, "proposal_for") or 0) <= last_event:
        return {}
    runs = json.loads(setting(db, "proposal"))
    return {id_: TrainRun(times, route, tracks) for id_, (times, route, tracks) in runs.items()}


def keep_through_jump(db: Connection) -> None:
    """The schedule in force is not pruned before the clock's next jump, as the clock may be set back to it."""
    keep(db, "before_jump", db.execute(_IN_FORCE).fetchone()[0])


def numbered(db: Connection, journal: Journal, number: int) -> Saved | None:
    return _last(db, journal, "id = ?", number)


def made_by(db: Connection, journal: Journal, now: int) -> Saved | None:
    return _last(db, journal, "value IS NOT NULL AND now <= ?", now)


def last_settled(db: Connection, journal: Journal, saved: Saved) -> Saved:
    """That schedule; or, if its past is provisional, a recent one whose past is not, and that knew every withdrawal."""
    earlier: Saved | None = saved
    for _ in range(UNSETTLED):
        if earlier and earlier.provisional:
            earlier = _last(db, journal, "value IS NOT NULL AND id < ? AND now <= ?", earlier.number, earlier.now)
    if earlier is None or earlier.provisional or _has_withdrawal_between(db, earlier, saved):
        return saved
    return earlier


def _has_withdrawal_between(db: Connection, earlier: Saved, later: Saved) -> bool:
    query = "SELECT 1 FROM events WHERE id > ? AND id <= ? AND withdraws AND NOT by_feed"
    return db.execute(query, (earlier.last_event, later.last_event)).fetchone() is not None


def in_force(db: Connection, journal: Journal) -> tuple[Saved | None, Saved | None]:
    """With the last rescheduling."""
    latest = _last(db, journal, "TRUE")
    if latest and latest.failure:
        return _last(db, journal, "value IS NOT NULL"), latest
    return latest, latest


def last_failure(db: Connection) -> NoScheduleFound | None:
    """None unless the last rescheduling has failed."""
    row = db.execute("SELECT now, cause, failure FROM schedules ORDER BY id DESC LIMIT 1").fetchone()
    if row is None or not row[2]:
        return None
    now, cause, failure = row
    return NoScheduleFound(now, cause, failure, has_older=db.execute(_IN_FORCE).fetchone()[0] > 0)


def _last(db: Connection, journal: Journal, condition: str, *values: int) -> Saved | None:
    row = db.execute(f"SELECT * FROM schedules WHERE {condition} ORDER BY id DESC LIMIT 1", values).fetchone()
    if row is None:
        return None

    def timetable(trains: Iterable[str]) -> Scenario:
        wider = journal.with_trains(trains)
        return wider.amended_by(amendments_at(wider, now=row[1], last_event=row[-1]))[0]

    return Saved.from_row(row, timetable)


def amendments_at(journal: Journal, now: int, last_event: int) -> list[Event]:
    return in_effect(journal.entries(None, last_event), now)


def history(db: Connection) -> list[dict[str, Any]]:
    """`held` and `cancelled` are given only where there are such trains."""
    keys, lines = ("schedule", *_TOLD.split(", ")[1:]), []
    for *told, held, cancelled in sorted([*db.execute("SELECT * FROM history"), *_lines(db, "TRUE")]):
        losses = {key: number for key, number in (("held", held), ("cancelled", cancelled)) if number}
        lines.append(dict(zip(keys, told, strict=True)) | losses)
    return lines


def _lines(db: Connection, condition: str, *values: int) -> list[tuple[Any, ...]]:
    rows = db.execute(f"SELECT {_TOLD}, data FROM schedules WHERE {condition}", values)
    parsed = ((told, json.loads(text)) for *told, text in rows)
    return [(*told, len(data.get("standstills", ())), len(data.get("cancelled", ()))) for told, data in parsed]
