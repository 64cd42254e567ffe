"""Hand out the named tracks once the times are settled, with as few changes from the timetable's as can be found.

The search has shown that each pool has a track for its trains, so there is always a plan.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from timerec.compile.berths import STOPS, Berth, Berths
from timerec.railway.network import Resource
from timerec.railway.running import padded
from timerec.railway.runs import Schedule, Times, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.trains import Train

_BREADTH = 48
"""The partial plans that are kept. That is all of them, unless a large station is in disorder."""
_EARLIER, _BOOKED, _UNFIT, _TAKEN = 1, 100, 10**4, 10**6
"""The cost of leaving the earlier schedule's track; the timetable's; of one that does not fit; of sharing one."""
_CAUGHT = 10**5
"""The cost of a track that is closed under a train which is in the station already."""
_A_SECOND_SHARED = 1000
"""If the past has left too few tracks, a train takes that which another has just left, and not one that is occupied."""


class _Stay(NamedTuple):
    start: int
    end: int
    calls: list[tuple[Train, int]]
    costs: dict[int, int]
    """For each track that it may use."""
    pool: list[int]
    """Those among which the search has left it the choice."""
    is_there: bool = False


def hand_out_tracks(
    run: Scenario, schedule: Schedule, berths: Berths, chosen: Mapping[tuple[str, int], Berth], earlier: Schedule
) -> dict[str, dict[str, str]]:
    """`run` has the schedule's routes written out, and `chosen` the search's pools."""
    now, stays = run.under_way.now if run.under_way else -1, defaultdict(list)
    all_times = {train.id: padded(train, schedule[train.id].times) for train in run.trains}
    for train in run.trains:
        for j, station in enumerate(train.route[: len(schedule[train.id].times)]):
            if station.tracks and not (j == 0 and berths.vehicles(train).formed):
                stay = _stay(train, j, all_times, berths, earlier.get(train.id, TrainRun()))
                berth = chosen.get((train.id, j), Berth())
                pool = [n for n in stay.costs if not berth.pool or station.tracks[n].name in berth.pool]
                stay = stay._replace(pool=pool or list(stay.costs))
                if stay.start < now:  # it is there, and sooner on a track without a platform than on another train's
                    costs = dict.fromkeys(range(station.capacity), _UNFIT) | stay.costs
                    stay = stay._replace(costs=costs, is_there=True)
                stays[station].append(stay)
    tracks: dict[str, dict[str, str]] = defaultdict(dict)
    for station, there in stays.items():
        there.sort(key=lambda stay: stay.start)
        taken = _closed(run, station)
        _hand_out([stay for stay in there if stay.end > now], station, taken, tracks)
        # What is over is only a record, so it gets the tracks that the other stays leave.
        _hand_out([stay for stay in there if stay.end <= now], station, taken, tracks)
    return {
        train.id: {call: own[call] for call in map(train.call_name, range(len(train.route))) if call in own}
        for train in run.trains
        if (own := tracks.get(train.id))
    }


def _hand_out(
    stays: Sequence[_Stay], station: Resource, taken: list[list[tuple[int, int]]], tracks: dict[str, dict[str, str]]
) -> None:
    """Enter a track for each stay in `tracks`, and its period in `taken`."""
    cost, plan = _plan(stays, taken, in_pools=True)
    if cost:
        free_cost, free_plan = _plan(stays, taken, in_pools=False)
        plan = free_plan if free_cost < cost else plan
    for stay, n in zip(stays, plan, strict=True):
        taken[n].append((stay.start + 1, stay.end - 1))
        for train, j in stay.calls:
            tracks[train.id][train.call_name(j)] = station.tracks[n].name


def _stay(train: Train, j: int, times: Times, berths: Berths, earlier: TrainRun) -> _Stay:
    calls, end = [(train, j)], _freed(train, times[train.id], j)
    if j == len(train.route) - 1 and (successor := berths.successors.get(train.id)):
        end = max(end, times[successor.id][0])
        if berths.vehicles(train).joined:
            calls, end = [*calls, (successor, 0)], _freed(successor, times[successor.id], 0)
    stops = any(t.can_stop(i) and times[t.id][i + 1] > times[t.id][i] + t.durations[i] for t, i in calls)
    uses, costs = berths.uses(train, j), {}
    for n, track in enumerate(train.route[j].tracks):
        if uses[n] == STOPS or (uses[n] and not (stops and STOPS in uses)):
            booked = sum(dict(t.tracks).get(i, track.name) != track.name for t, i in calls)
            before = earlier.tracks.get(train.call_name(j), track.name) != track.name
            costs[n] = _BOOKED * booked + _EARLIER * before
    return _Stay(times[train.id][j], end, calls, costs, [])


def _freed(train: Train, times: Sequence[int], j: int) -> int:
    stands = train.route[j].place in train.stops or times[j + 1] > times[j] + train.durations[j]
    return times[j + 1] + (train.category.release_time_standing if stands else train.category.release_time)


def _closed(run: Scenario, station: Resource) -> list[list[tuple[int, int]]]:
    """For each track, the first and the last second of each closure."""
    closures = [rule for rule in run.special if isinstance(rule, Closure) and rule.resource == station.id]
    return [[(rule.start, rule.end) for rule in closures if rule.track == track.name] for track in station.tracks]


def _plan(stays: Sequence[_Stay], taken: list[list[tuple[int, int]]], in_pools: bool) -> tuple[int, list[int]]:
    """A beam search in the order of arrival. Plans that leave the same tracks taken for as long count as one."""
    plans: dict[tuple[int, ...], tuple[int, list[int]]] = {(0,) * len(taken): (0, [])}
    # Within its pool, any free track is as good as another. Outside it, a train may take the track that a later needs.
    is_plain = in_pools and not any(stay.costs[n] for stay in stays for n in stay.pool)
    breadth = 1 if is_plain else _BREADTH
    for stay in stays:
        longer: dict[tuple[int, ...], tuple[int, list[int]]] = {}
        for free_from, (cost, plan) in plans.items():
            for n in stay.pool if in_pools else stay.costs:
                shut = any(stay.start <= last and stay.end >= first for first, last in taken[n])
                total = cost + stay.costs[n]
                if free_from[n] > stay.start:
                    shared = min(free_from[n], stay.end) - stay.start
                    total += _TAKEN + min(_CAUGHT, _A_SECOND_SHARED * shared)
                elif shut:
                    total += _CAUGHT if stay.is_there else _TAKEN
                state = tuple(max(stay.end, t) if i == n else t * (t > stay.start) for i, t in enumerate(free_from))
                if state not in longer or total < longer[state][0]:
                    longer[state] = total, [*plan, n]
        plans = dict(sorted(longer.items(), key=lambda item: item[1])[:breadth])
    return min(plans.values())
