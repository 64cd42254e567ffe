"""The paper's DB: the network, the timetable, the events and every schedule, in one SQLite file."""

import json
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import closing, contextmanager
from copy import copy
from pathlib import Path
from typing import Any, Self

from timerec.advice.alarms import NoScheduleFound
from timerec.clock import Clock
from timerec.errors import InputError
from timerec.formats.events.lines import json_line
from timerec.formats.scenario.document import scenario_data
from timerec.formats.text.time_of_day import warn
from timerec.live.service_days import needed_from
from timerec.live.store import event_lists, schedules, withdrawals
from timerec.live.store.copies import copy_for_trial, copy_rows
from timerec.live.store.database import SCHEMA, Database, StoreError, keep, setting
from timerec.live.store.event_lists import LoggedEvent
from timerec.live.store.feed_state import FeedState
from timerec.live.store.journal import Journal, Journals
from timerec.live.store.loop_state import LoopSetup, LoopState, StoredFault, loop_state
from timerec.live.store.saved import Saved, SavedRun
from timerec.live.store.snapshot import Snapshot, take_snapshot
from timerec.live.store.timetables import Timetables, need
from timerec.live.store.withdrawals import PastCycle, Progress, Undoing
from timerec.railway.days import ServiceDay
from timerec.railway.events import Entry, Event
from timerec.railway.objectives import select_model
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.situation.log import standing
from timerec.situation.record import Record

WAIT = 5.0
"""Seconds to wait for another writer."""


