"""What a cycle reads from the database: the trains that matter at its moment, with their reports and plans."""

import json
import time
from collections.abc import Mapping
from dataclasses import dataclass
from sqlite3 import Connection

from timerec.formats.text.limits import DAY
from timerec.live.feed.following import followed, rests_on_lost_forecast
from timerec.live.service_days import days_around
from timerec.live.store import schedules
from timerec.live.store.database import keep, setting
from timerec.live.store.journal import Journal, listed
from timerec.live.store.saved import Run, Saved
from timerec.railway.events import Added, Ends, Event, Forecast, Moved, Starts
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.situation.record import Record

RECENT = 20
"""This many of the latest trains show how closely the line is reported."""


@dataclass(frozen=True, slots=True)
class Snapshot:
    """What the store holds at one moment, for the trains that matter then."""

    now: int
    objective: str
    timetable: Scenario
    """As amended."""
    records: dict[str, Record]
    """The trains up to the horizon that are not gone."""
    recent: dict[str, Record]
    plans: dict[str, Run]
    """The times that each train was last given, before any event that has been withdrawn."""
    in_force: Saved | None
    latest: Saved | None
    """The last rescheduling: the schedule in force, or a failure since."""
    last_event: int
    amendments: list[Event]
    amendments_in_force: list[Event]
    """Those that the schedule in force knew."""
    moved_on: tuple[str, ...]
    """The silent trains that reports had moved on, unless a report has been corrected since."""


def take_snapshot(journal: Journal, db: Connection, now: int, horizon: int) -> Snapshot:
    """Move the clock to `now`, take in the events that count by then, and read what a cycle needs."""
    journal.look_at(now, horizon)
    in_force, latest = schedules.in_force(journal)
    _take_in(journal, db, now, in_force)
    guide = _guide(journal, db, in_force, now) if in_force else None
    query = "SELECT id, run FROM trains INDEXED BY trains_open WHERE gone IS NULL AND needed <= ?"
    open_trains = db.execute(query, (now + horizon,)).fetchall()
    journal.widen_to(id_ for id_, _ in open_trains)
    timetable, trains = journal.amended(now)
    query = "SELECT id FROM trains WHERE needed <= ? ORDER BY needed DESC LIMIT ?"
    recent = db.execute(query, (now, RECENT)).fetchall()
    records = {
        id_: journal.record(trains[id_], now) if id_ in trains else Record(cancelled=True)
        for id_ in {row[0] for row in (*open_trains, *recent)}
    }
    plans = {id_: Run(*json.loads(run)) for id_, run in open_trains if run} | (guide.runs if guide else {})
    for id_ in followed(db) & plans.keys() & records.keys() & trains.keys():
        if rests_on_lost_forecast(trains[id_], plans[id_], records[id_], journal.entries(id_), now):
            del plans[id_]
    return Snapshot(
        now,
        setting(db, "objective"),
        timetable.cancelling(_cancelled(journal, db, trains, now)),
        records={id_: records[id_] for id_, _ in open_trains},
        recent={id_: records[id_] for (id_,) in recent},
        plans=plans,
        in_force=in_force,
        latest=latest,
        last_event=db.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0],
        amendments=journal.amendments(now),
        amendments_in_force=schedules.amendments_at(journal, in_force.now, in_force.last_event) if in_force else [],
        moved_on=guide.result.moved_on if guide and not _has_correction(db, guide.last_event) else (),
    )


def _cancelled(journal: Journal, db: Connection, trains: Mapping[str, Train], now: int) -> list[str]:
    unrun = f"SELECT id FROM trains WHERE day IN ({listed(journal.in_view or [0])}) AND (gone IS NULL OR run IS NULL)"
    query = f"SELECT DISTINCT train FROM events WHERE train IN ({unrun}) AND instr(data, 'cancelled')"
    names = [name for (name,) in db.execute(query).fetchall()]
    return [name for name in names if name in trains and journal.record(trains[name], now).cancelled]


