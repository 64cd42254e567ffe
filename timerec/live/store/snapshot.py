"""What a cycle reads from the database: the trains that matter at its moment, with their reports and plans."""

import json
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from sqlite3 import Connection

from timerec.advice.vehicles import using_spare_vehicles
from timerec.formats.text.limits import DAY
from timerec.live.service_days import days_around, needed_from
from timerec.live.store import orders, schedules, withdrawals
from timerec.live.store.database import keep, numbers, setting
from timerec.live.store.feed_state import FeedState
from timerec.live.store.journal import Journal, Journals
from timerec.live.store.loop_state import LONGEST_STEP
from timerec.live.store.saved import Saved, SavedRun
from timerec.live.store.withdrawals import Undoing
from timerec.railway.days import ServiceDay
from timerec.railway.events import Added, Becomes, Ends, Entry, Event, Forecast, Moved, Starts
from timerec.railway.runs import TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.situation.record import Record

RECENT = 20
"""This many of the latest trains show how closely the line is reported."""
_SOONER = 60
"""Seconds by which a feed's forecast must come forward before the plan that waited for it is dropped."""
_DUE = "seen IS NULL AND counts_from <= ?"


@dataclass(frozen=True, slots=True)
class Snapshot:
    """What the store holds at one moment, for the trains that matter then."""

    now: int
    objective: str
    days: frozenset[int]
    timetable: Scenario
    """Of those days, as amended."""
    whole_trains: Mapping[str, Train]
    """As they were before any was cut short."""
    records: dict[str, Record]
    """The trains up to the horizon that are not gone."""
    recent: dict[str, Record]
    plans: dict[str, SavedRun]
    """The times that each train was last given."""
    planned_at: int | None
    """When the schedule was made that these come from."""
    in_force: Saved | None
    latest: Saved | None
    """The last rescheduling: the schedule in force, or a failure since."""
    last_event: int
    amendments: list[Event]
    amendments_in_force: list[Event]
    """Those that the schedule in force knew."""
    moved_on: tuple[str, ...]
    """The silent trains that reports had moved on, unless a report has been corrected since."""
    undoing: Undoing | None
    proposal: dict[str, TrainRun]
    """The schedule that was shown with a plan, until the loop has made one from it."""


def take_snapshot(db: Connection, journals: Journals, now: int, horizon: int) -> Snapshot:
    """Move the clock to `now`, take in the events that count by then, and read what a cycle needs."""
    _move_clock(db, now)
    journal = journals.at(now, horizon)
    in_force, latest = schedules.in_force(db, journal)
    guide = in_force
    if in_force and in_force.now > now:  # the clock has been set back
        guide = schedules.made_by(journals.database.source.connection, journal, now)
    if guide:  # a past that was found in a hurry must not attract the next one
        guide = schedules.last_settled(db, journal, guide)
    query = f"SELECT DISTINCT train FROM events INDEXED BY events_waiting WHERE {_DUE} AND train NOTNULL"
    reported = [name for (name,) in db.execute(query, (now,))]
    journal = journal.with_trains([*reported, *(in_force.runs if in_force else ())])
    _take_in(db, journal, now)
    if calendar := journals.timetables.calendar():
        _lapse(db, calendar, now, guide)
    query = "SELECT id, run FROM trains INDEXED BY trains_open WHERE gone IS NULL AND needed <= ?"
    open_trains = dict(db.execute(query, (now + horizon,)).fetchall())
    journal = journal.with_trains(open_trains)
    timetable, trains = journal.with_blocked_track(now), journal.amended(now)[1]
    query = "SELECT id FROM trains WHERE needed <= ? ORDER BY needed DESC LIMIT ?"
    recent = [id_ for (id_,) in db.execute(query, (now, RECENT))]
    records = {
        id_: journal.record(trains[id_], now) if id_ in trains else Record(cancelled=True)
        for id_ in {*open_trains, *recent}
    }
    plans = {id_: SavedRun.from_data(json.loads(text)) for id_, text in open_trains.items() if text}
    plans |= guide.saved_runs if guide else {}
    feed = FeedState.read(db)
    for id_ in {*feed.trains, *feed.dropped} & plans.keys() & records.keys() & trains.keys():
        if _rests_on_lost_forecast(trains[id_], plans[id_], records[id_], journal.entries(id_), now):
            del plans[id_]
    last_event = db.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0]
    return Snapshot(
        now,
        setting(db, "objective"),
        journal.window.days,
        using_spare_vehicles(timetable.cancelling(_cancelled(db, journal, trains, now))),
        whole_trains=dict(journal.reader.names.trains),
        records={id_: records[id_] for id_ in open_trains},
        recent={id_: records[id_] for id_ in recent},
        plans=plans,
        planned_at=guide.now if guide else None,
        in_force=in_force,
        latest=latest,
        last_event=last_event,
        amendments=journal.amendments(now),
        amendments_in_force=schedules.amendments_at(journal, in_force.now, in_force.last_event) if in_force else [],
        moved_on=guide.result.moved_on if guide and not _has_correction(db, guide.last_event) else (),
        undoing=withdrawals.to_undo(journals.database, journal, now),
        proposal=schedules.proposal(db, in_force.last_event if in_force else 0, last_event),
    )


