"""The rules that bind one train alone: entry, running, and keeping to the facts."""

from collections.abc import Sequence
from operator import sub

from timerec.clock import clock, span
from timerec.railway.conflict import Conflict
from timerec.railway.trains import Train, UnderWay
from timerec.railway.verify.trip import Trip


def running_conflicts(trip: Trip, wait_outside: bool, under_way: UnderWay | None) -> list[Conflict]:
    if under_way is None:
        return _entry(trip, trip.train.entry, wait_outside) + _steps(trip, 0)
    facts, floor = _state(trip.train, under_way)
    if not facts:
        return _entry(trip, max(trip.train.entry, floor), wait_outside) + _steps(trip, 0)
    return _past(trip, facts) or _steps(trip, len(facts) - 1, floor)


def unhindered_times(train: Train, under_way: UnderWay | None) -> list[int]:
    """The train's facts, and then its earliest times if nothing else were in its way."""
    if under_way is None:
        return train.ideal_times()
    facts, floor = _state(train, under_way)
    times = list(facts) or [max(train.entry, floor)]
    trip = Trip(train, times)
    for j in range(len(times) - 1, len(train.route)):
        passing = trip.soonest_departure(j) if j in trip.stations[:-1] else times[j] + train.durations[j]
        if j - 1 in trip.stations and times[j] > times[j - 1] + train.durations[j - 1]:
            passing += trip.start_time(j - 1)
        stops = floor > passing and j in trip.stations[:-1]
        times.append(max(floor, passing + trip.stop_time(j) if stops else passing))
    return times


def _state(train: Train, under_way: UnderWay) -> tuple[Sequence[int], int]:
    """The train's facts, and the earliest moment of its next time."""
    return under_way.times.get(train.id, ()), max(under_way.now, under_way.not_before.get(train.id, 0))


def _entry(trip: Trip, entry: int, wait_outside: bool) -> list[Conflict]:
    actual = trip.times[0]
    if actual == entry or (actual > entry and wait_outside):
        return []
    why = f"cannot be there before {clock(entry)}" if actual < entry else f"cannot wait outside from {clock(entry)}"
    return [_conflict("entry", trip, 0, actual, entry, f"enters {span(abs(actual - entry))} off its time: it {why}")]


def _past(trip: Trip, facts: Sequence[int]) -> list[Conflict]:
    if len(facts) > len(trip.times):
        detail = f"has {len(facts)} reported times, but its route has room for {len(trip.times)}"
        return [_conflict("under-way", trip, len(trip.times) - 1, facts[0], facts[-1], detail)]
    for j, (fact, time) in enumerate(zip(facts, trip.times, strict=False)):
        if fact != time:
            return [_conflict("under-way", trip, j, time, fact, f"was reported at {clock(fact)}, which is a fact")]
    return []


def _steps(trip: Trip, current: int, floor: int | None = None) -> list[Conflict]:
    """The running rule from step `current` on, which the train cannot leave before `floor`."""
    times, durations = trip.times, trip.train.durations
    taken, due = list(map(sub, times[1:], times)), list(durations)
    if floor is None and taken == due:
        return []
    for j in trip.stations[:-1]:
        due[j] = trip.soonest_departure(j) - times[j]
        overstay = taken[j] - due[j]
        if overstay > 0:
            due[j] += max(overstay, trip.stop_time(j))
            due[j + 1] += trip.start_time(j)
    if floor is not None and current < len(due):
        if times[current + 1] < floor:
            detail = f"cannot move on before {clock(floor)}"
            return [_conflict("under-way", trip, current, times[current + 1], floor, detail)]
        due[current] = max(due[current], floor - times[current])
    if taken[current:] == due[current:]:
        return []
    return [_mistimed(trip, j, taken[j], due[j]) for j in range(current, len(due)) if taken[j] != due[j]]


def _mistimed(trip: Trip, j: int, taken: int, due: int) -> Conflict:
    passing = trip.train.durations[j]
    if j in trip.stations[:-1] and trip.dwell(j):
        detail = f"leaves at {clock(trip.times[j + 1])}, but its stop lasts until {clock(trip.times[j] + due)}"
    elif j in trip.stations[:-1] and taken > passing:
        detail = f"takes {taken} s: passing takes {passing} s, and a stop at least {due} s"
    else:
        detail = f"takes {taken} s instead of {due} s"
    return _conflict("running", trip, j, trip.times[j], trip.times[j + 1], detail)


def _conflict(rule: str, trip: Trip, j: int, one: int, other: int, detail: str) -> Conflict:
    j = min(j, len(trip.train.route) - 1)
    start, end = sorted((one, other))
    return Conflict(rule, (trip.id,), trip.place(j), (trip.train.route[j].id,), start, end, f"{trip.id} {detail}")
