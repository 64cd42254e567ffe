"""The rules of a station's tracks: how many trains it holds, which track each may use, and vehicles between trips."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby, pairwise
from operator import itemgetter, lt
from typing import NamedTuple

from timerec.railway.conflict import Conflict
from timerec.railway.network import Resource, StationTrack
from timerec.railway.runs import Tracks
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, TrackOrder, Turnaround
from timerec.railway.verify.trip import Trip

Stay = tuple[int, int, Trip, int]
"""A train holds a track from a start until just before an end, at this step."""


class _Use(NamedTuple):
    start: int
    end: int
    train: str
    """Empty for a closure."""
    past: bool


def track_conflicts(scenario: Scenario, trips: list[Trip], booked: bool) -> list[Conflict]:
    """A conflict for each period in which a station or a track holds too many trains, and for each unfit track.

    If it is the timetable that is judged, the trains are on their `booked` tracks, or else on any.
    """
    tracks: Tracks = {trip.id: trip.tracks for trip in trips}
    if booked:
        tracks = {trip.id: {trip.train.call_name(j): name for j, name in trip.train.tracks} for trip in trips}
    stays, conflicts = _stays(scenario, trips), list[Conflict]()
    closures = [rule for rule in scenario.special if isinstance(rule, Closure) and rule.tracks]
    for station in scenario.resources:
        if not (there := stays.get(station.id)):
            continue
        closed, overflows = _closed_periods(closures, station) if closures else [], []
        starts, ends = sorted([stay[0] for stay in there]), sorted([stay[1] for stay in there])
        if closed or any(map(lt, starts[station.capacity :], ends)):  # with c tracks, the n-th enters once n - c left
            overflows = _periods(_overflows(station, None, there, closed))
        conflicts += overflows
        if station.tracks:
            shared = _shared_tracks(scenario, station, there, tracks)
            conflicts += [c for c in shared if not any(_within(c, overflow) for overflow in overflows)]
    if not booked and any(resource.tracks for resource in scenario.resources):
        conflicts += _unfit_tracks(scenario, trips, tracks)
    return conflicts


def _closed_periods(closures: list[Closure], station: Resource) -> list[tuple[int, int]]:
    """A period for each track that is closed in it. A named track counts once, however many closures name it."""
    spans = [(rule.start - 1, rule.end + 1, rule) for rule in closures if rule.resource == station.id]
    periods = []
    for start, end in pairwise(sorted({moment for span in spans for moment in span[:2]})):
        in_force = [rule for since, until, rule in spans if since <= start < until]
        named = {rule.track for rule in in_force if rule.track}
        closed = len(named) + sum(rule.tracks or 0 for rule in in_force if not rule.track)
        periods += [(start, end)] * min(closed, station.capacity)
    return periods


def _within(conflict: Conflict, overflow: Conflict) -> bool:
    """A station that is too full has two trains on a track, which is no second conflict."""
    same = conflict.unavoidable >= overflow.unavoidable and set(conflict.trains) <= set(overflow.trains)
    return same and conflict.start < overflow.end and overflow.start < conflict.end


def _held(scenario: Scenario, trips: list[Trip]) -> Iterator[tuple[Trip, Trip, bool]]:
    """The trains between which vehicles hold a track, and whether it is that of both. None do for one held outside."""
    rules = [rule for rule in scenario.special if isinstance(rule, Turnaround) and rule.holds_track]
    by_id = {trip.id: trip for trip in trips} if rules else {}
    for a, b in ((by_id[rule.trains[0]], by_id[rule.trains[1]]) for rule in rules):
        last = a.stations[-1]
        has_other_vehicles = b.facts > 1 and (a.facts <= last or a.times[last] > b.times[1])
        if a.reached == len(a.times) and b.reached > 0 and not has_other_vehicles:
            yield a, b, a.train.route[-1].id == b.train.route[0].id


def _stays(scenario: Scenario, trips: list[Trip]) -> dict[str, list[Stay]]:
    until: dict[tuple[str, int], int | None] = {}
    for a, b, joined in _held(scenario, trips):
        last = a.stations[-1]
        until[a.id, last] = b.freed(0) if joined else max(a.freed(last), b.times[0])
        until |= {(b.id, 0): None} if joined else {}
    stays = defaultdict(list)
    for trip in trips:
        times, route, category = trip.times, trip.train.route, trip.train.category
        release = category.release_time
        standing_counts = category.release_time_standing != release
        for j in trip.stations:
            freed = trip.freed(j) if standing_counts else times[j + 1] + release
            end = until.get((trip.id, j), freed) if until else freed
            if end is not None and end > times[j]:
                stays[route[j].id].append((times[j], end, trip, j))
    return stays


def _track(tracks: Tracks, trip: Trip, j: int) -> str | None:
    return tracks.get(trip.id, {}).get(trip.train.call_name(j))


def _shared_tracks(scenario: Scenario, station: Resource, stays: list[Stay], tracks: Tracks) -> Iterator[Conflict]:
    """Nobody reports a train's track, so that of a stay which is over is not judged."""
    now = scenario.under_way.now if scenario.under_way else -1
    closures = [rule for rule in scenario.special if isinstance(rule, Closure) and rule.resource == station.id]
    for track in station.tracks:
        there = [stay for stay in stays if stay[1] > now and _track(tracks, *stay[2:]) == track.name]
        closed = [(rule.start - 1, rule.end + 1) for rule in closures if rule.track == track.name]
        yield from _periods(_overflows(station, track, there, closed))


