"""Judge a scenario's schedule."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from timerec.railway.conflict import Conflict
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train, UnderWay
from timerec.railway.verify.line import line_conflicts
from timerec.railway.verify.running import running_conflicts, unhindered_times
from timerec.railway.verify.special import special_conflicts
from timerec.railway.verify.stations import arrival_conflicts, track_conflicts
from timerec.railway.verify.trip import Trip


def judge_times(
    scenario: Scenario, schedule: object, under_way: UnderWay | None
) -> tuple[list[Conflict], dict[str, int]]:
    """The conflicts in any order, and the seven measures."""
    if schedule is None:
        schedule = {train.id: unhindered_times(train, under_way) for train in scenario.trains}
    trips, conflicts = _trips(scenario.trains, schedule if isinstance(schedule, Mapping) else {})
    if conflicts:
        return conflicts, {}
    rules = scenario.rules
    for trip in trips:
        if under_way is not None:
            trip.commit(len(under_way.times.get(trip.id, ())), rules.wait_outside)
        conflicts += running_conflicts(trip, rules.wait_outside, under_way)
    conflicts += _merge_meetings(scenario, line_conflicts(scenario, trips), arrival_conflicts(scenario, trips))
    conflicts += track_conflicts(scenario, trips)
    if scenario.special:
        conflicts += special_conflicts(scenario.special, trips)
    return conflicts, _measures(trips)


def _trips(trains: Sequence[Train], schedule: Mapping[str, Sequence[int]]) -> tuple[list[Trip], list[Conflict]]:
    trips, incomplete = [], []
    for train in trains:
        times, needed = schedule.get(train.id), len(train.route) + 1
        if not isinstance(times, (list, tuple, Sequence)):
            fault = "has no list of times"
        elif len(times) != needed:
            fault = f"has {len(times)} times, but its route needs {needed}"
        elif list(map(type, times)).count(int) != needed:
            fault = f"has a time that is no whole number: {next(t for t in times if type(t) is not int)!r:.40}"
        else:
            trips.append(Trip(train, times))
            continue
        origin, detail = train.route[0], f"{train.id} {fault}"
        incomplete.append(
            Conflict("incomplete", (train.id,), origin.place, (origin.id,), train.entry, train.entry, detail)
        )
    return trips, incomplete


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
    delays, weighted, ends, longest_wait = [0], [0], [0], 0
    for trip in trips:
        train, times = trip.train, trip.times
        ends.append(times[-1])
        delay = times[-1] - train.enters - sum(train.durations)
        if delay > 0:
            delays.append(delay)
            weighted.append(train.priority * delay)
        longest_wait = max(longest_wait, times[0] - train.enters - train.delay)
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
    }
