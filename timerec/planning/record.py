"""How the trains of a recorded day ran, step by step; or why they cannot have run so."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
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
from timerec.report.wording.reports import deadlock_text, impossibility_text
from timerec.situation.expectation import Job
from timerec.situation.record import Record

_TABLES = ".csv", ".tsv", ".txt", ".xlsx", ".xlsm"
_DAY_IS_OVER = 12 * 3600
"""So long after the last time of its record."""


class RecordedDay(NamedTuple):
    date: str
    timetable: Scenario
    actual: Actual


class Skipped(NamedTuple):
    date: str
    place: str
    reason: str


def read_days(line: FilePath, folder: FilePath, encoding: str | None = None) -> list[RecordedDay]:
    """A day is named by the date in its file's name, or else by that name."""
    try:
        tables = sorted(p for p in Path(folder).iterdir() if p.suffix.lower() in _TABLES and p.name[0] not in ".~")
    except OSError as error:
        raise InputError(f"{folder}: cannot be read as a folder of recorded days: {error.strerror}") from None
    tables = [table for table in tables if table.suffix.lower() != ".txt" or re.search(r"\d", table.stem)]
    if not tables:
        raise InputError(f"{folder}: has no recorded day; each is a CSV, TSV or xlsx file, such as 2026-03-11.csv")
    days: dict[str, RecordedDay] = {}
    for table in tables:
        dated = re.search(r"\d{4}-\d\d-\d\d", table.stem)
        date = dated[0] if dated else None
        name = next(name for name in (date, table.stem, table.name) if name and name not in days)
        timetable, actual = read_recorded(line, table, encoding, date)
        days[name] = RecordedDay(name, _studied(timetable, actual), actual)
    return list(days.values())


def _studied(timetable: Scenario, actual: Actual) -> Scenario:
    """The trains that have run. A record does not say who took the other line, so all keep to their own."""
    own = {r.id: replace(r, opposite=None) if r.opposite else r for r in timetable.resources}
    trains = (replace(t, route=tuple(own[r.id] for r in t.route), delay=0) for t in timetable.trains if actual[t.id])
    return replace(timetable.of_trains(trains), resources=tuple(own.values())).letting_wait()


def as_recorded(day: RecordedDay) -> Times | Skipped:
    """The past that the record amounts to, found as for any reports."""
    from timerec.situation.positions import locate  # numba loads only when there is a past to find

    timetable, running, clock = day.timetable, Running(day.timetable), day.timetable.clock
    trains = {train.id: train for train in timetable.trains}
    jobs = [Job(running, t, Record(_without_end(t, day.actual[t.id])), None, "on-time") for t in timetable.trains]
    over = max(time for times in day.actual.values() for time in times.values()) + _DAY_IS_OVER
    state = locate(timetable, jobs, over).under_way
    assert state is not None

    def skipped(name: str, step: int, why: str) -> Skipped:
        place = _place(trains[name], step)
        return Skipped(day.date, place, f"impossible {place}. {why}")

    if state.set_aside:
        first = state.set_aside[0]
        return skipped(first.report.train, first.report.step, impossibility_text(first, trains, clock))
    if state.stuck:
        name = state.stuck[0].trains[0]
        return skipped(name, len(state.times[name]) - 1, deadlock_text(state.stuck[0], trains, clock))
    return {name: list(times) for name, times in state.times.items()}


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
