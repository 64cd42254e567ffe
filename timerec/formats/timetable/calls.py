"""A train of a working timetable: from its calls to a duration for every step of its route."""

from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from timerec.clock import clock
from timerec.errors import InputError
from timerec.formats.scenario.running import allowed_speed
from timerec.formats.text import limits
from timerec.railway.network import Resource
from timerec.railway.trains import Category

_NOMINAL = {"block": 3.0, "entry_exit": 1.0, "station": 1.0}
"""Shares of the running time, where lengths are unknown."""


class Call(NamedTuple):
    """A train at a station. With one time only, arrival and departure are the same."""

    station: str
    arrival: int
    departure: int
    where: str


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
                    f"{call.where}: {name} {clock(written)} at {call.station!r} is earlier than the time before it, "
                    f"{clock(latest)}; list a train's calls in order, and count hours on after midnight, as in 25:10"
                )
            times.append(latest := time)
        counted.append(call._replace(arrival=times[0], departure=times[1]))
    return counted


def planned_times(calls: Sequence[Call], route: Sequence[Resource], category: Category, odd: bool) -> list[int]:
    """When the train enters each step, and when it ends. The time between two calls is spread over the track."""
    step_at = {name: j for j, resource in enumerate(route) for name in (resource.place, resource.id)}
    last = len(route) - 1
    fixed: dict[int, tuple[int, Call]] = {}
    for call in calls:
        j = step_at[call.station]
        if call.arrival < call.departure:
            fixed[j], fixed[j + 1] = (call.arrival, call), (call.departure, call)
        elif j == last or call.departure == j == 0:  # nothing can enter before 0:00
            fixed[j] = call.arrival, call
        else:
            fixed[j + 1] = call.departure, call
    weights = _weights(route, category, odd)
    times: dict[int, int] = {}
    for (i, (start, before)), (j, (end, call)) in pairwise(fixed.items()):
        if end - start < j - i:
            raise InputError(
                f"{call.where}: {end - start} s from {before.station!r} to {call.station!r} is too short "
                f"for the {j - i} resources between them, which take at least 1 s each"
            )
        times |= dict(enumerate(_spread(start, end, weights[i:j]), i))
    # An end station with one time only is run through at the pace of the line beside it.
    (i, j), (m, n) = list(fixed)[:2], list(fixed)[-2:]
    if 0 not in times:
        times[0] = max(0, times[1] - _at_pace(weights[0], times[j] - times[i], weights[i:j]))
    if last + 1 not in times:
        times[last + 1] = times[last] + _at_pace(weights[last], times[n] - times[m], weights[m:n])
    return [times[j] for j in range(last + 2)]


def _weights(route: Sequence[Resource], category: Category, odd: bool) -> list[float]:
    """In proportion to running times, or else to lengths, as far as the line's are known."""
    speeds = [allowed_speed(resource, category, odd) for resource in route]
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
