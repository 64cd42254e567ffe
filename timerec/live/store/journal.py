"""The events of a few service days, and the gate for new ones."""

import json
import sqlite3
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

from timerec.clock import NEVER
from timerec.errors import InputError
from timerec.formats.events.reader import entry_data
from timerec.live.faults import log_fault, log_of
from timerec.live.service_days import needed_from
from timerec.live.store.database import Database, event_columns, numbers, setting
from timerec.live.store.overdue import RUNS, entry_meant, name_in, recent_runs
from timerec.live.store.saved import Saved
from timerec.live.store.timetables import REMEMBERED, DaysInView, Timetables, need
from timerec.railway.events import Added, Closed, Ends, Entry, PlanChange, Reopened
from timerec.railway.trains import Train
from timerec.situation.log import Log, standing

ANY_DAY = -1
"""For an event on track, which may last for days."""
_FLEETING = 120
"""A feed's forecast that has stood for fewer seconds is not kept."""
_CACHED = 5_000
"""How many events a journal keeps in their parsed form."""


class Journals:
    """Opens the journal of any days. All methods run inside a transaction."""

    def __init__(
        self,
        database: Database,
        timetables: Timetables,
        warn: Callable[[str], None],
        in_force: Callable[[], Saved | None],
        fetch_reports: Callable[[str], None] = lambda train: None,
    ) -> None:
        """A copy that lacks some trains' reports gets them by `fetch_reports`."""
        self.database, self.timetables, self.warn, self.fetch_reports = database, timetables, warn, fetch_reports
        self.in_force = in_force
        self._of_window = lru_cache(REMEMBERED)(lambda window: Journal(self, window))

    def of_days(self, days: Iterable[int]) -> "Journal":
        return self._of_window(self.timetables.window(days))

    def at(self, now: int, ahead: int = 0) -> "Journal":
        return self.of_days(self.timetables.around(now, ahead))

    def day_of(self, train: str) -> int | None:
        for db in self.database.connections:
            if row := db.execute("SELECT day FROM trains WHERE id = ?", (train,)).fetchone():
                return row[0]
        return None