def _overflows(
    station: Resource, track: StationTrack | None, stays: list[Stay], closed: list[tuple[int, int]]
) -> Iterator[Conflict]:
    """A conflict for each instant at which trains enter the station, or this track of it, and leave it too full."""
    uses = [_Use(start, end, trip.id, j < trip.facts) for start, end, trip, j in stays]
    inside: list[_Use] = []
    capacity = 1 if track else station.capacity
    for now, entering in groupby(sorted(uses + [_Use(*period, "", True) for period in closed]), key=itemgetter(0)):
        inside = [use for use in (*inside, *entering) if use.end > now]
        trains, shut = tuple(dict.fromkeys(use.train for use in inside if use.train)), sum(not u.train for u in inside)
        if trains and len(trains) + shut > capacity:
            left = max(0, capacity - shut)
            kind = "open track" if shut else "track"
            detail = f"more trains than its {left} {kind if left == 1 else kind + 's'}"
            if track:
                detail = f"track {track.name} is closed" if shut else f"two trains on track {track.name}"
            until, past = sorted(use.end for use in inside)[-capacity - 1], all(use.past for use in inside)
            yield Conflict("occupation", trains, station.place, (station.id,), now, until, detail, past)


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


def _unfit_tracks(scenario: Scenario, trips: list[Trip], tracks: Tracks) -> Iterator[Conflict]:
    now = scenario.under_way.now if scenario.under_way else -1
    ordered = {(rule.train, rule.step): rule.track for rule in scenario.special if isinstance(rule, TrackOrder)}
    vehicles_there = {b.id for a, b, joined in _held(scenario, trips) if joined and a.stations[-1] < a.facts}

    def conflict(rule: str, trip: Trip, j: int, detail: str, *others: str) -> Conflict:
        station, period = trip.train.route[j], (trip.times[j], trip.times[j + 1])
        is_there = j < trip.facts or (j == 0 and trip.id in vehicles_there)
        return Conflict(rule, (trip.id, *others), station.place, (station.id,), *period, detail, is_there)

    for trip in trips:
        for j in trip.stations:
            if trip.train.route[j].tracks and j < trip.reached and trip.freed(j) > now:
                name = _track(tracks, trip, j)
                if fault := _misfit(trip, j, name):
                    yield conflict("track", trip, j, f"{trip.id} {fault}")
                elif ordered.get((trip.id, j), name) != name:
                    yield conflict("order", trip, j, f"{trip.id} is to use track {ordered[trip.id, j]}")
    for a, b, joined in _held(scenario, trips):
        last = a.stations[-1]
        if joined and a.train.route[last].tracks and _track(tracks, a, last) != _track(tracks, b, 0):
            yield conflict("track", a, last, f"the vehicles of {a.id} leave as {b.id} from another track", b.id)


def _misfit(trip: Trip, j: int, name: str | None) -> str | None:
    train, planned = trip.train, trip.planned(j)
    track = next((track for track in train.route[j].tracks if track.name == name), None)
    if track is None:
        return "has no track" if name is None else f"is on track {name}, which the station does not have"
    if planned and train.category.platform and not track.platform:
        return f"stops on track {name}, which has no platform"
    stops = planned or (j < trip.stations[-1] and trip.times[j + 1] > trip.times[j] + train.durations[j])
    if stops and track.length is not None and track.length < train.length:
        return f"is {train.length:g} m long, and stops on track {name}, which has {track.length:g} m"
    return None
