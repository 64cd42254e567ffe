"""What a past needs beyond plain waiting. It is read from the times, so it does not matter how they were found."""

from collections import defaultdict
from collections.abc import Iterator

from timerec.railway.runs import Schedule
from timerec.railway.special import Closure, workings
from timerec.railway.under_way import Irregularity
from timerec.situation.facts import Facts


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


def _vehicles_off_their_track(facts: Facts, past: Schedule) -> Iterator[Irregularity]:
    """Those whose station was full without them at some time between their two trips."""
    turns = [rule.trains for rule in workings(facts.scenario.special) if past.keys() >= set(rule.trains)]
    standing = {}
    for inward, outward in turns:
        if past[inward].arrives(facts.traces[inward].train):
            standing[inward] = past[inward].times[-1], min(past[outward].times, default=facts.now)
    if not standing:
        return
    stays = defaultdict(list)
    for name, run in past.items():
        ends = [*run.times[1:], facts.now]
        for resource, start, end in zip(_route(facts, past, name), run.times, ends, strict=False):
            stays[resource].append((start, end))
    for name, stay in standing.items():
        stays[_route(facts, past, name)[-1]].append(stay)
    for name, (since, until) in standing.items():
        route = facts.traces[name].train.route
        there = stays[_route(facts, past, name)[-1]]
        for moment in sorted(start for start, _ in there if since <= start < until):
            if sum(start <= moment < end for start, end in there) > route[-1].capacity:
                yield Irregularity(moment, name, len(route) - 1, "vehicles left their track")
                break


def _route(facts: Facts, past: Schedule, name: str) -> list[str]:
    settled = past[name].route
    return [*settled, *facts.jobs[name].own.resource_ids[len(settled) :]]
