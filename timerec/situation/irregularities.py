"""What a past needs beyond plain waiting. It is read from the times, so it does not matter how they were found."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from timerec.railway.runs import Schedule
from timerec.railway.special import Closure, workings
from timerec.railway.under_way import Irregularity
from timerec.situation.facts import Facts


class Stay(NamedTuple):
    """Of a train at one of its steps, or of its vehicles at its end."""

    start: int
    end: int
    train: str
    step: int


class Crowd(NamedTuple):
    time: int
    vehicles: Stay
    others: list[Stay]


def irregularities(facts: Facts, past: Schedule) -> list[Irregularity]:
    """Of a train's entries into closed track only the first, unless that is reported and so shows as a conflict."""
    first_entries: dict[str, Irregularity] = {}
    for entry in entries_into_closed_track(facts, past):
        first_entries.setdefault(entry.train, entry)
    assumed = [entry for entry in first_entries.values() if entry.step not in facts.traces[entry.train].reports]
    return sorted([*assumed, *_vehicles_off_their_track(facts, past)])


def entries_into_closed_track(facts: Facts, past: Schedule) -> list[Irregularity]:
    """Into resources that were wholly closed, the earliest first."""
    closures = defaultdict(list)
    for rule in facts.scenario.special:
        if isinstance(rule, Closure) and not rule.tracks and not rule.track:
            closures[rule.resource].append(rule)
    entries = []
    for name in past if closures else ():
        for step, (resource, time) in enumerate(zip(_route(facts, past, name), past[name].times, strict=False)):
            if any(rule.start < time < rule.end for rule in closures.get(resource, ())):
                entries.append(Irregularity(time, name, step, "entered closed track"))
    return sorted(entries)


def crowds(facts: Facts, past: Schedule) -> Iterator[Crowd]:
    """The moments before now at which a station was full without the vehicles that stood there between two trips."""
    turns = [rule.trains for rule in workings(facts.scenario.special) if past.keys() >= set(rule.trains)]
    standing = {}
    for inward, outward in turns:
        train = facts.traces[inward].train
        if past[inward].arrives(train):
            leaves = min(past[outward].times, default=facts.now)
            standing[inward] = Stay(past[inward].times[-1], leaves, inward, len(train.route) - 1)
    if not standing:
        return
    stays = defaultdict(list)
    for name, run in past.items():
        ends = [*run.times[1:], facts.now]
        for step, (resource, start) in enumerate(zip(_route(facts, past, name), run.times, strict=False)):
            end = ends[step]
            if end == start and step + 1 < len(facts.traces[name].train.route):
                end += 1  # no train passes in no time
            stays[resource].append(Stay(start, end, name, step))
    for name, vehicles in standing.items():
        stays[_route(facts, past, name)[-1]].append(vehicles)
    for name, vehicles in standing.items():
        there = stays[_route(facts, past, name)[-1]]
        for moment in sorted(stay.start for stay in there if vehicles.start <= stay.start < vehicles.end):
            present = [stay for stay in there if stay.start <= moment < stay.end]
            is_past = moment <= facts.now + facts.tolerance  # rough reports can put a past move so late
            if is_past and len(present) > facts.traces[name].train.route[-1].capacity:
                yield Crowd(moment, vehicles, [stay for stay in present if stay.train != name])


def _vehicles_off_their_track(facts: Facts, past: Schedule) -> Iterable[Irregularity]:
    first: dict[str, Irregularity] = {}
    for time, vehicles, _ in crowds(facts, past):
        first.setdefault(vehicles.train, Irregularity(time, vehicles.train, vehicles.step, "vehicles left their track"))
    return first.values()


def _route(facts: Facts, past: Schedule, name: str) -> list[str]:
    settled = past[name].route
    return [*settled, *facts.jobs[name].own.resource_ids[len(settled) :]]
