"""The rule of non-simultaneous arrivals."""

from collections import defaultdict

from timerec.clock import span
from timerec.railway.conflict import Conflict
from timerec.railway.scenario import Scenario
from timerec.railway.verify.trip import Span, Trip, overlapping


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
            opposing = one[-1].odd(one[4]) != other[-1].odd(other[4]) and one[-1] is not other[-1]
            both_start = one[4] == other[4] == 0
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
    stands_short = 0 < i == a.facts and _may_come(b, j, False, interval) <= a.times[i]
    unavoidable = a_first < a.fixed and (b_first < b.fixed or stands_short)
    return Conflict("arrival", (a.id, b.id), a.place(i), stations, comes, may_come, detail, unavoidable)


def _may_come(first: Trip, j: int, starts: bool, interval: int) -> int:
    """When an opposing train may approach the first one's station j, or enter it if it `starts` there."""
    return first.halted(j) + (first.train.route[j].extra_time - first.stop_time(j) if starts else interval)
