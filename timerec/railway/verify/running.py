"""The rules that bind one train alone: entry, running, and keeping to the facts."""

from collections.abc import Sequence
from dataclasses import replace
from operator import sub

from timerec.clock import NEVER, span
from timerec.railway.conflict import Conflict
from timerec.railway.under_way import UnderWay
from timerec.railway.verify.trip import Trip


def running_conflicts(trip: Trip, wait_outside: bool, under_way: UnderWay | None, may_stand: bool) -> list[Conflict]:
    """A train that `may_stand` can take longer up to its next station, as its way there may not be clear."""
    train = trip.train
    if under_way is None and not train.not_before:
        return _entry(trip, train.entry, wait_outside) + _steps(trip, 0, {})
    facts = under_way.times.get(train.id, ()) if under_way else ()
    floors = {j: train.earliest(j) for j, _ in train.not_before if j >= len(facts)}
    if under_way:
        floors[len(facts)] = max(under_way.now, under_way.not_before.get(train.id, 0), train.earliest(len(facts)))
    if facts:
        assumed = under_way.assumed.get(train.id, ()) if under_way else ()
        return _past(trip, facts, assumed) or _steps(trip, len(facts) - 1, floors, may_stand)
    entry = _entry(trip, max(train.entry, floors.pop(0, 0)), wait_outside)
    if entry and may_stand and trip.times[0] > entry[0].start:
        detail = f"{trip.id} cannot be let in, and enters {span(entry[0].end - entry[0].start)} late"
        entry = [replace(entry[0], detail=detail, unavoidable=True)]
    return entry + _steps(trip, 0, floors)


def _entry(trip: Trip, entry: int, wait_outside: bool) -> list[Conflict]:
    actual = trip.times[0]
    if actual == entry or (actual > entry and wait_outside) or not trip.reached:
        return []
    why = (
        f"cannot be there before {trip.clock.time(entry)}"
        if actual < entry
        else f"cannot wait outside from {trip.clock.time(entry)}"
    )
    return [_conflict("entry", trip, 0, actual, entry, f"enters {span(abs(actual - entry))} off its time: it {why}")]


def _past(trip: Trip, facts: Sequence[int], assumed: Sequence[int]) -> list[Conflict]:
    if len(facts) > len(trip.times):
        detail = f"has {len(facts)} times in the past, but its route has room for {len(trip.times)}"
        return [_conflict("under-way", trip, len(trip.times) - 1, facts[0], facts[-1], detail)]
    for j, (fact, time) in enumerate(zip(facts, trip.times, strict=False)):
        if fact != time:
            when = trip.clock.time(fact)
            detail = f"was reported at {when}, which is a fact"
            if j in assumed:
                detail = f"has no report there, and is taken to have come at {when}"
            return [_conflict("under-way", trip, j, time, fact, detail)]
    return []


def _steps(trip: Trip, current: int, floors: dict[int, int], may_stand: bool = False) -> list[Conflict]:
    """The running rule from step `current` on. The train cannot enter a step before that step's floor."""
    times, durations = trip.times, trip.train.durations
    taken, due = list(map(sub, times[1:], times)), list(durations)
    if not floors and not trip.facts and taken == due and not trip.train.timetabled:
        return []
    for j, floor in sorted(floors.items()):
        if j < len(times) and times[j] < floor:
            return [
                _conflict("under-way", trip, j - 1, times[j], floor, f"cannot move on before {trip.clock.time(floor)}")
            ]
    for j in trip.stations[:-1]:
        due[j] = trip.soonest_departure(j) - times[j]
        overstay = taken[j] - due[j]
        if overstay > 0 and not (may_stand and trip.facts <= j + 1 < trip.fixed):
            due[j] += min(max(overstay, trip.stop_time(j)), _longest_stay(trip, j, floors) - due[j])
            due[j + 1] += trip.start_time(j)
    # Up to its next station nobody can hold it, but it may be slow, or stopped by what is ahead.
    for j in range(current, min(len(due), max(current + 1, trip.fixed - 1)) if trip.facts else 0):
        due[j] = max(due[j], floors.get(j + 1, 0) - times[j], taken[j] if may_stand and j + 1 < trip.fixed else 0)
    return [_mistimed(trip, j, taken[j], due[j]) for j in range(current, trip.reached - 1) if taken[j] != due[j]]


def _longest_stay(trip: Trip, j: int, floors: dict[int, int]) -> int:
    """A halt keeps a train for no longer than planned, unless it is early or cannot go on yet."""
    if not trip.in_halt(j):
        return NEVER
    ready = floors[j + 1] + trip.stop_time(j) if j + 1 in floors else 0
    return max(trip.train.durations[j], max(ready, trip.soonest_departure(j)) - trip.times[j])


def _mistimed(trip: Trip, j: int, taken: int, due: int) -> Conflict:
    passing = trip.train.durations[j]
    if trip.in_halt(j) and taken > due:
        detail = f"is held for {span(taken - due)} in a halt, which has no signal"
    elif j in trip.stations[:-1] and trip.dwell(j):
        leaves, ready = trip.clock.time(trip.times[j + 1]), trip.clock.time(trip.times[j] + due)
        detail = f"leaves at {leaves}, but its stop lasts until {ready}"
    elif j in trip.stations[:-1] and taken > passing:
        detail = f"takes {taken} s: passing takes {passing} s, and a stop at least {due} s"
    else:
        detail = f"takes {taken} s instead of {due} s"
    return _conflict("running", trip, j, trip.times[j], trip.times[j + 1], detail)


def _conflict(rule: str, trip: Trip, j: int, one: int, other: int, detail: str) -> Conflict:
    j = min(j, len(trip.train.route) - 1)
    start, end = sorted((one, other))
    return Conflict(rule, (trip.id,), trip.place(j), (trip.train.route[j].id,), start, end, f"{trip.id} {detail}")
