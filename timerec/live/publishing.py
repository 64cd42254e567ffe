"""The schedule in force as GTFS-Realtime. Passengers get forecasts only while that schedule can be relied on."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import replace

from timerec.advice.alarms import FeedSilent
from timerec.errors import InputError
from timerec.formats.gtfs.realtime.writing import FeedWriter
from timerec.formats.text.files import write_atomic
from timerec.live.faults import fingerprint, log_fault, log_of
from timerec.live.loop import Cycle
from timerec.live.periods import own_day
from timerec.live.status import LiveStatus, status_of
from timerec.live.store import Store
from timerec.live.store.saved import Saved
from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.scenario import Scenario
from timerec.report.text import printable
from timerec.situation.record import Record

_KEPT = 3600
"""Seconds for which a trip stays in the loop's messages after its end."""


def choose_file(store: Store, path: str | None) -> None:
    """Whoever runs the loop from now on publishes there, also a desk that takes it over. None ends that."""
    chosen = [os.path.realpath(store.database.path), os.path.abspath(path)] if path else None
    store.keep_setting("publish", json.dumps(chosen))


def check_date(store: Store, path: str) -> None:
    """On the local time, a database of one day also runs on other dates. Its trips are not those of that date."""
    day = store.timetable.service_day
    if day is None or day.dated:
        return
    midnight = store.setting("midnight") or own_day(store.timetable).start()
    if midnight != day.start():
        raise InputError(
            f"{path}: the timetable is that of {day.date}, and the loop's clock shows another day. Make the database "
            "with `timerec live init --days`, or set the clock with --now"
        )


def write_feed(path: str, store: Store, saved: Saved | None, status: LiveStatus, earlier: bool) -> None:
    """One message, as of the last cycle. That of an `earlier` schedule is as of when it was made."""
    if earlier and saved:
        now, timetable = saved.now, saved.timetable.cancelling(store.cancelled_in(saved))
    else:
        now = store.loop_state().last_cycle or 0
        timetable = _amended(store, now)
    schedule: Schedule = {}
    if saved and (earlier or _is_reliable(status)):
        schedule = _runs_for(timetable, store.whole_day(saved), {} if earlier else store.records_of(saved, now))
    writer = FeedWriter(timetable, path, store.setting("static_feed"))
    write_atomic(path, writer.message(timetable, schedule, now, since=now - _KEPT))


class Publisher:
    """Writes a message in every period. Nothing that goes wrong with that reaches the loop, and it is said once."""

    def __init__(self, store: Store, path: str, note: Callable[[str], None]) -> None:
        self._store, self._path, self._note = store, path, note
        self._writer: tuple[str | None, FeedWriter] | None = None
        """With the static feed that it has read."""
        self._day: Saved | None = None
        """The schedule in force with the trains that have left the line, as their trips may go on beyond it."""
        self._trouble: str | None = None
        self._had_forecasts = True

    @classmethod
    def of(cls, store: Store, note: Callable[[str], None]) -> "Publisher | None":
        """None if no file is chosen. A copy of the database does not write over what the original publishes."""
        database, path = json.loads(store.setting("publish") or "null") or ("", "")
        return cls(store, path, note) if database == os.path.realpath(store.database.path) else None

    def publish(self, cycle: Cycle | None, now: int) -> None:
        """`cycle` is None if it has failed."""
        try:
            has_forecasts = self._write(cycle, now)
        except InputError as error:
            self._tell(str(error), f"error: nothing is published until this is mended: {error}")
        except Exception as error:
            database = self._store.database.path
            if fingerprint(error) != self._trouble:
                log_fault(database, error)
            details = f"the details are in {log_of(database).name}"
            self._tell(fingerprint(error), f"error: TimeRec has failed to publish {self._path}; {details}")
        else:
            self._tell(None, f"{self._path} is published again")
            if has_forecasts and not self._had_forecasts:
                self._note(printable(f"{self._path} has forecasts again"))
            elif self._had_forecasts and not has_forecasts:
                self._note(printable(f"warning: {self._path} has no forecasts while the schedule is out of date"))
            self._had_forecasts = has_forecasts

    def _tell(self, trouble: str | None, line: str) -> None:
        if trouble != self._trouble:
            self._note(printable(line))
        self._trouble = trouble

    def _write(self, cycle: Cycle | None, now: int) -> bool:
        """Return whether the schedule could be relied on. If not, cancellations and cuts still stand."""
        timetable = cycle.timetable if cycle else _amended(self._store, now)
        is_reliable = cycle is not None and _is_reliable(status_of(self._store, now))
        schedule: Schedule = {}
        if cycle and cycle.in_force and is_reliable:
            if self._day is None or self._day.number != cycle.in_force.number:
                self._day = self._store.whole_day(cycle.in_force)
            schedule = _runs_for(timetable, self._day, self._store.records_of(cycle.in_force, now))
        static_feed = self._store.setting("static_feed")
        if self._writer is None or self._writer[0] != static_feed:
            self._writer = static_feed, FeedWriter(timetable, self._path, static_feed)
        write_atomic(self._path, self._writer[1].message(timetable, schedule, now, since=now - _KEPT))
        return is_reliable


def _is_reliable(status: LiveStatus) -> bool:
    """While the feed that it polls is silent, the loop only assumes that trains keep to the schedule."""
    return status.failure() is None and not status.only(FeedSilent).alarms


def _amended(store: Store, now: int) -> Scenario:
    """The timetable without the trains that are cancelled by now, also beyond the horizon."""
    with store.database.transaction(write=False):
        journal = store.journal(now)
        cancelled = [name for name, record in journal.records(now).items() if record.cancelled]
        return journal.amended(now)[0].cancelling(cancelled)


def _runs_for(timetable: Scenario, saved: Saved, records: Mapping[str, Record]) -> Schedule:
    """Without those of trains that have been cut or lengthened since, as their times count other steps."""
    steps = {train.id: (train.enters, len(train.route)) for train in timetable.trains}
    same = [train.id for train in saved.timetable.trains if steps.get(train.id) == (train.enters, len(train.route))]
    return {name: _as_reported(saved.runs[name], records.get(name)) for name in same if name in saved.runs}


def _as_reported(run: TrainRun, record: Record | None) -> TrainRun:
    """A report within the threshold makes no new schedule, but it is what has happened. The other times give way."""
    news = {step: time for step, time in (record.times if record else {}).items() if run.past <= step < len(run.times)}
    if not news:
        return run
    times = list(run.times)
    for step, time in sorted(news.items()):
        times = [*(min(t, time) for t in times[:step]), time, *(max(t, time) for t in times[step + 1 :])]
    return replace(run, times=times, past=max(news) + 1, reported=[*run.reported, *sorted(news)])