def _move_clock(db: Connection, now: int) -> None:
    last = setting(db, "clock") or 0
    if now < last:
        db.execute("UPDATE events SET seen = NULL WHERE seen > ?", (now,))
        db.execute("UPDATE trains SET gone = NULL, run = NULL WHERE gone > ?", (now,))
        withdrawals.forget_cycles_after(db, now)
        orders.set_back(db, now)
    elif now > last + LONGEST_STEP:
        schedules.keep_through_jump(db)
    keep(db, "clock", now)
    keep(db, "last_cycle", time.time())
    withdrawals.note_cycle(db, now)


def _take_in(db: Connection, journal: Journal, now: int) -> None:
    """Mark the events that count by now as seen, and bring their trains into play."""
    texts = [text for (text,) in db.execute(f"SELECT data FROM events WHERE {_DUE}", (now,))]
    for entry in journal.parse_all(texts):
        event, names = entry.event, [entry.subject]
        if isinstance(event, Added):
            names = [event.train.id]
        elif isinstance(event, Ends | Starts):
            names = [event.train, *((event.becomes, event.second) if isinstance(event, Ends) else ())]
        elif isinstance(event, Becomes):
            names = [event.train, event.becomes]
        elif entry.feed and isinstance(event, Forecast) and not _is_to_come(journal, event, now):
            names = []  # on a train that is gone, it is an echo
        db.executemany("UPDATE trains SET gone = NULL WHERE id = ?", [(name,) for name in names if name])
        if isinstance(event, Moved):
            if entry.withdraw:
                _need_as_planned(db, journal, event.train, now)
            else:
                db.execute("UPDATE trains SET needed = ?1 WHERE id = ?2 AND needed > ?1", (now, event.train))
    db.execute(f"UPDATE events SET seen = ? WHERE {_DUE}", (now, now))


def _need_as_planned(db: Connection, journal: Journal, name: str, now: int) -> None:
    """A wrong report may have brought a train in from beyond the horizon."""
    timetable, trains = journal.amended(now)
    if name in trains and not journal.record(trains[name], now).times:
        db.execute("UPDATE trains SET needed = ? WHERE id = ?", (needed_from(timetable)[name], name))


def _is_to_come(journal: Journal, forecast: Forecast, now: int) -> bool:
    return journal.reader.names.trains[forecast.train].due + (forecast.delay or 0) > now


def _lapse(db: Connection, calendar: ServiceDay, now: int, guide: Saved | None) -> None:
    """A train of a day that is long over will not enter any more. One that has entered stays until it arrives."""
    seen_on_line = """SELECT 1 FROM events WHERE train = trains.id AND kind IN ('moved', 'failed')
        AND NOT withdraws AND withdrawn_by IS NULL"""
    query = "SELECT id FROM trains INDEXED BY trains_open WHERE gone IS NULL AND needed < ? AND day < ?"
    limits = now - DAY // 2, days_around(calendar, now).start
    old = db.execute(f"{query} AND NOT EXISTS ({seen_on_line})", limits).fetchall()
    entered = {id_ for id_, run in guide.runs.items() if run.past} if guide else set()
    db.executemany("UPDATE trains SET gone = ? WHERE id = ?", [(now, id_) for (id_,) in old if id_ not in entered])


def _cancelled(db: Connection, journal: Journal, trains: Mapping[str, Train], now: int) -> list[str]:
    unrun = f"SELECT id FROM trains WHERE day IN ({numbers(journal.window.days)}) AND (gone IS NULL OR run IS NULL)"
    query = f"SELECT DISTINCT train FROM events WHERE train IN ({unrun}) AND kind = 'cancelled'"
    names = [name for (name,) in db.execute(query).fetchall()]
    return [name for name in names if name in trains and journal.record(trains[name], now).cancelled]


def _has_correction(db: Connection, since: int) -> bool:
    return db.execute("SELECT 1 FROM events WHERE id > ? AND corrects", (since,)).fetchone() is not None


def _rests_on_lost_forecast(train: Train, plan: SavedRun, record: Record, entries: Sequence[Entry], now: int) -> bool:
    """Whether a plan still has the train wait for a forecast, while by what the feed says now it has gone."""
    forecasts = list(plan.state.not_before)
    if plan.state.delay > train.delay:
        forecasts.append((0, train.enters + plan.state.delay))
    waits = [(j, moment) for j, moment in forecasts if moment > now and record.next_step <= j <= len(train.route)]
    if not waits or not all(entry.feed for entry in entries):
        return False
    step, until = min(waits)
    due = train.booked(step)
    if known := [(j, moment) for j, moment in (*record.expected.items(), *record.times.items()) if j <= step]:
        last, moment = max(known)
        due += max(0, moment - train.booked(last))
    return due < min(now, until - _SOONER)
