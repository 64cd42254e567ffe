"""The paper's DB: the network, the timetable, the events and every schedule, in one SQLite file."""

import json
import os
import sqlite3
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from sqlite3 import Connection
from typing import Any, Self

from timerec.dispatch.situation.log import Log, in_effect, standing
from timerec.dispatch.situation.record import Record
from timerec.errors import InputError
from timerec.formats.events.reader import entry_data
from timerec.formats.scenario.document import parse_scenario, scenario_data
from timerec.live.database import SCHEMA, Database, StoreError
from timerec.live.saved import Run, Saved
from timerec.railway.events import Added, Ends, Entry, Event, Moved, Starts
from timerec.railway.objectives import select_model
from timerec.railway.scenario import Scenario
from timerec.railway.special import Meet, Pairing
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


class Store(Log):
    """An open live database. Any number of processes may use one at the same time."""

    def __init__(self, path: str | os.PathLike[str], *, wait: float = WAIT) -> None:
        self.database = Database(Path(path), wait)
        try:
            self.database.prepare(new=False)
            with self.database.transaction(write=False) as db:
                (text,) = db.execute("SELECT data FROM scenario").fetchone()
            super().__init__(parse_scenario(json.loads(text), str(path)))
        except BaseException:
            self.close()
            raise
        self._read: dict[str, Entry] = {}

    @classmethod
    def create(cls, path: str | os.PathLike[str], scenario: Scenario, events: Iterable[object] = ()) -> Self:
        """Make a new database. An existing file is never touched."""
        path = Path(path)
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            raise StoreError(f"{path}: exists already, and is never overwritten; choose another name") from None
        except OSError as error:
            raise StoreError(f"{path}: cannot be created: {error.strerror}") from None
        try:
            _fill(Database(path, WAIT), scenario)
            with cls(path) as store:
                store.warn = lambda message: None  # whoever has read the events has been warned
                for data in events:
                    store.report(data)
        except BaseException:
            path.unlink()
            raise
        return cls(path)

    @classmethod
    def copy_of(cls, path: str | os.PathLike[str]) -> Self:
        """The database as it is now, in memory: what is done to the copy leaves no trace, and holds up nobody."""
        store, copy = cls(path), sqlite3.connect(":memory:", isolation_level=None)
        with closing(store.database.connection) as original, store.database.transaction(write=False):
            original.backup(copy)
        store.database.connection = copy
        return store

    def close(self) -> None:
        self.database.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def entries(self, subject: str | None, last: int = 2**62) -> list[Entry]:
        query = "SELECT data FROM events WHERE train IS ? AND id <= ? ORDER BY id"
        return self._parsed(self.database.connection.execute(query, (subject, last)).fetchall())

    def _parsed(self, rows: Iterable[tuple[str]]) -> list[Entry]:
        entries = []
        for (text,) in rows:
            try:
                entry = self._read.get(text) or self._read.setdefault(text, self.reader.read(json.loads(text)))
            except InputError:  # it was about an extra train that has been replaced by another
                continue
            self.learn(entry)
            entries.append(entry)
        return entries

    def append(self, entry: Entry) -> None:
        db, row = self.database.connection, (entry.subject, json.dumps(entry_data(entry)), entry.counts_from)
        db.execute("INSERT INTO events (train, data, counts_from) VALUES (?, ?, ?)", row)
        if entry.subject is None:
            query = "INSERT INTO trains (id, needed) VALUES (?1, ?2) ON CONFLICT (id) DO UPDATE SET needed = ?2"
            db.executemany(f"{query} WHERE ?2 < needed", _needed(self.amended()[0]).items())

    def report(self, data: object) -> bool:
        """Store an event, given in its JSON form. False if it was known already; InputError if it is refused."""
        with self.database.transaction(write=True) as db:
            return self.admit(data, _setting(db, "clock"))

    def report_all(self, events: Iterable[object]) -> list[bool | InputError]:
        """Store many events in one transaction; bytes are a JSON line. For each: what `report` returns or raises."""
        outcomes: list[bool | InputError] = []
        with self.database.transaction(write=True) as db:
            now = _setting(db, "clock")
            for data in events:
                try:
                    outcomes.append(self.admit(data, now))
                except InputError as error:
                    outcomes.append(error)
        return outcomes

    def report_together(self, events: Iterable[object], now: int | None) -> list[bool]:
        """Store all of the events or, if one is refused, none."""
        with self.database.transaction(write=True):
            return [self.admit(data, now) for data in events]

    def latest_events(self, most: int) -> list[Entry]:
        """The newest first: every amendment that stands, and so many of the latest reports."""
        with self.database.transaction(write=False) as db:
            query = "SELECT data FROM events WHERE train IS NULL OR id IN ({}) ORDER BY id"
            reports = "SELECT id FROM events WHERE train IS NOT NULL AND counts_from <= ? ORDER BY id DESC LIMIT ?"
            rows = db.execute(query.format(reports), (_setting(db, "clock") or 0, most)).fetchall()
            return standing(self._parsed(rows))[::-1]

    def last_numbers(self) -> tuple[int, int]:
        """Those of the last event and of the last rescheduling."""
        with self.database.transaction(write=False) as db:
            query = "SELECT (SELECT coalesce(max(id), 0) FROM events), (SELECT coalesce(max(id), 0) FROM schedules)"
            return db.execute(query).fetchone()

    def reports(self) -> Iterator[dict[str, Any]]:
        """The recorded day. An event without a moment of its own has the one at which the loop took it in."""
        with self.database.transaction(write=False) as db:
            rows = db.execute("SELECT data, seen FROM events ORDER BY id").fetchall()
        for text, seen in rows:
            data = json.loads(text)
            has_moment = "at" in data or ("time" in data and data.keys().isdisjoint(("correct", "withdraw")))
            yield data if has_moment or seen is None else data | {"at": seen}

    def unchecked(self, now: int = 2**62) -> int:
        """How many events that count by `now` no cycle has taken in yet."""
        with self.database.transaction(write=False) as db:
            query = "SELECT count(*) FROM events WHERE seen IS NULL AND counts_from <= ?"
            return db.execute(query, (now,)).fetchone()[0]

    def setting(self, name: str) -> Any:
        with self.database.transaction(write=False) as db:
            return _setting(db, name)

    def keep_setting(self, name: str, value: str | float) -> None:
        with self.database.transaction(write=True) as db:
            _set(db, name, value)

    def change_setting(self, name: str, change: Callable[[Any], str]) -> None:
        """No other process comes between the reading and the writing."""
        with self.database.transaction(write=True) as db:
            _set(db, name, change(_setting(db, name)))

    def choose_objective(self, name: str) -> None:
        self.keep_setting("objective", select_model(name).name)

    def snapshot(self, now: int, horizon: int) -> Snapshot:
        """Move the store's clock to `now`, and read what a cycle needs."""
        with self.database.transaction(write=True) as db:
            timetable, trains = self.amended(now)
            self._take_in(db, now)
            in_force, latest = self._in_force(db)
            guide = self._guide(db, in_force, now) if in_force else None
            query = "SELECT id, run FROM trains INDEXED BY trains_open WHERE gone IS NULL AND needed <= ?"
            open_trains = db.execute(query, (now + horizon,)).fetchall()
            query = "SELECT id FROM trains WHERE needed <= ? ORDER BY needed DESC LIMIT ?"
            recent = db.execute(query, (now, RECENT)).fetchall()
            records = {
                id_: self.record(trains[id_], now) if id_ in trains else Record(cancelled=True)
                for id_ in {row[0] for row in (*open_trains, *recent)}
            }
            returned = {id_: Run(*json.loads(run)) for id_, run in open_trains if run}
            return Snapshot(
                now,
                _setting(db, "objective"),
                timetable.cancelling(self._cancelled(db, trains, now)),
                records={id_: records[id_] for id_, _ in open_trains},
                recent={id_: records[id_] for (id_,) in recent},
                plans=returned | (guide.runs if guide else {}),
                in_force=in_force,
                latest=latest,
                last_event=db.execute("SELECT coalesce(max(id), 0) FROM events").fetchone()[0],
                amendments=self.amendments(now),
                amendments_in_force=self._amendments_at(in_force.now, in_force.last_event) if in_force else [],
                moved_on=guide.result.moved_on if guide and not _has_correction(db, guide.last_event) else (),
            )

    def _cancelled(self, db: Connection, trains: Mapping[str, Train], now: int) -> list[str]:
        open_or_unrun = "SELECT id FROM trains WHERE gone IS NULL OR run IS NULL"
        query = f"SELECT DISTINCT train FROM events WHERE train IN ({open_or_unrun}) AND instr(data, 'cancelled')"
        names = [name for (name,) in db.execute(query)]
        return [name for name in names if name in trains and self.record(trains[name], now).cancelled]

    def _guide(self, db: Connection, in_force: Saved, now: int) -> Saved | None:
        """The schedule in force; or, if it rests on an event that has been withdrawn since, the last before that."""
        query = "SELECT data FROM events WHERE id > ? AND counts_from <= ? AND instr(data, 'withdraw')"
        first = in_force.last_event + 1
        for wrong in (e for e in self._parsed(db.execute(query, (in_force.last_event, now)).fetchall()) if e.withdraw):
            for id_, text in db.execute("SELECT id, data FROM events WHERE train IS ?", (wrong.subject,)).fetchall():
                first = min([first, *(id_ for entry in self._parsed([(text,)]) if entry.event == wrong.event)])
        if first > in_force.last_event:
            return in_force
        guide = self._last_schedule(db, "value IS NOT NULL AND last_event < ?", first)
        db.execute("UPDATE trains SET gone = NULL, run = NULL WHERE gone > ?", (guide.now if guide else -1,))
        return guide

    def ended_since(self, moment: int, now: int) -> dict[str, tuple[Record, Run]]:
        """The trains that have been found gone since then, with their times."""
        with self.database.transaction(write=False) as db:
            trains = self.amended(now)[1]
            rows = db.execute("SELECT id, run FROM trains WHERE gone >= ? AND run IS NOT NULL", (moment,)).fetchall()
            return {id_: (self.record(trains[id_], now), Run(*json.loads(run))) for id_, run in rows if id_ in trains}

    def _take_in(self, db: Connection, now: int) -> None:
        """Mark the events that count by now as seen, and bring their trains into play."""
        if now < (_setting(db, "clock") or 0):
            db.execute("UPDATE events SET seen = NULL WHERE seen > ?", (now,))
            db.execute("UPDATE trains SET gone = NULL, run = NULL WHERE gone > ?", (now,))
        due = "seen IS NULL AND counts_from <= ?"
        for entry in self._parsed(db.execute(f"SELECT data FROM events WHERE {due}", (now,)).fetchall()):
            event, names = entry.event, [entry.subject]
            if isinstance(event, Added):
                names = [event.train.id]
            elif isinstance(event, Ends | Starts):
                names = [event.train, event.becomes if isinstance(event, Ends) else None]
            db.executemany("UPDATE trains SET gone = NULL WHERE id = ?", [(name,) for name in names if name])
            if isinstance(event, Moved) and not entry.withdraw:
                db.execute("UPDATE trains SET needed = ?1 WHERE id = ?2 AND needed > ?1", (now, event.train))
        db.execute(f"UPDATE events SET seen = ? WHERE {due}", (now, now))
        _set(db, "clock", now)
        _set(db, "last_cycle", time.time())

    def retire(self, now: int, runs: Mapping[str, Run | None]) -> None:
        """Take trains out of later cycles. A later report on one brings it back."""
        if runs:
            with self.database.transaction(write=True) as db:
                _retire(db, now, runs)

    def save_schedule(self, saved: Saved, gone: Mapping[str, Run | None]) -> bool:
        """The paper's SaveSchedule. False if another loop has saved one since this was begun."""
        with self.database.transaction(write=True) as db:
            query = "INSERT INTO schedules VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO NOTHING"
            if not db.execute(query, saved.row()).rowcount:
                return False
            _retire(db, saved.now, gone)
            return True

    def in_force(self) -> tuple[Saved | None, Saved | None]:
        """The schedule in force, and the last rescheduling, which is a failure if that schedule is out of date."""
        with self.database.transaction(write=False) as db:
            return self._in_force(db)

    def _in_force(self, db: Connection) -> tuple[Saved | None, Saved | None]:
        latest = self._last_schedule(db, "TRUE")
        return self._last_schedule(db, "value IS NOT NULL") if latest and latest.failure else latest, latest

    def schedule(self, number: int) -> Saved | None:
        with self.database.transaction(write=False) as db:
            return self._last_schedule(db, "id = ?", number)

    def _last_schedule(self, db: Connection, condition: str, *values: int) -> Saved | None:
        row = db.execute(f"SELECT * FROM schedules WHERE {condition} ORDER BY id DESC LIMIT 1", values).fetchone()
        return row and Saved.from_row(row, self.amended_by(self._amendments_at(row[1], row[-1]))[0])

    def _amendments_at(self, now: int, last_event: int) -> list[Event]:
        return in_effect(self.entries(None, last_event), now)

    def history(self) -> list[dict[str, Any]]:
        """Every rescheduling, oldest first, without its times."""
        keys = "schedule", "now", "cause", "objective", "status", "value", "failure"
        with self.database.transaction(write=False) as db:
            rows = db.execute(f"SELECT id, {', '.join(keys[1:])} FROM schedules ORDER BY id")
            return [dict(zip(keys, row, strict=True)) for row in rows]

    def whole_day(self, saved: Saved) -> Saved:
        """A schedule together with the trains that were gone when it was made."""
        with self.database.transaction(write=False) as db:
            rows = db.execute("SELECT id, run FROM trains WHERE run IS NOT NULL").fetchall()
        runs = {id_: Run(*json.loads(run)) for id_, run in rows}
        return saved.with_ended({id_: run for id_, run in runs.items() if run.times[-1] <= saved.now})

    def last_report_counts_from(self) -> int:
        with self.database.transaction(write=False) as db:
            return db.execute("SELECT coalesce(max(counts_from), 0) FROM events").fetchone()[0]


