"""Judge a scenario's schedule."""

from collections.abc import Mapping
from dataclasses import replace

from timerec.clock import NEVER
from timerec.railway.conflict import Conflict
from timerec.railway.running import Running, Unhindered
from timerec.railway.scenario import Scenario
from timerec.railway.traffic import may_stand
from timerec.railway.trains import Times, routes_of, tracks_of
from timerec.railway.verify.arrivals import arrival_conflicts
from timerec.railway.verify.form import left_standing, malformed, off_route, written_out
from timerec.railway.verify.line import line_conflicts
from timerec.railway.verify.running import running_conflicts
from timerec.railway.verify.special import special_conflicts
from timerec.railway.verify.tracks import track_conflicts
from timerec.railway.verify.trip import Trip


def judge_times(scenario: Scenario, schedule: object) -> tuple[list[Conflict], dict[str, int]]:
    """The conflicts in any order, and the measures."""
    under_way = scenario.under_way
    if schedule is None:
        schedule = Running(scenario).unhindered()
    times: Times = schedule if isinstance(schedule, Mapping) else {}
    if conflicts := malformed(scenario, times):
        return conflicts, {}
    trips = [Trip(train, times[train.id]) for train in written_out(scenario, times)]
    if conflicts := off_route(scenario, trips, routes_of(times)) or left_standing(scenario, trips):
        return conflicts, {}
    standing = may_stand(scenario)
    for trip in trips:
        waits_outside = scenario.waits_outside(trip.train)
        if under_way is not None:
            trip.commit(len(under_way.times.get(trip.id, ())), waits_outside)
        conflicts += running_conflicts(trip, waits_outside, under_way, trip.id in standing)
    conflicts += _merge_meetings(scenario, line_conflicts(scenario, trips), arrival_conflicts(scenario, trips))
    conflicts += track_conflicts(scenario, trips, None if isinstance(times, Unhindered) else tracks_of(times))
    if scenario.special:
        conflicts += special_conflicts(scenario.special, trips)
    if under_way is not None:  # what lasts until further notice is told up to now, and what comes after it is nothing
        conflicts = [replace(c, end=max(c.start, under_way.now)) if c.end >= NEVER else c for c in conflicts]
    ending = [trip for trip in trips if trip.reached == len(trip.times)]
    return [conflict for conflict in conflicts if conflict.start < NEVER], _measures(ending)


def _merge_meetings(scenario: Scenario, on_line: list[Conflict], arrivals: list[Conflict]) -> list[Conflict]:
    """Two trains that meet near a station also arrive there too close together. That is still one conflict."""
    if not (on_line and arrivals):
        return on_line + arrivals
    links = set(scenario.links)
    links |= {(b, a) for a, b in links}
    crossings: dict[frozenset[str], list[int]] = {}
    for index, conflict in enumerate(on_line):
        if conflict.rule == "crossing":
            crossings.setdefault(frozenset(conflict.trains), []).append(index)
    merged = list(on_line)
    for arrival in arrivals:
        for index in crossings.get(frozenset(arrival.trains), ()):
            crossing = merged[index]
            adjacent = any((a, b) in links for a in arrival.resources for b in crossing.resources)
            if adjacent and crossing.unavoidable == arrival.unavoidable:
                merged[index] = replace(crossing, detail=f"{crossing.detail}; also the arrival rule at {arrival.place}")
                break
        else:
            merged.append(arrival)
    return merged


def _measures(trips: list[Trip]) -> dict[str, int]:
    delays, weighted, ends, longest_wait, at_stops = [0], [0], [0], 0, 0
    for trip in trips:
        train, times = trip.train, trip.times
        ends.append(times[-1])
        delay = times[-1] - train.due
        if delay > 0:
            delays.append(delay)
            weighted.append(train.priority * delay)
        longest_wait = max(longest_wait, times[0] - train.enters - train.delay)
        booked, last = trip.booked, trip.stations[-1]
        for j in trip.stations[1:]:
            if times[j] > booked[j] and (j == last or trip.planned(j)):
                at_stops += train.priority * (times[j] - booked[j])
        for j in trip.stations[:-1]:
            overstay = times[j + 1] - times[j] - train.durations[j]
            if overstay > longest_wait:
                longest_wait = max(longest_wait, overstay - trip.stop_time(j))
    return {
        "max-delay": max(delays),
        "max-weighted-delay": max(weighted),
        "total-delay": sum(delays),
        "total-weighted-delay": sum(weighted),
        "max-wait": longest_wait,
        "makespan": max(ends),
        "late-trains": len(delays) - 1,
        "stop-delay": at_stops,
    }
