"""Takes the delays of a study's runs from recorded days: a run for each day, with every train's own delays."""

import random
from collections.abc import Container, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

from timerec.errors import InputError
from timerec.planning.delays import Delays, OwnDelay
from timerec.planning.draws import Draws, common_places
from timerec.planning.own_delays import with_own_delays
from timerec.planning.pool import run_all
from timerec.planning.record import LeftOut, RecordedDay, Skipped, possible_part
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train


class _Day(NamedTuple):
    date: str
    delays: Delays
    left_out: tuple[LeftOut, ...]


def recorded_draws(
    lines: Sequence[Scenario], days: Sequence[RecordedDay], runs: int, seed: int, executor: Executor | None
) -> Draws:
    """No day is used twice, as that would narrow the intervals. If there are more than `runs`, the seed picks."""
    found = run_all(_own_delays, days, executor, None)
    skipped = [{"date": day.date, "reason": day.reason} for day in found if isinstance(day, Skipped)]
    usable = [day for day in found if not isinstance(day, Skipped)]
    if not usable:
        raise InputError(f"no recorded day can be used; {skipped[0]['date']}: {skipped[0]['reason']}")
    if len(usable) > runs:
        usable = random.Random(seed).sample(usable, runs)
    places = common_places(lines)
    unrecorded = [name for name in places if not any(name in day.delays for day in usable)]
    if len(unrecorded) == len(places):
        raise InputError(f"the recorded days have none of the timetable's trains, such as {unrecorded[0]!r}")
    halts = {resource.place for line in lines for resource in line.resources if resource.halt}
    drawn = tuple(
        {name: _only_at(day.delays[name], places[name], halts) for name in places if name in day.delays}
        for day in usable
    )
    left_out = [
        {"date": day.date, "train": faulty.train.id, "reason": faulty.reason}
        for day in usable
        for faulty in day.left_out
    ]
    return Draws(seed, drawn, {"days": len(usable), "skipped": skipped, "left_out": left_out, "unrecorded": unrecorded})


def _only_at(delay: OwnDelay, places: Container[str], halts: Container[str]) -> OwnDelay:
    lost = {place: seconds for place, seconds in delay.lost_after.items() if place in places}
    late = {place: seconds for place, seconds in delay.leaves_late.items() if place in places and place not in halts}
    return OwnDelay(delay.entry, lost, late)


def _own_delays(day: RecordedDay) -> _Day | Skipped:
    possible = possible_part(day)
    if isinstance(possible, Skipped):
        return possible
    day, ran = possible
    own = with_own_delays(day, ran)
    alone = Running(own).unhindered()
    delays = {train.id: own_delay(train, alone[train.id]) for train in day.timetable.trains}
    return _Day(day.date, delays, day.left_out)


def own_delay(train: Train, times: Sequence[int]) -> OwnDelay:
    """The least delays that make the timetable's train as late as these times have it."""
    late = [time - booked for time, booked in zip(times, train.planned_times(), strict=True)]
    entry = carried = max(0, late[0])
    lost_after, leaves_late = {}, {}
    for run in filter(None, train.runs()):
        station = run.start - 1
        place, carried = train.call_name(station), max(0, carried - train.spare(station))
        if train.can_wait(station) and late[run.start] > carried:
            leaves_late[place] = carried = late[run.start]
        if late[run.stop] > carried:
            lost_after[place], carried = late[run.stop] - carried, late[run.stop]
    return OwnDelay(entry, lost_after, leaves_late)