class Store:
    """An open live database. Any number of processes may use one at the same time."""

    def __init__(self, path: str | os.PathLike[str], *, wait: float = WAIT) -> None:
        self.warn: Callable[[str], None] = warn
        """Is told of events that are stored although they are unlikely."""
        database = Database(Path(path), wait)
        try:
            database.prepare(new=False)
            with database.transaction(write=False):
                self._timetables = Timetables(database)
        except BaseException:
            database.connection.close()
            raise
        self._use(database)

    def _use(self, database: Database, fetch_reports: Callable[[str], None] = lambda train: None) -> None:
        self.database = database
        self._journals = Journals(
            database,
            self._timetables,
            warn=lambda message: self.warn(message),
            in_force=lambda: self.in_force()[0],
            fetch_reports=fetch_reports,
        )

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
        store, fetched = cls(path), set[str]()
        with store.database.transaction(write=False):
            saved = store.in_force()[0]
            rows = copy_for_trial(store.database, store.journal().with_trains(saved.runs if saved else ()), store.now())

        def fetch_reports(train: str) -> None:
            if train not in fetched:
                fetched.add(train)
                copy_rows(rows.source.connection, rows.connection, "events", "train = ? AND seen NOTNULL", train)

        store._use(rows, fetch_reports)
        return store

    def forgo_durability(self) -> None:
        """For a database that nobody will resume: it is quicker not to wait for the disk."""
        self.database.connection.execute("PRAGMA synchronous = OFF")

    def close(self) -> None:
        for connection in self.database.connections:
            connection.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    # The clock and the settings

    def loop_state(self) -> LoopState:
        with self.database.transaction(write=False) as db:
            return loop_state(db, self._timetables)

    def now(self) -> int:
        return self.loop_state().now or 0

    def keep_setup(self, setup: LoopSetup) -> None:
        self.keep_setting("pace", setup.text())

    def keep_fault(self, fault: StoredFault | None) -> None:
        """A loop whose cycles fail is not silent."""
        with self.database.transaction(write=True) as db:
            keep(db, "fault", json.dumps(fault))
            keep(db, "last_cycle", time.time())

    def setting(self, name: str) -> Any:
        with self.database.transaction(write=False) as db:
            return setting(db, name)

    def keep_setting(self, name: str, value: str | float) -> None:
        with self.database.transaction(write=True) as db:
            keep(db, name, value)

    def choose_objective(self, name: str) -> None:
        self.keep_setting("objective", select_model(name).name)

    def feed(self) -> FeedState:
        with self.database.transaction(write=False) as db:
            return FeedState.read(db)

    @contextmanager
    def changing_feed(self) -> Iterator[FeedState]:
        """What the block does to the state, and to any events, is stored together."""
        with self.database.transaction(write=True) as db:
            feed = FeedState.read(db)
            yield feed
            feed.keep(db)

    # The days

    def extend(self, calendar: ServiceDay, days: Mapping[int, Scenario | None]) -> int:
        """Add service days by their numbers: all of them, or none. Return how many trains they have."""
        with self.database.transaction(write=True):
            return self._timetables.add(calendar, days)

    def calendar(self) -> ServiceDay | None:
        """None in a database of one day."""
        with self.database.transaction(write=False):
            return self._timetables.calendar()

    def last_day(self) -> int:
        with self.database.transaction(write=False):
            return self._timetables.last_day()

    def journal(self, now: int | None = None) -> Journal:
        """The timetable and the events of the days around that moment, or around the present."""
        with self.database.transaction(write=False):
            return self._journals.at(self.now() if now is None else now)

    @property
    def timetable(self) -> Scenario:
        """Of the days around the present, before any event."""
        return self.journal().timetable

    @property
    def clock(self) -> Clock:
        return self.timetable.clock

    def train_ids(self) -> list[str]:
        with self.database.transaction(write=False) as db:
            return [id_ for (id_,) in db.execute("SELECT id FROM trains")]

    def day_of(self, train: str) -> int | None:
        with self.database.transaction(write=False):
            return self._journals.day_of(train)

    # The events

    def report(self, data: object) -> bool:
        """Store an event, given in its JSON form. False if it was known already; InputError if it is refused."""
        (news,) = self.report_together([data])
        return news

    def report_all(self, events: Iterable[object]) -> list[bool | InputError]:
        """Store many events in one transaction; bytes are a JSON line. For each: what `report` returns or raises."""
        outcomes: list[bool | InputError] = []
        with self.database.transaction(write=True):
            now = self.loop_state().now
            journal = self.journal(now or 0)
            for data in events:
                try:
                    outcomes.append(_admit(journal, data, now))
                except InputError as error:
                    outcomes.append(error)
        return outcomes

    def report_together(self, events: Iterable[object]) -> list[bool]:
        """Store all of the events or, if one is refused, none."""
        with self.database.transaction(write=True):
            now = self.loop_state().now
            journal = self.journal(now or 0)
            return [_admit(journal, data, now) for data in events]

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

    def last_report_counts_from(self) -> int:
        with self.database.transaction(write=False) as db:
            return db.execute("SELECT coalesce(max(counts_from), 0) FROM events").fetchone()[0]

    def reports(self) -> list[dict[str, Any]]:
        """Every event in its JSON form, for a replay."""
        with self.database.transaction(write=False) as db:
            return event_lists.recording(db)

    def latest_events(self, most: int) -> list[Entry]:
        """Every event that is in force, and then the others among so many latest reports."""
        with self.database.transaction(write=False) as db:
            saved = self.in_force()[0]
            return event_lists.latest(db, self.journal().with_trains(saved.runs if saved else ()), most)

    def newest_event(self, now: int, last_event: int) -> Event | None:
        with self.database.transaction(write=False) as db:
            return event_lists.newest(db, self.journal(now), now, last_event)

    def dated_in_the_future(self, now: int) -> list[Entry]:
        """Such a report is usually a typing error. It counts when its time has come, unless it is withdrawn."""
        with self.database.transaction(write=False) as db:
            return event_lists.future_moves(db, self.journal(now), now)

    def logged_events(self, now: int, train: str | None) -> Iterator[LoggedEvent]:
        """The latest first. They must be read inside a transaction."""
        return event_lists.logged(self.database.connection, self._journals, now, train)

    def records_of(self, saved: Saved, now: int) -> dict[str, Record]:
        """What has been reported by now of a schedule's trains."""
        with self.database.transaction(write=False):
            journal = self.journal(now).with_trains(saved.runs)
            return {train.id: journal.record(train, now) for train in saved.timetable.trains if train.id in saved.runs}

    def cancelled_in(self, saved: Saved) -> list[str]:
        """The trains that were cancelled when it was made. Schedules of schemas 1 and 2 do not name them."""
        with self.database.transaction(write=False) as db:
            query = "SELECT DISTINCT train FROM events WHERE kind = 'cancelled' AND id <= ?"
            names = {name for (name,) in db.execute(query, (saved.last_event,))}
            journal, cancelled = self.journal(saved.now), []
            for train in (train for train in saved.timetable.trains if train.id in names):
                reports = standing(journal.entries(train.id, saved.last_event), saved.now)
                if Record.of(train, reports, saved.now).cancelled:
                    cancelled.append(train.id)
            return cancelled

    # A cycle

    def snapshot(self, now: int, horizon: int) -> Snapshot:
        with self.database.transaction(write=True) as db:
            return take_snapshot(db, self._journals, now, horizon)

    def ended_since(self, moment: int, snapshot: Snapshot) -> dict[str, tuple[Record, SavedRun]]:
        """The trains that have been found gone since then, with their times."""
        with self.database.transaction(write=False) as db:
            journal, ended = self._journals.of_days(snapshot.days), {}
            trains = journal.amended_by(snapshot.amendments)[1]
            rows = db.execute("SELECT id, run FROM trains WHERE gone >= ? AND run IS NOT NULL", (moment,)).fetchall()
            for id_, text in rows:
                if id_ in trains:
                    ended[id_] = journal.record(trains[id_], snapshot.now), SavedRun.from_data(json.loads(text))
            return ended

    def retire(self, now: int, runs: Mapping[str, SavedRun | None]) -> None:
        """Take trains out of later cycles. A later report on one brings it back."""
        rows = [(now, json.dumps(run.data()) if run else None, id_) for id_, run in runs.items()]
        if rows:
            with self.database.transaction(write=True) as db:
                db.executemany("UPDATE trains SET gone = coalesce(gone, ?), run = ? WHERE id = ?", rows)

    def propose(self, schedule: Schedule) -> None:
        """The schedule that a dispatcher has seen with the latest events. The loop starts from it."""
        with self.database.transaction(write=True) as db:
            schedules.propose(db, schedule)

    def save_schedule(self, saved: Saved) -> bool:
        """The paper's SaveSchedule. False if another loop has saved one since this was begun."""
        with self.database.transaction(write=True) as db:
            if not schedules.save(db, saved):
                return False
            # A late report can show that a train has not ended yet. It keeps its run, because after a provisional
            # schedule the loop goes by an earlier one, which lacks it.
            back = "UPDATE trains SET gone = NULL WHERE id = ? AND gone NOTNULL"
            db.executemany(back, [(id_,) for id_ in saved.runs])
            return True

    @contextmanager
    def twin(self, snapshot: Snapshot, undoing: Undoing) -> Iterator["Store"]:
        """In memory: this database before the cycles that are to be run again, and without the wrong events."""
        twin = copy(self)
        with self.database.transaction(write=False):
            twin._use(withdrawals.twin_of(self.database, self._timetables, snapshot.days, undoing))
        with closing(twin.database.connection):
            yield twin

    def let_in(self, last_event: int) -> None:
        """In a twin: the events up to that one arrive."""
        with self.database.transaction(write=True) as db:
            withdrawals.let_in(db, last_event)

    def progress(self, next_cycle: PastCycle, periods: int) -> Progress:
        """Of a twin."""
        with self.database.transaction(write=False) as db:
            return withdrawals.progress_of(db, next_cycle, periods)

    def keep_progress(self, undoing: Undoing, progress: Progress | None) -> None:
        """None if nothing is left to do."""
        with self.database.transaction(write=True) as db:
            withdrawals.keep_progress(db, undoing, progress)

    def take_over(self, twin: "Store", undoing: Undoing, progress: Progress | None) -> None:
        with self.database.transaction(write=True) as db:
            withdrawals.take_over(db, twin.database.connection)
            withdrawals.keep_progress(db, undoing, progress)

    # The schedules

    def in_force(self) -> tuple[Saved | None, Saved | None]:
        """The schedule in force, and the last rescheduling, which is a failure if that schedule is out of date."""
        with self.database.transaction(write=False) as db:
            return schedules.in_force(db, self.journal())

    def last_failure(self) -> NoScheduleFound | None:
        with self.database.transaction(write=False) as db:
            return schedules.last_failure(db)

    def schedule(self, number: int) -> Saved | None:
        """None if there is none, or it has been pruned."""
        with self.database.transaction(write=False) as db:
            return schedules.numbered(db, self.journal(), number)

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
        ended = {id_: SavedRun.from_data(json.loads(text)) for id_, text in rows}
        return saved.with_ended({id_: each for id_, each in ended.items() if since <= each.run.times[-1] <= saved.now})


def _admit(journal: Journal, data: object, now: int | None) -> bool:
    data = json_line(data) if isinstance(data, bytes) else data
    return journal.for_event(data, now).admit(data, now)


def _fill(database: Database, scenario: Scenario, needed: Mapping[str, int]) -> None:
    try:
        database.prepare(new=True)
        with database.transaction(write=True) as db:
            for statement in SCHEMA:
                db.execute(statement)
            db.execute("INSERT INTO scenario VALUES (?)", (json.dumps(scenario_data(scenario)),))
            need(db, needed, day=0)
            keep(db, "objective", scenario.objective)
    finally:
        database.connection.close()
