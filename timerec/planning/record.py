"""How the trains of a recorded day ran, step by step; or why they cannot have run so."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from timerec.errors import InputError
from timerec.formats.read import read_recorded
from timerec.formats.text.files import FilePath
from timerec.formats.timetable.recorded import Actual
from timerec.railway.running import Running
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.report.wording.recorded import off_timetable_text, too_fast_text, too_many_text, wrong_clock_text
from timerec.report.wording.reports import deadlock_text, impossibility_text
from timerec.situation.expectation import Job
from timerec.situation.record import Record, least_time

_TABLES = ".csv", ".tsv", ".txt", ".xlsx", ".xlsm"
_DAY_IS_OVER = 12 * 3600
"""So long after the last time of its record."""
_EARLY, _LATE = 10 * 60, 3 * 3600
"""A record that is further from the timetable is more likely of another day, train or clock."""
WRONG_CLOCK = 55 * 60
"""A clock that is an hour ahead makes each train at least this late."""
_MOST_LEFT_OUT = 1 / 3
"""A day may lose one train, or this share of its trains."""


class LeftOut(NamedTuple):
    """A train whose record cannot be used."""

    train: Train
    reason: str
    place: str = ""
    """Where it cannot have passed another train, if that is the reason."""


class RecordedDay(NamedTuple):
    date: str
    timetable: Scenario
    """Of the trains that have run, and are not left out."""
    actual: Actual
    left_out: tuple[LeftOut, ...] = ()
    unreadable: str = ""
    """The error, if its table could not be read. The day then has no trains."""

    def without(self, faulty: LeftOut) -> "RecordedDay":
        others = (train for train in self.timetable.trains if train.id != faulty.train.id)
        return self._replace(timetable=self.timetable.of_trains(others), left_out=(*self.left_out, faulty))


class Skipped(NamedTuple):
    date: str
    reason: str
    places: tuple[str, ...] = ()
    """Where its record is impossible."""


def read_days(line: FilePath, folder: FilePath, encoding: str | None = None) -> list[RecordedDay]:
    """A day is named by the date in its file's name, or else by that name.

    Trains whose own times cannot be right are left out. A bad table is an error only if no other can be read.
    """
    try:
        tables = sorted(p for p in Path(folder).iterdir() if p.suffix.lower() in _TABLES and p.name[0] not in ".~")
    except OSError as error:
        raise InputError(f"{folder}: cannot be read as a folder of recorded days: {error.strerror}") from None
    tables = [table for table in tables if table.suffix.lower() != ".txt" or re.search(r"\d", table.stem)]
    if not tables:
        raise InputError(f"{folder}: has no recorded day; each is a CSV, TSV or xlsx file, such as 2026-03-11.csv")
    names: list[str] = []
    days: dict[str, RecordedDay] = {}
    errors: dict[str, InputError] = {}
    for table in tables:
        dated = re.search(r"\d{4}-\d\d-\d\d", table.stem)
        date = dated[0] if dated else None
        name = next(name for name in (date, table.stem, table.name) if name and name not in names)
        names.append(name)
        try:
            timetable, actual = read_recorded(line, table, encoding, date)
        except InputError as error:
            errors[name] = error
        else:
            days[name] = without_slips(RecordedDay(name, _studied(timetable, actual), actual))
    if not days:
        raise errors[names[0]]
    empty = next(iter(days.values())).timetable.of_trains([])
    days |= {name: RecordedDay(name, empty, {}, unreadable=str(error)) for name, error in errors.items()}
    return [days[name] for name in names]


def _studied(timetable: Scenario, actual: Actual) -> Scenario:
    """The trains that have run. A record does not say who took the other line, so all keep to their own."""
    own = {r.id: replace(r, opposite=None) if r.opposite else r for r in timetable.resources}
    trains = (replace(t, route=tuple(own[r.id] for r in t.route), delay=0) for t in timetable.trains if actual[t.id])
    return replace(timetable.of_trains(trains), resources=tuple(own.values())).letting_wait()


def without_slips(day: RecordedDay) -> RecordedDay:
    """The day without the trains whose own times cannot be right."""
    for train in day.timetable.trains:
        if reason := _slip(day, train):
            day = day.without(LeftOut(train, reason))
    return day


def _slip(day: RecordedDay, train: Train) -> str | None:
    """Why the train's times cannot be right, whatever the other trains did."""
    moves = sorted(_without_end(train, day.actual[train.id]).items())
    clock, tolerance = day.timetable.clock, day.timetable.rules.report_tolerance
    for first, second in pairwise(moves):
        if second[1] - first[1] + tolerance < sum(least_time(train, j) for j in range(first[0], second[0])):
            return too_fast_text(train, first, second, clock)
    for step, time in moves:
        late = time - train.booked(step)
        # A padded timetable lets a train arrive well before its time.
        arrives = len(moves) > 1 and step < len(train.route) and train.route[step].type == "station"
        if late > _LATE or (late < -_EARLY and not arrives):
            return off_timetable_text(train, step, time, clock)
    return None


