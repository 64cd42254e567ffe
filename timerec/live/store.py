"""The paper's DB: the network, the timetable, the events and every schedule, in one SQLite file."""

import json
import os
import time
from collections.abc import Callable, Iterable, Mapping
from copy import copy
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from sqlite3 import Connection
from typing import Any, Self

from timerec.dispatch.situation.log import in_effect
from timerec.dispatch.situation.record import Record
from timerec.errors import InputError
from timerec.formats.scenario.document import scenario_data
from timerec.formats.text.limits import DAY
from timerec.live import schedules
from timerec.live.copies import copy_rows, rows_of_the_moment
from timerec.live.database import SCHEMA, Database, StoreError, keep, setting
from timerec.live.days import days_around, needed_from
from timerec.live.following import followed, rests_on_lost_forecast
from timerec.live.journal import Journal, listed
from timerec.live.saved import Run, Saved
from timerec.railway.days import ServiceDay
from timerec.railway.events import Added, Ends, Entry, Event, Forecast, Moved, Starts
from timerec.railway.objectives import select_model
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train

WAIT = 5.0
"""Seconds to wait for another writer."""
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


class Store(Journal):
    """An open live database. Any number of processes may use one at the same time."""

    def __init__(self, path: str | os.PathLike[str], *, wait: float = WAIT) -> None:
        database = Database(Path(path), wait)
        self._copied: set[str] = set()
        """In a copy: the trains whose reports it is sure to have."""
        try:
            database.prepare(new=False)
            super().__init__(database)
        except BaseException:
            database.connection.close()
            raise

    @classmethod
    def create(
        cls,
        path: str | os.PathLike[str],
        scenario: Scenario,
        events: Iterable[object] = (),
        days: tuple[ServiceDay, Mapping[int, Scenario | None]] | None = None,
    ) -> Self:
        """Make a new database, with the scenario's trains or those of the `days`. An existing file is never touched."""
        path = Path(path)
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            raise StoreError(f"{path}: exists already, and is never overwritten; choose another name") from None
        except OSError as error:
            raise StoreError(f"{path}: cannot be created: {error.strerror}") from None
        try:
            _fill(Database(path, WAIT), scenario, {} if days else needed_from(scenario))
            with cls(path) as store:
                store.warn = lambda message: None  # whoever has read the events has been warned
                if days:
                    store.extend(*days)
                for data in events:
                    store.report(data)
        except BaseException:
            path.unlink()
            raise
        return cls(path)

    @classmethod
    def copy_of(cls, path: str | os.PathLike[str]) -> Self:
        """The database as it is now, in memory: what is done to the copy leaves no trace, and holds up nobody."""
        store = cls(path)
        with store.database.transaction(write=False) as db:
            store._in_force(db)  # brings its trains into view
            rows = rows_of_the_moment(store)
        store.database = copy(store.source)
        store.database.connection = rows
        return store

    def extend(self, calendar: ServiceDay, days: Mapping[int, Scenario | None]) -> int:
        """Add service days by their numbers: all of them, or none. Return how many trains they have."""
        with self.database.transaction(write=True) as db:
            if taken := db.execute(f"SELECT number FROM days WHERE number IN ({listed(days)})").fetchone():
                raise InputError(f"{self.database.path}: has the day {calendar.date_of(taken[0])} already")
            self.add_days(calendar, days)
            return db.execute(f"SELECT count(*) FROM trains WHERE day IN ({listed(days)})").fetchone()[0]

    def local(self, seconds: int) -> datetime | None:
        """For `by_calendar`."""
        day = self.timetable.service_day
        return day.local(seconds) if day and day.dated else None

    def close(self) -> None:
        self.database.connection.close()
        self.source.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def entries(self, subject: str | None, last: int = 2**62) -> list[Entry]:
        if self.source is not self.database and subject is not None and subject not in self._copied:
            self._copied.add(subject)
            copy_rows(self.source.connection, self.database.connection, "events", "train = ? AND seen NOTNULL", subject)
        return super().entries(subject, last)

    def report(self, data: object) -> bool:
        """Store an event, given in its JSON form. False if it was known already; InputError if it is refused."""
        with self.database.transaction(write=True):
            return self.admit(data, self._now())

    def report_all(self, events: Iterable[object]) -> list[bool | InputError]:
        """Store many events in one transaction; bytes are a JSON line. For each: what `report` returns or raises."""
        outcomes: list[bool | InputError] = []
        with self.database.transaction(write=True):
            now = self._now()
            for data in events:
                try:
                    outcomes.append(self.admit(data, now))
                except InputError as error:
                    outcomes.append(error)
        return outcomes

    def report_together(self, events: Iterable[object], now: int | None) -> list[bool]:
        """Store all of the events or, if one is refused, none."""
        with self.database.transaction(write=True):
            self.look_at(now)
            return [self.admit(data, now) for data in events]

    def _now(self) -> int | None:
        self.look_at(now := self.present())
        return now

    def last_numbers(self) -> tuple[int, int]:
        """Those of the last event and of the last rescheduling."""
        with self.database.transaction(write=False) as db:
            query = "SELECT (SELECT coalesce(max(id), 0) FROM events), (SELECT coalesce(max(id), 0) FROM schedules)"
            return db.execute(query).fetchone()

    def unchecked(self, now: int = 2**62) -> int:
        """How many events that count by `now` no cycle has taken in yet."""
        with self.database.transaction(write=False) as db:
            query = "SELECT count(*) FROM events WHERE seen IS NULL AND counts_from <= ?"
            return db.execute(query, (now,)).fetchone()[0]

    def setting(self, name: str) -> Any:
        with self.database.transaction(write=False) as db:
            return setting(db, name)

    def keep_setting(self, name: str, value: str | float) -> None:
        with self.database.transaction(write=True) as db:
            keep(db, name, value)

    def change_setting(self, name: str, change: Callable[[Any], str]) -> None:
        """No other process comes between the reading and the writing."""
        with self.database.transaction(write=True) as db:
            keep(db, name, change(setting(db, name)))

    def choose_objective(self, name: str) -> None:
        self.keep_setting("objective", select_model(name).name)

    def snapshot(self, now: int, horizon: int) -> Snapshot:
        """Move the store's clock to `now`, and read what a cycle needs."""
        with self.database.transaction(write=True) as db:
            self.look_at(now, horizon)
            in_force, latest = self._in_force(db)
            self._take_in(db, now, in_force)
            guide = self._guide(db, in_force, now) if in_force else None
            query = "SELECT id, run FROM trains INDEXED BY trains_open WHERE gone IS NULL AND needed <= ?"
            open_trains = db.execute(query, (now + horizon,)).fetchall()
            self.widen_to(id_ for id_, _ in open_trains)
            timetable, trains = self.amended(now)
            query = "SELECT id FROM trains WHERE needed <= ? ORDER BY needed DESC LIMIT ?"
            recent = db.execute(query, (now, RECENT)).fetchall()
            records = {
                id_: self.record(trains[id_], now) if id_ in trains else Record(cancelled=True)
                for id_ in {row[0] for row in (*open_trains, *recent)}
            }
            plans = {id_: Run(*json.loads(run)) for id_, run in open_trains if run} | (guide.runs if guide else {})
            for id_ in followed(db) & plans.keys() & records.keys() & trains.keys():
                if rests_on_lost_forecast(trains[id_], plans[id_], records[id_], self.entries(id_), now):
                    del plans[id_]
            return Snapshot(
                now,
                setting(db, "objective"),
                timetable.cancelling(self._cancelled(db, trains, now)),
                records={id_: records[id_] for id_, _ in open_trains},
                recent={id_: records[id_] for (id_,) in recent},
                plans=plans,
                in_force=in_force,
                latest=latest,
                last_event=db.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0],
                amendments=self.amendments(now),
                amendments_in_force=self._amendments_at(in_force.now, in_force.last_event) if in_force else [],
                moved_on=guide.result.moved_on if guide and not _has_correction(db, guide.last_event) else (),
            )

    def _cancelled(self, db: Connection, trains: Mapping[str, Train], now: int) -> list[str]:
        unrun = f"SELECT id FROM trains WHERE day IN ({listed(self.in_view or [0])}) AND (gone IS NULL OR run IS NULL)"
        query = f"SELECT DISTINCT train FROM events WHERE train IN ({unrun}) AND instr(data, 'cancelled')"
        names = [name for (name,) in db.execute(query).fetchall()]
        return [name for name in names if name in trains and self.record(trains[name], now).cancelled]

    def _guide(self, db: Connection, in_force: Saved, now: int) -> Saved | None:
        """The schedule in force; or, if it rests on an event that a person has withdrawn, the last before that."""
        query = "SELECT data FROM events WHERE id > ? AND counts_from <= ? AND instr(data, 'withdraw')"
        first = in_force.last_event + 1
        for wrong in (
            e for e in self.parsed(db.execute(query, (in_force.last_event, now))) if e.withdraw and not e.feed
        ):
            self.entries(wrong.subject)
            own = "train = ?" if wrong.subject else f"{self.amendments_in_view} AND ? IS NULL"
            for id_, text in db.execute(f"SELECT id, data FROM events WHERE {own}", (wrong.subject,)).fetchall():
                first = min([first, *(id_ for entry in self.parsed([(text,)]) if entry.event == wrong.event)])
        if first > in_force.last_event:
            return in_force
        guide = self._saved(schedules.last_row_before(self.source.connection, first))
        db.execute("UPDATE trains SET gone = NULL, run = NULL WHERE gone > ?", (guide.now if guide else -1,))
        self._lapse(db, now, guide)
        return guide

    def ended_since(self, moment: int, now: int) -> dict[str, tuple[Record, Run]]:
        """The trains that have been found gone since then, with their times."""
        with self.database.transaction(write=False) as db:
            trains = self.amended(now)[1]
            rows = db.execute("SELECT id, run FROM trains WHERE gone >= ? AND run IS NOT NULL", (moment,)).fetchall()
            return {id_: (self.record(trains[id_], now), Run(*json.loads(run))) for id_, run in rows if id_ in trains}

    def _take_in(self, db: Connection, now: int, in_force: Saved | None) -> None:
        """Mark the events that count by now as seen, and bring their trains into play."""
        if now < (setting(db, "clock") or 0):
            db.execute("UPDATE events SET seen = NULL WHERE seen > ?", (now,))
            db.execute("UPDATE trains SET gone = NULL, run = NULL WHERE gone > ?", (now,))
        due = "seen IS NULL AND counts_from <= ?"
        query = f"SELECT DISTINCT train FROM events INDEXED BY events_waiting WHERE {due} AND train NOTNULL"
        self.widen_to(name for (name,) in db.execute(query, (now,)).fetchall())
        for entry in self.parsed(db.execute(f"SELECT data FROM events WHERE {due}", (now,)).fetchall()):
            event, names = entry.event, [entry.subject]
            if isinstance(event, Added):
                names = [event.train.id]
            elif isinstance(event, Ends | Starts):
                names = [event.train, event.becomes if isinstance(event, Ends) else None]
            elif entry.feed and isinstance(event, Forecast):  # on a train that is gone, it is an echo
                names = [name for name in names if name and self._is_to_come(event, now)]
            db.executemany("UPDATE trains SET gone = NULL WHERE id = ?", [(name,) for name in names if name])
            if isinstance(event, Moved) and not entry.withdraw:
                db.execute("UPDATE trains SET needed = ?1 WHERE id = ?2 AND needed > ?1", (now, event.train))
        db.execute(f"UPDATE events SET seen = ? WHERE {due}", (now, now))
        keep(db, "clock", now)
        keep(db, "last_cycle", time.time())
        self._lapse(db, now, in_force)

    def _is_to_come(self, forecast: Forecast, now: int) -> bool:
        return self.reader.names.trains[forecast.train].due + (forecast.delay or 0) > now

    def _lapse(self, db: Connection, now: int, plan: Saved | None) -> None:
        """A train of a day that has gone out of view will not enter any more."""
        if calendar := self.calendar():
            query = "SELECT id FROM trains INDEXED BY trains_open WHERE gone IS NULL AND needed < ? AND day < ?"
            old = db.execute(query, (now - DAY // 2, days_around(calendar, now).start)).fetchall()
            entered = {id_ for id_, run in plan.runs.items() if run.past} if plan else set()
            db.executemany(
                "UPDATE trains SET gone = ? WHERE id = ?", [(now, id_) for (id_,) in old if id_ not in entered]
            )

    def retire(self, now: int, runs: Mapping[str, Run | None]) -> None:
        """Take trains out of later cycles. A later report on one brings it back."""
        if runs:
            with self.database.transaction(write=True) as db:
                _retire(db, now, runs)

    def save_schedule(self, saved: Saved, gone: Mapping[str, Run | None]) -> bool:
        """The paper's SaveSchedule. False if another loop has saved one since this was begun."""
        with self.database.transaction(write=True) as db:
            if not schedules.save(db, saved):
                return False
            _retire(db, saved.now, gone)
            return True

    def in_force(self) -> tuple[Saved | None, Saved | None]:
        """The schedule in force, and the last rescheduling, which is a failure if that schedule is out of date."""
        with self.database.transaction(write=False) as db:
            self._now()
            return self._in_force(db)

    def _in_force(self, db: Connection) -> tuple[Saved | None, Saved | None]:
        latest = self._saved(schedules.last_row(db, "TRUE"))
        return self._saved(schedules.last_row(db, "value IS NOT NULL")) if latest and latest.failure else latest, latest

    def schedule(self, number: int) -> Saved | None:
        """None if there is none, or it has been pruned."""
        with self.database.transaction(write=False) as db:
            return self._saved(schedules.last_row(db, "id = ?", number))

    def _saved(self, row: Any) -> Saved | None:
        def timetable(trains: Iterable[str]) -> Scenario:
            self.widen_to(trains)
            return self.amended_by(self._amendments_at(row[1], row[-1]))[0]

        return row and Saved.from_row(row, timetable)

    def _amendments_at(self, now: int, last_event: int) -> list[Event]:
        return in_effect(self.entries(None, last_event), now)

    def history(self) -> list[dict[str, Any]]:
        """Every rescheduling, oldest first, without its times."""
        with self.database.transaction(write=False) as db:
            return schedules.history(db)

    def whole_day(self, saved: Saved) -> Saved:
        """A schedule together with the trains that were gone when it was made, on its own day."""
        with self.database.transaction(write=False) as db:
            calendar = self.calendar()
            since = calendar.offset(calendar.number_at(saved.now)) if calendar else 0
            rows = db.execute("SELECT id, run FROM trains WHERE run IS NOT NULL AND gone >= ?", (since,)).fetchall()
        runs = {id_: Run(*json.loads(run)) for id_, run in rows}
        return saved.with_ended({id_: run for id_, run in runs.items() if since <= run.times[-1] <= saved.now})

    def last_report_counts_from(self) -> int:
        with self.database.transaction(write=False) as db:
            return db.execute("SELECT coalesce(max(counts_from), 0) FROM events").fetchone()[0]


def _has_correction(db: Connection, since: int) -> bool:
    return db.execute("SELECT 1 FROM events WHERE id > ? AND instr(data, 'correct')", (since,)).fetchone() is not None


def _fill(database: Database, scenario: Scenario, needed: Mapping[str, int]) -> None:
    try:
        database.prepare(new=True)
        with database.transaction(write=True) as db:
            for statement in SCHEMA:
                db.execute(statement)
            db.execute("INSERT INTO scenario VALUES (?)", (json.dumps(scenario_data(scenario)),))
            db.executemany("INSERT INTO trains (id, needed) VALUES (?, ?)", needed.items())
            keep(db, "objective", scenario.objective)
    finally:
        database.connection.close()


def _retire(db: Connection, now: int, runs: Mapping[str, Run | None]) -> None:
    rows = [(now, json.dumps(run) if run else None, id_) for id_, run in runs.items()]
    db.executemany("UPDATE trains SET gone = coalesce(gone, ?), run = ? WHERE id = ?", rows)