def _guide(journal: Journal, db: Connection, in_force: Saved, now: int) -> Saved | None:
    """The schedule in force; or, if it rests on an event that a person has withdrawn, the last before that."""
    query = "SELECT data FROM events WHERE id > ? AND counts_from <= ? AND instr(data, 'withdraw')"
    first = in_force.last_event + 1
    for wrong in (
        e for e in journal.parsed(db.execute(query, (in_force.last_event, now))) if e.withdraw and not e.feed
    ):
        journal.entries(wrong.subject)
        own = "train = ?" if wrong.subject else f"{journal.amendments_in_view} AND ? IS NULL"
        for id_, text in db.execute(f"SELECT id, data FROM events WHERE {own}", (wrong.subject,)).fetchall():
            first = min([first, *(id_ for entry in journal.parsed([(text,)]) if entry.event == wrong.event)])
    if first > in_force.last_event:
        return in_force
    guide = schedules.saved_from(journal, schedules.last_row_before(journal.source.connection, first))
    db.execute("UPDATE trains SET gone = NULL, run = NULL WHERE gone > ?", (guide.now if guide else -1,))
    _lapse(journal, db, now, guide)
    return guide


def _take_in(journal: Journal, db: Connection, now: int, in_force: Saved | None) -> None:
    """Mark the events that count by now as seen, and bring their trains into play."""
    if now < (setting(db, "clock") or 0):
        db.execute("UPDATE events SET seen = NULL WHERE seen > ?", (now,))
        db.execute("UPDATE trains SET gone = NULL, run = NULL WHERE gone > ?", (now,))
    due = "seen IS NULL AND counts_from <= ?"
    query = f"SELECT DISTINCT train FROM events INDEXED BY events_waiting WHERE {due} AND train NOTNULL"
    journal.widen_to(name for (name,) in db.execute(query, (now,)).fetchall())
    for entry in journal.parsed(db.execute(f"SELECT data FROM events WHERE {due}", (now,)).fetchall()):
        event, names = entry.event, [entry.subject]
        if isinstance(event, Added):
            names = [event.train.id]
        elif isinstance(event, Ends | Starts):
            names = [event.train, event.becomes if isinstance(event, Ends) else None]
        elif entry.feed and isinstance(event, Forecast):  # on a train that is gone, it is an echo
            names = [name for name in names if name and _is_to_come(journal, event, now)]
        db.executemany("UPDATE trains SET gone = NULL WHERE id = ?", [(name,) for name in names if name])
        if isinstance(event, Moved) and not entry.withdraw:
            db.execute("UPDATE trains SET needed = ?1 WHERE id = ?2 AND needed > ?1", (now, event.train))
    db.execute(f"UPDATE events SET seen = ? WHERE {due}", (now, now))
    keep(db, "clock", now)
    keep(db, "last_cycle", time.time())
    _lapse(journal, db, now, in_force)


def _is_to_come(journal: Journal, forecast: Forecast, now: int) -> bool:
    return journal.reader.names.trains[forecast.train].due + (forecast.delay or 0) > now


def _lapse(journal: Journal, db: Connection, now: int, plan: Saved | None) -> None:
    """A train of a day that has gone out of view will not enter any more."""
    if calendar := journal.calendar():
        query = "SELECT id FROM trains INDEXED BY trains_open WHERE gone IS NULL AND needed < ? AND day < ?"
        old = db.execute(query, (now - DAY // 2, days_around(calendar, now).start)).fetchall()
        entered = {id_ for id_, run in plan.runs.items() if run.past} if plan else set()
        db.executemany("UPDATE trains SET gone = ? WHERE id = ?", [(now, id_) for (id_,) in old if id_ not in entered])


def _has_correction(db: Connection, since: int) -> bool:
    return db.execute("SELECT 1 FROM events WHERE id > ? AND instr(data, 'correct')", (since,)).fetchone() is not None
