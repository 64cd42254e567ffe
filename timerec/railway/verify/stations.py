"""The rules of stations: their tracks, and non-simultaneous arrivals."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from operator import itemgetter, lt

from timerec.clock import span
from timerec.railway.conflict import Conflict
from timerec.railway.network import Resource
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.verify.trip import Span, Trip, overlapping


def track_conflicts(scenario: Scenario, trips: list[Trip]) -> list[Conflict]:
    """A conflict for each period in which a station holds more trains than it has tracks."""
    entries: defaultdict[str, list[int]] = defaultdict(list)
    exits: defaultdict[str, list[int]] = defaultdict(list)
    for trip in trips:
        times, route, category = trip.times, trip.train.route, trip.train.category
        release = category.release_time
        standing_counts = category.release_time_standing != release
        for j in trip.stations:
            name = route[j].id
            entries[name].append(times[j])
            exits[name].append(trip.freed(j) if standing_counts else times[j + 1] + release)
    conflicts: list[Conflict] = []
    closed_tracks: defaultdict[str, list[tuple[int, int]]] = defaultdict(list)
    for rule in scenario.special:
        if isinstance(rule, Closure) and rule.tracks:
            closed_tracks[rule.resource] += [(rule.start - 1, rule.end + 1)] * rule.tracks
    for station in scenario.resources:
        if station.id not in entries:
            continue
        closed = closed_tracks.get(station.id, [])
        # With c tracks, the n-th train may enter once n - c have left.
        if closed or any(map(lt, sorted(entries[station.id])[station.capacity :], sorted(exits[station.id]))):
            conflicts += _periods(_overflows(station, trips, closed))
    return conflicts


def _overflows(station: Resource, trips: list[Trip], closed: list[tuple[int, int]]) -> Iterator[Conflict]:
    """A conflict for each instant at which trains enter the station and leave it too full."""
    stays = [
        (trip.times[j], trip.freed(j), trip.id, j < trip.facts)
        for trip in trips
        for j in trip.stations
        if trip.train.route[j].id == station.id
    ]
    stays = sorted(stays + [(start, end, "", True) for start, end in closed])
    inside: list[tuple[int, int, str, bool]] = []
    for now, entering in groupby(stays, key=itemgetter(0)):
        inside = [stay for stay in (*inside, *entering) if stay[1] > now]
        if len(inside) > station.capacity and any(stay[2] for stay in inside):
            _, exits, names, committed = zip(*inside, strict=True)
            trains, tracks = tuple(filter(None, names)), max(0, station.capacity - names.count(""))
            detail = f"more trains than its {tracks}{' open' * ('' in names)} track{'s' * (tracks != 1)}"
            until = sorted(exits)[-station.capacity - 1]
            yield Conflict("occupation", trains, station.place, (station.id,), now, until, detail, all(committed))


def _periods(overflows: Iterator[Conflict]) -> list[Conflict]:
    """Join overflows that run into each other, unless only one of them is unavoidable."""
    periods: list[Conflict] = []
    for overflow in overflows:
        if periods and overflow.start < periods[-1].end and overflow.unavoidable == periods[-1].unavoidable:
            trains = tuple(dict.fromkeys(periods[-1].trains + overflow.trains))
            periods[-1] = replace(periods[-1], trains=trains, end=overflow.end)
        else:
            periods.append(overflow)
    return periods


def arrival_conflicts(scenario: Scenario, trips: list[Trip]) -> list[Conflict]:
    """Only trains that approach one place at about one time can conflict, so only those are compared."""
    interval = scenario.rules.non_simultaneous_arrival
    timelines: defaultdict[str, list[Span]] = defaultdict(list)
    for trip in trips:
        times, route, durations = trip.times, trip.train.route, trip.train.durations
        longest = trip.train.category.stop_time + interval
        for j in trip.stations:
            station = route[j]
            if not station.simultaneous_arrivals and j < trip.reached:
                first = j - 1 if j else 0
                margin = longest if longest > station.extra_time else station.extra_time
                timelines[station.place].append(
                    (times[first], times[j] + durations[j] + margin, trip.id, first, j, trip)
                )
    conflicts = []
    for timeline in timelines.values():
        for one, other in overlapping(timeline):
            opposing, both_start = one[-1].train.odd != other[-1].train.odd, one[4] == other[4] == 0
            if opposing and not both_start and (conflict := _arrival(one, other, interval)):
                conflicts.append(conflict)
    return conflicts


def _arrival(one: Span, other: Span, interval: int) -> Conflict | None:
    """Only the train that comes earlier can be the first, or either if they come together."""
    (_, _, _, a_first, i, a), (comes, _, _, b_first, j, b) = one, other
    may_come = _may_come(a, i, j == 0, interval)
    if may_come <= comes or (one[0] == comes and _may_come(b, j, i == 0, interval) <= comes):
        return None
    stations = tuple(dict.fromkeys((a.train.route[i].id, b.train.route[j].id)))
    detail = f"{b.id} comes {span(may_come - comes)} too soon after {a.id}"
    unavoidable = a_first < a.fixed and b_first < b.fixed
    return Conflict("arrival", (a.id, b.id), a.place(i), stations, comes, may_come, detail, unavoidable)


def _may_come(first: Trip, j: int, starts: bool, interval: int) -> int:
    """When an opposing train may approach the first one's station j, or enter it if it `starts` there."""
    return first.halted(j) + (first.train.route[j].extra_time - first.stop_time(j) if starts else interval)