class Journal(Log):
    """Its days never change: for others, ask it for a wider journal. All methods run inside a transaction."""

    def __init__(self, journals: Journals, window: DaysInView) -> None:
        self._journals, self._db, self.window = journals, journals.database.connection, window
        self._read: dict[str, Entry] = {}
        super().__init__(window.timetable, journals.warn)
        self.entries(None)  # so that the reader has seen every extra train

    def with_days(self, days: Iterable[int]) -> "Journal":
        wider = self.window.days.union(days)
        return self if wider == self.window.days else self._journals.of_days(wider)

    def with_trains(self, trains: Iterable[str]) -> "Journal":
        days = (self._journals.day_of(name) for name in trains if name not in self.reader.names.trains)
        return self.with_days(day for day in days if day is not None)

    def for_event(self, data: object, now: int | None) -> "Journal":
        """With the days that an event may be about: its date, or those of its train's nearest and recent runs."""
        calendar = self.timetable.service_day
        if not (calendar and calendar.dated and isinstance(data, Mapping)):
            return self
        if isinstance(plan := data.get("plan"), list) and plan and "date" not in data:
            journal = self
            for item in (item for item in plan if isinstance(item, Mapping) and "plan" not in item):
                journal = journal.for_event(item, now)
            return journal
        if day := self.reader.date_of(data):
            number = (day - calendar.date).days
            return self.with_days([number]) if 0 <= number <= self._journals.timetables.last_day() else self
        near = data["at"] if type(data.get("at")) is int and abs(data["at"]) < NEVER else now or 0
        nearest = f"SELECT day FROM trains WHERE {RUNS} ORDER BY abs(needed - :near) LIMIT 1"
        source = self._journals.database.source.connection
        days = [day for (day,) in source.execute(nearest, {"name": name_in(data), "near": near})]
        return self.with_days([*days, *(run.day for run in recent_runs(source, data, now or 0))])

    def read(self, data: object, now: int | None) -> Entry:
        """The event as `admit` would take it."""
        return entry_meant(self._journals.database.source.connection, self, self._journals.in_force, data, now)

    def admit(self, data: object, now: int | None = None) -> bool:
        """An event that TimeRec fails on is refused. A withdrawal is taken even then, as it may mend the fault."""
        self._db.execute("SAVEPOINT event")
        try:
            news = self.enter(self.read(data, now), now)
        except sqlite3.Error:
            raise
        except Exception as error:
            self._db.execute("ROLLBACK TO event")
            if isinstance(error, InputError):
                raise
            path = self._journals.database.path
            log_fault(path, error)
            if not (isinstance(data, Mapping) and data.get("withdraw")) or "plan" in data:
                message = f"TimeRec has failed while taking it in; the details are in {log_of(path).name}"
                raise InputError(message) from error
            entry = self._withdrawal(data, now)
            news = bool(self._withdrawn_by(entry))
            if news:
                self._insert(entry)
        finally:
            if self._db.in_transaction:  # a full disk may have ended it
                self._db.execute("RELEASE event")
        return news

    def _withdrawal(self, data: object, now: int | None) -> Entry:
        """After a fault, which may recur in finding the run that is meant. Then it is for the nearest."""
        try:
            return self.read(data, now)
        except Exception:
            return self.reader.read(data, now)

    def step_by_the_clock(self, train: Train, now: int) -> int:
        """By the schedule in force, or else as if the train were alone. Writers must not wait for a search."""
        times: Sequence[int] = self.times_alone(train, now)
        if not times or times[1] >= now:
            return -1
        saved = self._journals.in_force()
        if saved and train.id in saved.runs:
            scheduled = next(each for each in saved.timetable.trains if each.id == train.id)
            if scheduled.route[0].id == train.route[0].id:  # or else the run counts other steps
                times = saved.runs[train.id].times[: len(train.route) + 1]
        return bisect_left(times, now) - 1

    def taken_in_at(self, amendment: Entry) -> int | None:
        if amendment.at is not None:
            return amendment.at
        ids = [id_ for id_, entry in self._numbered(None) if entry == amendment]
        query = f"SELECT min(seen) FROM events WHERE id IN ({numbers(ids)}) AND withdrawn_by IS NULL"
        return self._db.execute(query).fetchone()[0]

    def entries(self, subject: str | None, last: int = 2**62) -> list[Entry]:
        return [entry for _, entry in self._numbered(subject, last)]

    def _numbered(self, subject: str | None, last: int = 2**62) -> list[tuple[int, Entry]]:
        if subject is None:
            query = f"SELECT id, data, plan FROM events INDEXED BY amendments WHERE {self.amendments_in_view}"
            rows = self._db.execute(f"{query} AND id <= ? ORDER BY id", (last,)).fetchall()
        else:
            self._journals.fetch_reports(subject)
            query = "SELECT id, data, plan FROM events WHERE train = ? AND until IS NULL AND id <= ?"
            rows = self._db.execute(f"{query} ORDER BY id", (subject, last)).fetchall()
        parsed = ((id_, self.parse(text), plan) for id_, text, plan in rows)
        return [(id_, entry._replace(plan=plan) if plan else entry) for id_, entry, plan in parsed if entry]

    @property
    def amendments_in_view(self) -> str:
        """As a condition in SQL."""
        days = numbers({ANY_DAY, *self.window.days})
        return f"train IS NULL AND day IN ({days}) AND (until IS NULL OR until >= {self.window.start})"

    def parse(self, text: str) -> Entry | None:
        """None if its train is of another day, or was an extra one that has been replaced by another."""
        if text not in self._read:
            if len(self._read) > _CACHED:
                self._read.clear()
            try:
                self._read[text] = self.reader.read(json.loads(text))
            except InputError:
                return None
        self.reader.names.learn(self._read[text])
        return self._read[text]

    def parse_all(self, texts: Iterable[str]) -> list[Entry]:
        return [entry for entry in map(self.parse, texts) if entry]

    def append(self, entry: Entry) -> None:
        day = self._insert(entry)
        if entry.subject is None:
            journal = self if day == ANY_DAY else self.with_days([day])
            need(self._db, needed_from(journal.amended()[0]), day)

    def append_plan(self, entries: list[Entry]) -> None:
        (number,) = self._db.execute("SELECT coalesce(max(id), 0) + 1 FROM events").fetchone()
        days = [self._insert(entry._replace(plan=number)) for entry in entries]
        needed = needed_from(self.amended()[0])
        for entry, day in zip(entries, days, strict=True):
            if isinstance(entry.event, Ends) and entry.event.second in needed:
                need(self._db, {entry.event.second: needed[entry.event.second]}, day)
        need(self._db, needed, max(0, *days))

    def _insert(self, entry: Entry) -> int:
        """Return the day under which it is filed."""
        event, data, day = entry.event, entry_data(entry), self._day_of(entry)
        until = event.end if isinstance(event, Closed) and event.end < NEVER else None
        wrong = self._withdrawn_by(entry) if entry.withdraw else []
        row: dict[str, Any] = {"train": entry.subject, "data": json.dumps(data), "counts_from": entry.counts_from}
        row |= {"day": day, "until": until, "plan": entry.plan, **event_columns(data)}
        query = f"INSERT INTO events ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        id_ = self._db.execute(query, tuple(row.values())).lastrowid
        if wrong:
            was_wrong = not (entry.feed or entry.plan)  # a plan that is lifted has been in force until then
            query = f"UPDATE events SET withdrawn_by = ?, to_undo = ? WHERE id IN ({numbers(wrong)})"
            self._db.execute(f"{query} AND withdrawn_by IS NULL", (id_, was_wrong))
        return day

    def _withdrawn_by(self, withdrawal: Entry) -> list[int]:
        """The ids of the events that it takes back."""
        same = [(id_, entry) for id_, entry in self._numbered(withdrawal.subject) if entry.event == withdrawal.event]
        left = standing([*(entry for _, entry in same), withdrawal])
        return [id_ for id_, entry in same if not entry.withdraw and entry not in left]

    def _day_of(self, entry: Entry) -> int:
        event, calendar = entry.event, self._journals.timetables.calendar()
        if entry.subject is not None or isinstance(event, Closed | Reopened | PlanChange):
            return ANY_DAY
        if not isinstance(event, Added):
            train = self.reader.names.trains[event.train]
            return self._journals.day_of(train.part_of or train.id) or 0
        known = self._journals.day_of(event.train.id)
        if known is None and calendar:
            return max(0, calendar.number_at(event.train.enters))
        return known or 0

    def forget(self, entry: Entry) -> None:
        """The last row is never deleted, as its id would be given again."""
        own = "train = ?1 AND data = ?2 AND until IS NULL"
        values = entry.subject, json.dumps(entry_data(entry)), setting(self._db, "clock") or 0
        fleeting = f"(seen IS NULL OR seen > ?3 - {_FLEETING}) AND id < (SELECT max(id) FROM events)"
        self._db.execute(f"DELETE FROM events WHERE {own} AND {fleeting}", values)
        self._db.execute(f"UPDATE events SET until = ?3 + 1 WHERE {own}", values)
