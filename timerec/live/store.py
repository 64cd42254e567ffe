"""The paper's DB: the network, the timetable, the reports and every schedule, in one SQLite file."""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import astuple, dataclass, replace
from pathlib import Path
from sqlite3 import Connection
from typing import Any, Self

from timerec.errors import InputError
from timerec.formats.scenario.document import parse_scenario, scenario_data
from timerec.live.database import SCHEMA, Database, StoreError
from timerec.live.record import Record, closures_after
from timerec.live.reports import Report, ReportReader
from timerec.live.saved import Run, Saved
from timerec.railway.objectives import select_model
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Meet, Turnaround

WAIT = 5.0
"""Seconds to wait for another writer."""
RECENT = 20
"""This many of the latest trains show how closely the line is reported."""

_REPORT = "kind, train, resource, step, time, until, at"


@dataclass(frozen=True, slots=True)
class Snapshot:
    """What the store holds at one moment, for the trains that matter then."""

    now: int
    objective: str
    records: dict[str, Record]
    """The trains up to the horizon that are not gone."""
    recent: dict[str, Record]
    plans: dict[str, Run]
    """The times that each train was last given."""
    closures: tuple[Closure, ...]
    in_force: Saved | None
    latest: Saved | None
    """The last rescheduling: the schedule in force, or a failure since."""


class Store:
    """An open live database. Any number of processes may use one at the same time."""

    def __init__(self, path: str | os.PathLike[str], *, wait: float = WAIT) -> None:
        self.database = Database(Path(path), wait)
        try:
            self.database.prepare(new=False)
            with self.database.transaction(write=False) as db:
                (text,) = db.execute("SELECT data FROM scenario").fetchone()
            self.scenario = parse_scenario(json.loads(text), str(path))
        except BaseException:
            self.close()
            raise
        self._reader = ReportReader(self.scenario)
        self.trains = self._reader.trains
        self._closures = [rule for rule in self.scenario.special if isinstance(rule, Closure)]

    @classmethod
    def create(cls, path: str | os.PathLike[str], scenario: Scenario) -> Self:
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
        except BaseException:
            path.unlink()
            raise
        return cls(path)

    def close(self) -> None:
        self.database.connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def report(self, data: object) -> bool:
        """Store a report, given in its JSON form. False if it was known already; InputError if it is refused."""
        with self.database.transaction(write=True) as db:
            return self._add(db, data)

    def report_all(self, reports: Iterable[object]) -> list[bool | InputError]:
        """Store many reports in one transaction; bytes are a JSON line. For each: what `report` returns or raises."""
        outcomes: list[bool | InputError] = []
        with self.database.transaction(write=True) as db:
            for data in reports:
                try:
                    outcomes.append(self._add(db, data))
                except InputError as error:
                    outcomes.append(error)
        return outcomes

    def _add(self, db: Connection, data: object) -> bool:
        return sum(self._add_one(db, report) for report in self._reader.read(data)) > 0

    def _add_one(self, db: Connection, given: Report) -> bool:
        earlier = _reports(db, given.train)
        report: Report | None = given
        if given.train is not None:
            report = Record.of(earlier).admit(self.trains[given.train], given)
        elif set(closures_after(self._closures, [*earlier, given])) == set(closures_after(self._closures, earlier)):
            report = None
        if report is None or (report.at is not None and report in earlier):
            return False
        row = (*astuple(report), report.counts_from)
        db.execute(f"INSERT INTO reports ({_REPORT}, counts_from) VALUES (?, ?, ?, ?, ?, ?, ?, ?)", row)
        return True

    def reports(self) -> Iterator[Report]:
        """The recorded day. A report without a moment of its own has the one at which the loop took it in."""
        with self.database.transaction(write=False) as db:
            rows = db.execute(f"SELECT {_REPORT}, seen FROM reports ORDER BY id").fetchall()
        for *columns, seen in rows:
            report = Report(*columns)
            yield report if report.kind == "moved" or report.at is not None else replace(report, at=seen)

    def setting(self, name: str) -> Any:
        with self.database.transaction(write=False) as db:
            return _setting(db, name)

    def keep_setting(self, name: str, value: str | float) -> None:
        with self.database.transaction(write=True) as db:
            _set(db, name, value)

    def choose_objective(self, name: str) -> None:
        self.keep_setting("objective", select_model(name).name)

    def snapshot(self, now: int, horizon: int) -> Snapshot:
        """Move the store's clock to `now`, and read what a cycle needs."""
        with self.database.transaction(write=True) as db:
            _take_in(db, now)
            query = "SELECT id, run FROM trains INDEXED BY trains_open WHERE gone IS NULL AND needed <= ?"
            open_trains = db.execute(query, (now + horizon,)).fetchall()
            query = "SELECT id FROM trains WHERE needed <= ? ORDER BY needed DESC LIMIT ?"
            recent = db.execute(query, (now, RECENT)).fetchall()
            records = {row[0]: Record.of(_reports(db, row[0], seen=True)) for row in (*open_trains, *recent)}
            closures = closures_after(self._closures, _reports(db, None, seen=True))
            in_force, latest = _in_force(db)
            returned = {id_: Run(*json.loads(run)) for id_, run in open_trains if run}
            return Snapshot(
                now,
                _setting(db, "objective"),
                records={id_: records[id_] for id_, _ in open_trains},
                recent={id_: records[id_] for (id_,) in recent},
                plans=returned | (in_force.runs if in_force else {}),
                closures=tuple(closure for closure in closures if closure.end >= now),
                in_force=in_force,
                latest=latest,
            )

    def retire(self, now: int, runs: Mapping[str, Run | None]) -> None:
        """Take trains out of later cycles. A later report on one brings it back."""
        if runs:
            with self.database.transaction(write=True) as db:
                _retire(db, now, runs)

    def save_schedule(self, saved: Saved, gone: Mapping[str, Run | None]) -> bool:
        """The paper's SaveSchedule. False if another loop has saved one since this was begun."""
        with self.database.transaction(write=True) as db:
            query = "INSERT INTO schedules VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO NOTHING"
            if not db.execute(query, saved.row()).rowcount:
                return False
            _retire(db, saved.now, gone)
            return True

    def in_force(self) -> tuple[Saved | None, Saved | None]:
        """The schedule in force, and the last rescheduling, which is a failure if that schedule is out of date."""
        with self.database.transaction(write=False) as db:
            return _in_force(db)

    def schedule(self, number: int) -> Saved | None:
        with self.database.transaction(write=False) as db:
            return _last_schedule(db, "id = ?", number)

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
        return saved.with_ended(self.scenario, {id_: run for id_, run in runs.items() if run.times[-1] <= saved.now})

    def last_report_counts_from(self) -> int:
        with self.database.transaction(write=False) as db:
            return db.execute("SELECT coalesce(max(counts_from), 0) FROM reports").fetchone()[0]


