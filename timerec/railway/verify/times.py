"""Judge a scenario's schedule."""

from dataclasses import replace
from operator import attrgetter

from timerec.clock import NEVER
from timerec.railway.conflict import Conflict
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.verify.arrivals import arrival_conflicts
from timerec.railway.verify.form import left_standing, malformed, off_route, written_out
from timerec.railway.verify.line import line_conflicts
from timerec.railway.verify.measures import measures, share_of
from timerec.railway.verify.running import running_conflicts
from timerec.railway.verify.special import special_conflicts
from timerec.railway.verify.standing import trains_that_may_stand
from timerec.railway.verify.tracks import track_conflicts
from timerec.railway.verify.trip import Trip


def judge_times(scenario: Scenario, schedule: Schedule, is_timetable: bool) -> tuple[list[Conflict], dict[str, int]]:
    """The conflicts in any order, and the measures. In a timetable, a train need not have been given a track."""
    under_way, clock = scenario.under_way, scenario.clock
    if conflicts := malformed(scenario, schedule):
        return conflicts, {}
    trips = [Trip(train, schedule[train.id], clock) for train in written_out(scenario, schedule)]
    if conflicts := off_route(scenario, trips, schedule) or left_standing(scenario, trips):
        return conflicts, {}
    standing = set()
    if under_way is not None:
        for trip in trips:
            trip.commit(len(under_way.times.get(trip.id, ())), scenario.waits_outside(trip.train))
        standing = trains_that_may_stand(scenario, under_way, trips)
    for trip in trips:
        conflicts += running_conflicts(trip, scenario.waits_outside(trip.train), under_way, trip.id in standing)
    conflicts += _merge_meetings(scenario, line_conflicts(scenario, trips), arrival_conflicts(scenario, trips))
    conflicts += track_conflicts(scenario, trips, is_timetable)
    if scenario.special:
        conflicts += special_conflicts(scenario.special, trips)
    if under_way is not None:  # what lasts until further notice is told up to now, and what comes after it is nothing
        conflicts = [replace(c, end=max(c.start, under_way.now)) if c.end >= NEVER else c for c in conflicts]
    ending = [trip for trip in trips if trip.reached == len(trip.times)]
    return [conflict for conflict in conflicts if conflict.start < NEVER], measures(map(share_of, ending))


def _merge_meetings(scenario: Scenario, on_line: list[Conflict], arrivals: list[Conflict]) -> list[Conflict]:
    """Two trains that meet near a station also arrive there too close together. That is still one conflict."""
    if not (on_line and arrivals):
        return on_line + arrivals
    on_line, arrivals = (sorted(found, key=attrgetter("start", "resources")) for found in (on_line, arrivals))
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
