"""A line as a planner sees it: stations with signals, and the sections between them, which take in the halts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import NamedTuple

from timerec.advice.passages import Passage, queues
from timerec.railway.network import Resource
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.report.pages.geography import lay_out

_HOUR = 3600


class Part(NamedTuple):
    """A station or a section."""

    name: str
    is_station: bool
    tracks: int


class BusiestHour(NamedTuple):
    start: int
    seconds: int
    """For how much of the hour a train keeps the next one out."""
    trains: int


def parts_of(line: Scenario) -> dict[str, Part]:
    """The part that each resource belongs to, in order along the main line and then the branches."""
    position = {name: (n, span) for n, branch in enumerate(lay_out(line)) for name, span in branch.spans.items()}
    resources = {resource.id: resource for resource in sorted(line.resources, key=lambda r: position[r.id])}
    neighbours: dict[str, list[Resource]] = defaultdict(list)
    for a, b in line.links:
        neighbours[a].append(resources[b])
        neighbours[b].append(resources[a])
    passed_through = {resources[a].place for a, _ in line.links} & {resources[b].place for _, b in line.links}
    stations = {r.id for r in resources.values() if r.type == "station" and not (r.halt and r.place in passed_through)}

    parts: dict[str, Part] = {}
    for resource in resources.values():
        if resource.id in stations:
            tracks = sum(resources[name].capacity for name in stations if resources[name].place == resource.place)
            parts[resource.id] = Part(resource.place, True, tracks)
        elif resource.id not in parts:
            inside, ends = _section_from(resource, neighbours, stations)
            places = dict.fromkeys(end.place for end in sorted(ends, key=lambda end: position[end.id]))
            is_double = any(each.direction for each in inside if each.type != "station")
            section = Part(" – ".join(places) or resource.id, False, 2 if is_double else 1)
            parts |= {each.id: section for each in inside}
    return {name: parts[name] for name in resources}


def _section_from(
    start: Resource, neighbours: dict[str, list[Resource]], stations: set[str]
) -> tuple[list[Resource], list[Resource]]:
    """The resources that are joined to this one without a station between, and the stations around them."""
    inside, seen = [start], {start.id}
    ends: list[Resource] = []
    for resource in inside:
        for neighbour in neighbours[resource.id]:
            if neighbour.id not in seen:
                seen.add(neighbour.id)
                (ends if neighbour.id in stations else inside).append(neighbour)
    return inside, ends


def busiest_hours(line: Scenario, parts: dict[str, Part]) -> dict[Part, BusiestHour]:
    """For each section that the timetable uses, the 60 minutes in which its busier track is occupied longest."""
    passages = [Passage(train, steps, train.planned_times()) for train in line.trains for steps in _sections(train)]
    hours: dict[Part, list[BusiestHour]] = defaultdict(list)
    for queue in queues(passages):
        periods = [_occupied(own, after, line.rules.crossing) for own, after in zip_longest(queue, queue[1:])]
        hours[parts[queue[0].resources[0]]] += (_hour_from(start, periods) for start, _ in periods)
    return {part: max(found, key=lambda hour: (hour.seconds, -hour.start)) for part, found in hours.items()}


def _sections(train: Train) -> Iterator[range]:
    """Its steps from each signal to the next."""
    signals = [j for j, resource in enumerate(train.route) if resource.type == "station" and not train.is_halt(j)]
    return (range(a + 1, b) for a, b in pairwise(signals) if b > a + 1)


def _occupied(passage: Passage, following: Passage | None, crossing: int) -> tuple[int, int]:
    """When the train keeps the next one out: all the way if that is opposing, and else for its slowest block."""
    if following and following.odd != passage.odd:
        return passage.enters, passage.clears + crossing
    train, times, steps = passage.train, passage.times, passage.steps
    if following is None and train.route[steps.start].direction is None:  # the last on a single line
        return passage.enters, passage.clears
    blocks = [j for j in steps if train.route[j].type == "block"]
    headways = [times[min(j + 2, steps.stop)] - times[steps.start if j == blocks[0] else j] for j in blocks]
    headway = max(headways, default=passage.clears - passage.enters)
    return passage.enters, passage.enters + headway + train.category.release_time


def _hour_from(start: int, periods: Sequence[tuple[int, int]]) -> BusiestHour:
    """The periods are in the order of their starts. Where they overlap, the time counts once."""
    seconds, trains, counted = 0, 0, start
    for begin, end in periods:
        if begin < start + _HOUR and end > start:
            end = min(end, start + _HOUR)
            seconds += max(0, end - max(begin, counted))
            trains, counted = trains + 1, max(counted, end)
    return BusiestHour(start, seconds, trains)