def possible_part(day: RecordedDay) -> tuple[RecordedDay, Times] | Skipped:
    """The day without the trains that make its record impossible, and the past of the others."""
    if skipped := _unusable(day):
        return skipped
    past = _past(day)
    while suspects := _suspects(day, past):
        options = [day.without(suspect) for suspect in suspects]
        if skipped := _unusable(options[0]):
            return skipped
        day, past = min(((option, _past(option)) for option in options), key=lambda tried: _faults(tried[1]))
    return day, past.times


def _unusable(day: RecordedDay) -> Skipped | None:
    """Why nothing can be learnt from the day, if its table or most of its record is at fault."""
    if day.unreadable:
        return Skipped(day.date, day.unreadable)
    kept, faulty = day.timetable.trains, len(day.left_out)
    if not kept or faulty > max(1, _MOST_LEFT_OUT * (len(kept) + faulty)):
        first = day.left_out[0]
        reason = too_many_text(faulty, len(kept) + faulty, first.train.id, first.reason)
        return Skipped(day.date, reason, places_of(day.left_out))
    least = min(late for train in kept for late in delays_of(day, train))
    if len(kept) > 1 and least >= WRONG_CLOCK:
        return Skipped(day.date, wrong_clock_text(least))
    return None


def _past(day: RecordedDay) -> UnderWay:
    from timerec.situation.positions import locate  # numba loads only when there is a past to find

    timetable, running = day.timetable, Running(day.timetable)
    jobs = [Job(running, t, Record(_without_end(t, day.actual[t.id])), None, "on-time") for t in timetable.trains]
    over = max(time for train in timetable.trains for time in day.actual[train.id].values()) + _DAY_IS_OVER
    past = locate(timetable, jobs, over).under_way
    assert past is not None
    return past


def _faults(past: UnderWay) -> int:
    return len(past.set_aside) + len(past.stuck)


def _suspects(day: RecordedDay, past: UnderWay) -> list[LeftOut]:
    """The trains of the first impossibility, beginning with the one that is furthest off its timetable."""
    trains, clock = {train.id: train for train in day.timetable.trains}, day.timetable.clock
    if past.set_aside:
        first = past.set_aside[0]
        names = [report.train for report in (first.report, *first.against)]
        step, why = first.report.step, impossibility_text(first, trains, clock)
    elif past.stuck:
        names = list(past.stuck[0].trains)
        step, why = len(past.times[names[0]]) - 1, deadlock_text(past.stuck[0], trains, clock)
    else:
        return []
    place = _place(trains[names[0]], step)
    suspects = [LeftOut(trains[name], f"impossible {place}. {why}", place) for name in dict.fromkeys(names)]
    return sorted(suspects, key=lambda suspect: -max(map(abs, delays_of(day, suspect.train))))


def delays_of(day: RecordedDay, train: Train) -> list[int]:
    """How late the train was at each of its recorded moves."""
    return [time - train.booked(step) for step, time in day.actual[train.id].items()]


def places_of(left_out: Iterable[LeftOut]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(faulty.place for faulty in left_out if faulty.place))


def _without_end(train: Train, actual: dict[int, int]) -> dict[int, int]:
    """What a train does after it has reached its last station is not the line's business."""
    end = len(train.route)
    return {j: time for j, time in actual.items() if j < end} or {end: actual[end]}


def _place(train: Train, step: int) -> str:
    """The stretch on which it made that move, named in the line's own direction."""
    steps = next((steps for steps in stretches(train) if step <= steps.stop), range(1, len(train.route) - 1))
    behind, ahead = train.route[steps.start - 1].place, train.route[steps.stop].place
    return f"between {behind} and {ahead}" if train.odd_at(steps.start) else f"between {ahead} and {behind}"


def users_of(trains: Iterable[Train]) -> dict[str, list[tuple[Train, int]]]:
    """By resource: the trains that pass it, each with its step."""
    users: dict[str, list[tuple[Train, int]]] = defaultdict(list)
    for train in trains:
        for j, resource in enumerate(train.route):
            users[resource.id].append((train, j))
    return users


def stretches(train: Train) -> Iterator[range]:
    """The steps from each station in which it can be held to the next, with the halts between."""
    return (range(j + 1, train.next_signal(j + 1)) for j in range(len(train.route)) if train.can_wait(j))
