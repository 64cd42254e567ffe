"""A train of a working timetable: from its calls to a duration for every step of its route."""

import warnings
from collections.abc import Iterable, Sequence
from itertools import accumulate, groupby, pairwise
from typing import NamedTuple

from timerec.clock import ONE_DAY
from timerec.errors import InputError
from timerec.formats.scenario.running import allowed_speed, running_time
from timerec.formats.text import limits
from timerec.railway.network import Resource
from timerec.railway.trains import Category

Headings = Sequence[bool]
"""For each step, whether the train is odd on it."""
_NOMINAL = {"block": 3.0, "entry_exit": 1.0, "station": 1.0}
"""Shares of the running time, where lengths are unknown."""
_NOMINAL_SECONDS = 5
"""What one such share borrows, between two calls in one minute."""


class Call(NamedTuple):
    """A train at a station. With one time only, arrival and departure are the same."""

    station: str
    arrival: int
    departure: int
    where: str
    passes: bool = False
    """Whether its one time is a passing time, at which it leaves the station."""


class _Mark(NamedTuple):
    """A time that the table states: the train enters this step."""

    step: int
    time: int
    call: Call


def over_midnight(calls: Sequence[Call], may_wrap: bool) -> list[Call]:
    """Count the hours on where a train's clock times start again: 23:58, 0:04 becomes 23:58, 24:04."""
    latest, counted = calls[0].arrival, []
    for call in calls:
        times = []
        for name, written in (("arrival", call.arrival), ("departure", call.departure)):
            time = written
            if may_wrap and time < min(latest, limits.DAY):
                time = latest + (time - latest) % limits.DAY
            if time < latest or (time != written and time - latest > limits.DAY // 2):
                raise InputError(
                    f"{call.where}: {name} {ONE_DAY.time(written)} at {call.station!r} is earlier than the time "
                    f"before it, {ONE_DAY.time(latest)}; list a train's calls in order, and count hours on after "
                    "midnight, as in 25:10"
                )
            latest = time
            times.append(time)
        counted.append(call._replace(arrival=times[0], departure=times[1]))
    return counted


def steps_of(stations: Iterable[str], route: Sequence[Resource]) -> list[int]:
    """The step of each call. A train that reverses may come to a station twice."""
    steps = iter(enumerate(route))
    return [next(j for j, resource in steps if station in (resource.place, resource.id)) for station in stations]


def planned_times(calls: Sequence[Call], route: Sequence[Resource], category: Category, odd: Headings) -> list[int]:
    """When the train enters each step, and when it ends. The time between two calls is spread over the track."""
    last = len(route) - 1
    marks = _within_minutes(_marks(calls, route), route, category, odd)
    weights = _weights(route, category, odd)
    times: dict[int, int] = {}
    for (i, start, before), (j, end, call) in pairwise(marks):
        if end - start < j - i:
            raise InputError(
                f"{call.where}: {end - start} s from {before.station!r} to {call.station!r} is too short "
                f"for the {j - i} resources between them, which take at least 1 s each"
            )
        times |= dict(enumerate(_spread(start, end, weights[i:j]), i))
    # An end station with one time only is run through at the pace of the line beside it.
    (i, j), (m, n) = (mark.step for mark in marks[:2]), (mark.step for mark in marks[-2:])
    if 0 not in times:
        times[0] = max(0, times[1] - _at_pace(weights[0], times[j] - times[i], weights[i:j]))
    if last + 1 not in times:
        times[last + 1] = times[last] + _at_pace(weights[last], times[n] - times[m], weights[m:n])
    return [times[j] for j in range(last + 2)]


def _marks(calls: Sequence[Call], route: Sequence[Resource]) -> list[_Mark]:
    marks = []
    for call, j in zip(calls, steps_of((call.station for call in calls), route), strict=True):
        ends = j == len(route) - 1 and not call.passes
        stands = call.arrival < call.departure
        at_zero = j == call.departure == 0
        if at_zero:
            warnings.warn(
                f"{call.where}: leaves {call.station!r} at 0:00:01, as no train can be there before 0:00:00; "
                "for the midnight that ends the day, write 24:00",
                stacklevel=1,
            )
        if stands or ends or at_zero:
            marks.append(_Mark(j, call.arrival, call))
        if stands or not ends:
            marks.append(_Mark(j + 1, call.departure, call))
    return marks


def _within_minutes(marks: list[_Mark], route: Sequence[Resource], category: Category, odd: Headings) -> list[_Mark]:
    """Part equal times by the running time between them, as far as their minute has room.

    The first of them stays and the others move later, so no train leaves early, and a stop shrinks before its
    departure moves.
    """
    parted: list[_Mark] = []
    for time, same in groupby(marks, lambda mark: mark.time):
        group = list(same)
        if len(group) > 1:
            first, last = group[0].step, group[-1].step
            room = 59 - time % 60
            if (following := len(parted) + len(group)) < len(marks):
                gap = marks[following].time - time
                room = min(room, gap - max(gap // 4, marks[following].step - last))
            wanted = [_least_seconds(route[j], category, odd[j]) if j else 1 for j in range(first, last)]
            if room >= last - first:
                times = _spread(time, time + min(room, sum(wanted)), wanted)
                group = [mark._replace(time=times[mark.step - first]) for mark in group]
        parted += group
    return parted


def _least_seconds(resource: Resource, category: Category, odd: bool) -> int:
    speed = allowed_speed(resource, category, odd)
    if resource.length and speed:
        return running_time(resource.length, speed)
    return round(_NOMINAL[resource.type] * _NOMINAL_SECONDS)


def _weights(route: Sequence[Resource], category: Category, odd: Headings) -> list[float]:
    """In proportion to running times, or else to lengths, as far as the line's are known."""
    speeds = [allowed_speed(resource, category, odd[j]) for j, resource in enumerate(route)]
    if None in speeds:
        speeds = [None] * len(route)
    own = [r.length / (speed or 1) if r.length else None for r, speed in zip(route, speeds, strict=True)]
    known = [weight / _NOMINAL[r.type] for weight, r in zip(own, route, strict=True) if weight]
    unit = sum(known) / len(known) if known else 1.0
    return [weight or unit * _NOMINAL[r.type] for weight, r in zip(own, route, strict=True)]


def _spread(start: int, end: int, weights: Sequence[float]) -> list[int]:
    """Whole seconds from start to end, at least one apart."""
    times, total = [start], sum(weights)
    for done, reached in enumerate(accumulate(weights), 1):
        ideal = start + round((end - start) * reached / total)
        times.append(min(max(ideal, times[-1] + 1), end - (len(weights) - done)))
    return times


def _at_pace(weight: float, seconds: int, weights: Sequence[float]) -> int:
    return max(1, round(seconds * weight / sum(weights)))