def _fill(database: Database, scenario: Scenario) -> None:
    try:
        database.prepare(new=True)
        with database.transaction(write=True) as db:
            for statement in SCHEMA:
                db.execute(statement)
            db.execute("INSERT INTO scenario VALUES (?)", (json.dumps(scenario_data(scenario)),))
            db.executemany("INSERT INTO trains (id, needed) VALUES (?, ?)", _needed(scenario).items())
            _set(db, "objective", "total-delay")
    finally:
        database.connection.close()


def _needed(scenario: Scenario) -> dict[str, int]:
    """When each train is first needed: at its entry, or with the first train that must wait for it."""
    needed = {train.id: train.entry for train in scenario.trains}
    awaited: dict[str, list[str]] = {id_: [] for id_ in needed}
    for rule in scenario.special:
        if isinstance(rule, Meet | Turnaround):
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


def _take_in(db: Connection, now: int) -> None:
    """Mark the reports that count by now as seen, and bring their trains into play."""
    if now < (_setting(db, "clock") or 0):
        db.execute("UPDATE reports SET seen = NULL WHERE seen > ?", (now,))
        db.execute("UPDATE trains SET gone = NULL, run = NULL WHERE gone > ?", (now,))
    due = "seen IS NULL AND counts_from <= :now"
    db.execute(f"UPDATE trains SET gone = NULL WHERE id IN (SELECT train FROM reports WHERE {due})", {"now": now})
    moved = f"SELECT train FROM reports WHERE {due} AND kind IN ('moved', 'corrected')"
    db.execute(f"UPDATE trains SET needed = min(needed, :now) WHERE id IN ({moved})", {"now": now})
    db.execute(f"UPDATE reports SET seen = :now WHERE {due}", {"now": now})
    _set(db, "clock", now)


def _retire(db: Connection, now: int, runs: Mapping[str, Run | None]) -> None:
    rows = [(now, json.dumps(run) if run else None, id_) for id_, run in runs.items()]
    db.executemany("UPDATE trains SET gone = ?, run = ? WHERE id = ?", rows)


def _reports(db: Connection, train: str | None, *, seen: bool = False) -> list[Report]:
    """A train's reports in the order of their arrival; for None, those on closures."""
    query = f"SELECT {_REPORT} FROM reports WHERE train IS ? {'AND seen IS NOT NULL' if seen else ''} ORDER BY id"
    return [Report(*row) for row in db.execute(query, (train,))]


def _in_force(db: Connection) -> tuple[Saved | None, Saved | None]:
    latest = _last_schedule(db, "TRUE")
    return _last_schedule(db, "value IS NOT NULL") if latest and latest.failure else latest, latest


def _last_schedule(db: Connection, condition: str, *values: int) -> Saved | None:
    row = db.execute(f"SELECT * FROM schedules WHERE {condition} ORDER BY id DESC LIMIT 1", values).fetchone()
    return row and Saved.from_row(row)


def _setting(db: Connection, name: str) -> Any:
    row = db.execute("SELECT value FROM settings WHERE name = ?", (name,)).fetchone()
    return row and row[0]


def _set(db: Connection, name: str, value: str | float) -> None:
    db.execute("INSERT OR REPLACE INTO settings VALUES (?, ?)", (name, value))
