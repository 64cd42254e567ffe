"""Over several days, a train may still be on the line when its next run is due. Which of the two does an event mean?"""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from sqlite3 import Connection
from typing import NamedTuple

from timerec.errors import InputError
from timerec.formats.events.reader import EventData
from timerec.formats.text.limits import DAY
from timerec.live.store.saved import Saved, SavedRun
from timerec.railway import events
from timerec.railway.events import Entry, Event
from timerec.railway.trains import Train
from timerec.situation.log import Log
from timerec.situation.record import Record, step_of, step_of_failure

RUNS = "(id = :name OR id BETWEEN :name || '@01-01' AND :name || '@12-31')"
"""The condition in SQL for the runs of a train."""
_LATELY = 3600
"""A report may come so many seconds after the move that it is about."""


class Candidate(NamedTuple):
    id: str
    day: int


def name_in(data: EventData) -> str:
    """The event's train, as SQLite can take it."""
    return str(data.get("train", "")).encode(errors="replace").decode()


def recent_runs(db: Connection, data: EventData, now: int) -> list[Candidate]:
    """Those of the event's train that are not long gone, the oldest first. A withdrawal looks further back."""
    if data.get("feed"):  # it names the run itself
        return []
    query = f"SELECT id, day FROM trains WHERE {RUNS} AND needed < :now AND coalesce(gone, :now) >= :since ORDER BY day"
    since = now - (DAY if data.get("withdraw") else _LATELY)
    return [Candidate(*row) for row in db.execute(query, {"name": name_in(data), "now": now, "since": since})]


def entry_meant(db: Connection, log: Log, in_force: Callable[[], Saved | None], data: object, now: int | None) -> Entry:
    """An overdue run that is still on the line goes before the nearest, if the event can be about it.

    The log must have the days of the `recent_runs`.
    """
    calendar, trains = log.timetable.service_day, log.amended()[1]
    if not (calendar and calendar.dated and isinstance(data, Mapping) and now is not None):
        return log.reader.read(data, now)
    on = log.reader.date_of(data)
    overdue = [
        trains[run.id]
        for run in recent_runs(db, data, now)
        if run.id in trains and trains[run.id].due < now and on in (None, calendar.date_of(run.day))
    ]
    on_the_line = [train for train in overdue if _is_on_the_line(db, in_force, train, log.record(train), now)]
    if data.get("withdraw"):
        return _as_it_was_sent(log, data, now, [*on_the_line, None, *reversed(overdue)])
    for train in on_the_line:
        with suppress(InputError):  # it may be right for the nearest run
            entry = log.reader.read(data, now, train, overdue=True)
            if _fits(entry.event, train, log.record(train), now) and not _is_overtaken(log, train, data, now):
                return entry
    return log.reader.read(data, now)


def _as_it_was_sent(log: Log, data: EventData, now: int, runs: list[Train | None]) -> Entry:
    """A withdrawal, for the first of the runs that has had such an event. None stands for the nearest."""
    for train in runs:
        for overdue in False, True:
            with suppress(InputError):
                entry = log.reader.read(data, now, train, overdue)
                if any(sent.event == entry.event for sent in log.entries(entry.subject)):
                    return entry
    return log.reader.read(data, now)


def _is_on_the_line(
    db: Connection, in_force: Callable[[], Saved | None], train: Train, record: Record, now: int
) -> bool:
    """Whether it has failed; or has been reported, and by its last schedule has not long ended."""
    if not record.has_entered or record.next_step > len(train.route):
        return False
    if record.fails_at is not None:
        return True
    saved = in_force()
    (retired,) = db.execute("SELECT run FROM trains WHERE id = ?", (train.id,)).fetchone()
    if saved and train.id in saved.runs:
        run = saved.runs[train.id]
    elif retired:
        run = SavedRun.from_data(json.loads(retired)).run
    else:
        return False
    return not run.arrives(train) or run.times[-1] + _LATELY >= now


def _fits(event: Event, train: Train, record: Record, now: int) -> bool:
    """Whether the event can be about a train that has come so far, and is so late."""
    here = record.known_steps[-1]
    match event:
        case events.Moved():
            return _is_its_move(event, train, record, now)
        case events.Failed():
            return (step_of_failure(train, event, here) or 0) >= here
        case events.Forecast(delay=int(delay)) if train.due + delay + _LATELY < now:
            return False
        case events.Forecast(place=None) | events.GoesFirst():
            return True
        case events.Forecast() | events.Ends() | events.Skips() | events.UsesTrack():
            return _lies_ahead(event.place, train, here)
        case events.WaitsFor() | events.LeavesWithout():
            return _lies_ahead(event.place, train, here)
        case _:  # only a train that has not entered can be cancelled, or start elsewhere
            return False


def _lies_ahead(place: str | None, train: Train, here: int) -> bool:
    return place is not None and (train.step_at(place, here) or 0) >= here


def _is_its_move(event: events.Moved, train: Train, record: Record, now: int) -> bool:
    """One that it has yet to make; or one that it has just made, which is sent again or corrected."""
    step = step_of(train, event, record.times)
    if step is None or event.time > now + _LATELY:
        return False
    if step in record.times:
        return abs(event.time - record.times[step]) <= _LATELY
    return step >= record.known_steps[-1] and event.time >= max(record.times.values(), default=0)


def _is_overtaken(log: Log, train: Train, data: EventData, now: int) -> bool:
    """Whether the nearest run is another one, which has been reported further on and has not arrived."""
    nearest = log.reader.names.train(data["train"], now, log.reader.date_of(data))
    record = log.record(nearest)
    if nearest.id == train.id or not record.has_entered or record.next_step >= len(nearest.route):
        return False
    return record.known_steps[-1] > log.record(train).known_steps[-1]
