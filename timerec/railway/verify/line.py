"""The rules of the open line: occupation, sequencing and crossing. Two trains have one conflict a stretch at most."""

from collections import defaultdict
from itertools import pairwise

from timerec.clock import span
from timerec.railway.conflict import Conflict
from timerec.railway.scenario import Scenario
from timerec.railway.verify.trip import Span, Trip, overlapping

Stretch = list[tuple[int, int]]
"""Consecutive resources that two trains share, as the steps of the one and of the other, in the first one's order."""
Breach = tuple[int, int, int]
"""A rule is broken from, until, and at this step of the first train."""


def line_conflicts(scenario: Scenario, trips: list[Trip]) -> list[Conflict]:
    """Only trains that are in one section at one time can conflict, so only those are compared."""
    section, crossing = _sections(scenario), scenario.rules.crossing
    timelines: defaultdict[str, list[Span]] = defaultdict(list)
    for trip in trips:
        times, route = trip.times, trip.train.route
        margin = max(crossing, trip.train.category.release_time)
        for origin, goal in pairwise(trip.stations):
            first = origin + 1
            if first >= trip.reached:
                break
            timelines[section[route[first].id]].append((times[first], times[goal] + margin, trip.id, first, goal, trip))
    conflicts = []
    for timeline in timelines.values():
        for one, other in overlapping(timeline):
            for stretch in _stretches(one, other):
                if conflict := _judge(one[-1], other[-1], stretch, crossing):
                    conflicts.append(conflict)
    return conflicts


def _sections(scenario: Scenario) -> dict[str, str]:
    """For each open-line resource, a name for all that can be reached from it without passing a station."""
    members = {resource.id: [resource.id] for resource in scenario.resources if resource.type != "station"}
    for a, b in scenario.links:
        if a in members and b in members and members[a] is not members[b]:
            large, small = members[a], members[b]
            if len(large) < len(small):
                large, small = small, large
            large += small
            for name in small:
                members[name] = large
    return {name: section[0] for name, section in members.items()}


def _stretches(one: Span, other: Span) -> list[Stretch]:
    """The maximal runs of resources that two runs between stations share."""
    (_, _, _, a_first, a_goal, a), (_, _, _, b_first, b_goal, b) = one, other
    if a is b:
        return []
    a_route, b_route = a.train.route, b.train.route
    heading = 1 if a.odd(a_first) == b.odd(b_first) else -1
    step_of = {b_route[j].id: j for j in range(b_first, b_goal)}
    stretches: list[Stretch] = []
    expected = None
    for i in range(a_first, a_goal):
        j = step_of.get(a_route[i].id)
        if j is None:
            expected = None
            continue
        if j != expected:
            stretches.append([])
        stretches[-1].append((i, j))
        expected = j + heading
    return stretches


def _judge(a: Trip, b: Trip, stretch: Stretch, crossing: int) -> Conflict | None:
    """The most telling rule that the two break on the stretch."""
    if a.odd(stretch[0][0]) != b.odd(stretch[0][1]):
        if breaches := _crossing(a, b, stretch, crossing):
            start, end, _ = breaches[0]
            short = end - start
            detail = "they meet head-on" if short > crossing else f"{span(short)} short of the crossing interval"
            return _conflict("crossing", a, b, stretch, breaches, detail)
    elif breaches := _sequencing(a, b, stretch):
        return _conflict("sequencing", a, b, stretch, breaches, "one follows the other too closely")
    if breaches := _occupation(a, b, stretch):
        return _conflict("occupation", a, b, stretch, breaches, "one enters before the other has freed the track")
    return None


def _crossing(a: Trip, b: Trip, stretch: Stretch, crossing: int) -> list[Breach]:
    (a_first, b_last), (a_last, b_first) = stretch[0], stretch[-1]
    a_enters, a_clears = a.times[a_first], a.times[a_last + 1] + crossing
    b_enters, b_clears = b.times[b_first], b.times[b_last + 1] + crossing
    if a_clears <= b_enters or b_clears <= a_enters:
        return []
    return [(max(a_enters, b_enters), min(a_clears, b_clears), i) for i, _ in stretch]


def _sequencing(a: Trip, b: Trip, stretch: Stretch) -> list[Breach]:
    route, a_release, b_release = a.train.route, a.train.category.release_time, b.train.category.release_time
    breaches = []
    for i, j in stretch[:-1]:
        if route[i].type == "block" and i < a.reached and j < b.reached:
            a_frees, b_asks = a.times[i + 2] + a_release, _gate(b, j)
            if b_asks < a_frees:
                b_frees, a_asks = b.times[j + 2] + b_release, _gate(a, i)
                if a_asks < b_frees:
                    breaches.append((max(a_asks, b_asks), min(a_frees, b_frees), i))
    return breaches


def _gate(trip: Trip, block: int) -> int:
    """When the train needs the block: on entering it, or on departing if it is the first after a station."""
    route, j = trip.train.route, block - 1
    while route[j].type == "entry_exit":
        j -= 1
    return trip.times[j + 1 if route[j].type == "station" else block]


def _occupation(a: Trip, b: Trip, stretch: Stretch) -> list[Breach]:
    a_times, a_release, b_times, b_release = (
        a.times,
        a.train.category.release_time,
        b.times,
        b.train.category.release_time,
    )
    return [
        (max(a_times[i], b_times[j]), min(a.freed(i), b.freed(j)), i)
        for i, j in stretch
        if b_times[j] < a_times[i + 1] + a_release and a_times[i] < b_times[j + 1] + b_release
    ]


def _conflict(rule: str, a: Trip, b: Trip, stretch: Stretch, breaches: list[Breach], detail: str) -> Conflict:
    starts, ends, steps = zip(*breaches, strict=True)
    resources = tuple(a.train.route[i].id for i in steps)
    # A run between stations is committed as a whole, so any step of it tells.
    i, j = stretch[0]
    unavoidable = i < a.fixed and j < b.fixed and not any(_collide(a, i, b, j) for i, j in stretch)
    return Conflict(rule, (a.id, b.id), a.place(i), resources, min(starts), max(ends), detail, unavoidable)


def _collide(a: Trip, i: int, b: Trip, j: int) -> bool:
    """Whether one is yet to enter the resource while the other is on it. It can always stand short of that."""
    if (i < a.facts and j < b.facts) or i >= a.reached or j >= b.reached:
        return False
    return a.times[i] <= b.times[j + 1] and b.times[j] <= a.times[i + 1]