def _has_correction(db: Connection, since: int) -> bool:
    return db.execute("SELECT 1 FROM events WHERE id > ? AND instr(data, 'correct')", (since,)).fetchone() is not None


def _fill(database: Database, scenario: Scenario) -> None:
    try:
        database.prepare(new=True)
        with database.transaction(write=True) as db:
            for statement in SCHEMA:
                db.execute(statement)
            db.execute("INSERT INTO scenario VALUES (?)", (json.dumps(scenario_data(scenario)),))
            db.executemany("INSERT INTO trains (id, needed) VALUES (?, ?)", _needed(scenario).items())
            _set(db, "objective", scenario.objective)
    finally:
        database.connection.close()


def _needed(scenario: Scenario) -> dict[str, int]:
    """When each train is first needed: at its entry, or with the first train that must wait for it."""
    needed = {train.id: train.entry for train in scenario.trains}
    awaited: dict[str, list[str]] = {id_: [] for id_ in needed}
    for rule in scenario.special:
        if isinstance(rule, Pairing):
            awaited[rule.trains[1]].append(rule.trains[0])
        if isinstance(rule, Meet):
            awaited[rule.trains[0]].append(rule.trains[1])
    stack = sorted(needed, key=needed.__getitem__, reverse=True)
    while stack:
        train = stack.pop()
        for other in awaited[train]:
            if needed[other] > needed[train]:
                needed[other] = needed[train]
                stack.append(other)
    return needed


def _retire(db: Connection, now: int, runs: Mapping[str, Run | None]) -> None:
    rows = [(now, json.dumps(run) if run else None, id_) for id_, run in runs.items()]
    db.executemany("UPDATE trains SET gone = coalesce(gone, ?), run = ? WHERE id = ?", rows)


def _setting(db: Connection, name: str) -> Any:
    row = db.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()
    return row and row[0]


def _set(db: Connection, name: str, value: str | float) -> None:
    db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, value))
