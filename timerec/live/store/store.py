"""The paper's DB: the network, the timetable, the events and every schedule, in one SQLite file."""

import json
import os
from collections.abc import Iterable, Mapping
from copy import copy
from datetime import datetime
from pathlib import Path
from sqlite3 import Connection
from typing import Any, Self

from timerec.errors import InputError
from timerec.formats.scenario.document import scenario_data
from timerec.live.service_days import needed_from
from timerec.live.store import schedules
from timerec.live.store.copies import copy_rows, rows_of_the_moment
from timerec.live.store.database import SCHEMA, Database, StoreError, keep, setting
from timerec.live.store.journal import Journal, listed
from timerec.live.store.saved import Run, Saved
from timerec.live.store.snapshot import Snapshot, take_snapshot
from timerec.railway.days import ServiceDay
from timerec.railway.events import Entry
from timerec.railway.objectives import select_model
from timerec.railway.scenario import Scenario
from timerec.situation.record import Record

WAIT = 5.0
"""Seconds to wait for another writer."""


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
        with store.database.transaction(write=False):
            schedules.in_force(store)  # brings its trains into view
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

    def choose_objective(self, name: str) -> None:
        self.keep_setting("objective", select_model(name).name)

    def snapshot(self, now: int, horizon: int) -> Snapshot:
        with self.database.transaction(write=True) as db:
            return take_snapshot(self, db, now, horizon)

    def ended_since(self, moment: int, now: int) -> dict[str, tuple[Record, Run]]:
        """The trains that have been found gone since then, with their times."""
        with self.database.transaction(write=False) as db:
            trains = self.amended(now)[1]
            rows = db.execute("SELECT id, run FROM trains WHERE gone >= ? AND run IS NOT NULL", (moment,)).fetchall()
            return {id_: (self.record(trains[id_], now), Run(*json.loads(run))) for id_, run in rows if id_ in trains}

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
            back = "UPDATE trains SET gone = NULL, run = NULL WHERE id = ? AND gone NOTNULL"
            db.executemany(back, [(id_,) for id_ in saved.runs])  # a late report can show that one has not ended yet
            _retire(db, saved.now, gone)
            return True

    def in_force(self) -> tuple[Saved | None, Saved | None]:
        """The schedule in force, and the last rescheduling, which is a failure if that schedule is out of date."""
        with self.database.transaction(write=False):
            self._now()
            return schedules.in_force(self)

    def schedule(self, number: int) -> Saved | None:
        """None if there is none, or it has been pruned."""
        with self.database.transaction(write=False) as db:
            return schedules.saved_from(self, schedules.last_row(db, "id = ?", number))

    def history(self) -> list[dict[str, Any]]:
        """Every rescheduling, oldest first, without its times."""
        with self.database.transaction(write=False) as db:
            return schedules.history(db)

    def whole_day(self, saved: Saved) -> Saved:
        """A schedule together with the trains that were gone when it was made, on its own day."""
        with self.database.transaction(write=False) as db:
            calendar = self.calendar()
            since = calendar.offset(calendar.number_at(saved.now)) if calendar else 0
            # A new report takes a train's `gone` away before any schedule has the train again.
            query = "SELECT id, run FROM trains WHERE run IS NOT NULL AND (gone >= ? OR gone IS NULL)"
            rows = db.execute(query, (since,)).fetchall()
        runs = {id_: Run(*json.loads(run)) for id_, run in rows}
        return saved.with_ended({id_: run for id_, run in runs.items() if since <= run.times[-1] <= saved.now})

    def last_report_counts_from(self) -> int:
        with self.database.transaction(write=False) as db:
            return db.execute("SELECT coalesce(max(counts_from), 0) FROM events").fetchone()[0]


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
