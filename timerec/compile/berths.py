"""The station tracks that each train may use, and the vehicles that hold one between two trips.

Tracks that all trains can use alike form a pool, which is one resource with a capacity. The search chooses only
between pools, so alike tracks do not multiply it.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

from timerec.railway.network import Resource, StationTrack
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, TrackOrder, workings
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay

UNFIT, PASSES, STOPS = range(3)
"""What a train may do on a track."""


class Berth(NamedTuple):
    """One of these tracks of a station. An empty `pool` is any of them."""

    station: str = ""
    pool: tuple[str, ...] = ()
    passes: bool = False
    """Whether they are too short for the train to stop."""


class Vehicles(NamedTuple):
    """A train's part in the workings."""

    formed: bool = False
    """Whether it starts on the track on which its vehicles have come in."""
    stay: int | None = None
    """If its own vehicles hold their track at its end: at least so long after it has halted, or else has freed it."""
    joined: bool = False
    """Whether their next train starts on that very track."""
    until: int = 0
    """When that train takes them away at the soonest, counted from this one's entry."""
    passing: int = 0
    """How long that train holds the track if it does not stop there."""
    for_good: bool = False
    """Whether that train stays on the track until further notice."""


ANY_TRACK, NO_VEHICLES = Berth(), Vehicles()


class Berths:
    """With `keep_tracks`, a train that stands in a station stays on the track that it was given."""

    def __init__(
        self, scenario: Scenario, trains: Sequence[Train], stays: Mapping[str, int], keep_tracks: bool
    ) -> None:
        self._state, self._stays = scenario.under_way or UnderWay(now=-1), stays
        self._vehicles: dict[str, Vehicles] = {}
        self.successors: dict[str, Train] = {}
        """The train for which the vehicles of each hold their track."""
        self._ordered = {(r.train, r.step): r.track for r in scenario.special if isinstance(r, TrackOrder)}
        if scenario.special:
            self._add_workings(scenario, {train.id: train for train in trains})
        self._kept = self._last_given(trains) if keep_tracks and self._state.tracks else {}
        named = [resource for resource in scenario.resources if resource.tracks]
        self.pools = self._pools(scenario, named, trains) if named else {}
        """By station resource."""

    def _add_workings(self, scenario: Scenario, trains: Mapping[str, Train]) -> None:
        """The vehicles of a train that is held outside until further notice are put away."""
        for rule in workings(scenario.special):
            a, b = (trains[name] for name in rule.trains)
            if a.id in self._stays or self._stays.get(b.id, 0) < 0:
                continue
            joined, facts = a.route[-1].id == b.route[0].id, self._state.times.get(b.id, ())
            arrival = self._state.times.get(a.id, ())[len(a.route) - 1 :]
            if facts[1:] and not (arrival and arrival[0] <= facts[1]):  # it has left with other vehicles
                continue
            passing = b.durations[0] + b.category.release_time
            enters = facts[0] if facts else b.entry
            until = (facts[1] + 1 if facts[1:] else enters + passing) if joined else enters
            stay = (1 if facts[1:] else rule.time + passing - b.dwell(0)) if joined else 0
            own = self.vehicles(a)._replace(stay=stay, joined=joined, until=until - a.entry, passing=passing)
            own = own._replace(for_good=joined and self._stays.get(b.id) == 0)
            self._vehicles |= {a.id: own, b.id: self.vehicles(b)._replace(formed=joined)}
            self.successors[a.id] = b

    def _last_given(self, trains: Sequence[Train]) -> dict[tuple[str, int], str]:
        """The tracks of the trains that are in a station. Two that were to use one in turn cannot both keep it."""
        users: dict[tuple[str, str], list[tuple[str, int]]] = defaultdict(list)
        for train in trains:
            given = self._state.tracks.get(train.id, {})
            for j, station in enumerate(train.route[: len(self._state.times.get(train.id, ()))]):
                if self._is_open(train, j) and train.call_name(j) in given:
                    users[station.id, given[train.call_name(j)]].append((train.id, j))
        return {stays[0]: track for (_, track), stays in users.items() if len(stays) == 1}

    def vehicles(self, train: Train) -> Vehicles:
        return self._vehicles.get(train.id, NO_VEHICLES)

    def is_working(self, train: Train, j: int) -> bool:
        """Whether the step is an end of a train that is part of a working."""
        return train.id in self._vehicles and j in (0, len(train.route) - 1)

    def _becomes(self, train: Train, j: int) -> Train | None:
        """The train with which it makes one stay on one track at that step."""
        return self.successors[train.id] if j == len(train.route) - 1 and self.vehicles(train).joined else None

    def uses(self, train: Train, j: int) -> list[int]:
        """What the train may do on each track of the station at step j, with the train that it becomes there."""
        tracks, parts = train.route[j].tracks, [(train, j)]
        if successor := self._becomes(train, j):
            parts.append((successor, 0))
        uses = [min(self._use(*part, track) for part in parts) for track in tracks]
        names = [self._ordered.get((t.id, i)) for t, i in parts]
        allowed = [use for use, track in zip(uses, tracks, strict=True) if names[0] in (None, track.name)]
        if successor and self._state.times.get(successor.id) and not any(allowed):
            uses = [self._use(train, j, track) for track in tracks]  # that one stands there, whether it fits or not
        entered = len(self._state.times.get(train.id, ())) > j
        if entered and STOPS not in uses:  # it is there, and may have had to stop
            uses = [STOPS] * len(tracks)
        if not any(names):
            names = [self._kept.get((train.id, j))]
        for name in filter(None, names):
            only = [use * (track.name == name) for use, track in zip(uses, tracks, strict=True)]
            uses = only if any(only) else uses
        return uses

    def _use(self, train: Train, j: int, track: StationTrack) -> int:
        if not train.fits(j, track, stops=False):
            return UNFIT
        if train.fits(j, track, stops=True) or j == len(train.route) - 1:
            return STOPS
        return UNFIT if self._stays.get(train.id) == j else PASSES

    def _is_open(self, train: Train, j: int) -> bool:
        """Whether the train is to be given a track at that step: its stay is its own, and is not over."""
        if not train.route[j].tracks or (j == 0 and self.vehicles(train).formed):
            return False
        last = self._becomes(train, j)
        left = self._state.times.get((last or train).id, ())[1 if last else j + 1 :]
        return not left or left[0] + (last or train).category.release_time_standing > self._state.now

    def _pools(
        self, scenario: Scenario, stations: list[Resource], trains: Sequence[Train]
    ) -> dict[str, list[list[int]]]:
        """The numbers of the tracks in each pool."""
        patterns: dict[str, set[tuple[int, ...]]] = defaultdict(set)
        by_id = {station.id: station for station in stations}
        for train in trains:
            for j, resource in enumerate(train.route):
                if self._is_open(train, j):
                    patterns[resource.id].add(tuple(self.uses(train, j)))
                if resource.opposite in by_id:  # it may be sent there
                    patterns[resource.opposite].update(_alone(by_id[resource.opposite]))
        closed = {(rule.resource, rule.track) for rule in scenario.special if isinstance(rule, Closure)}
        pools = {}
        for station in stations:
            alike: dict[Hashable, list[int]] = {}
            for n, track in enumerate(station.tracks):
                key = n if (station.id, track.name) in closed else tuple(uses[n] for uses in patterns[station.id])
                alike.setdefault(key, []).append(n)
            pools[station.id] = list(alike.values())
        return pools

    def open_to(self, train: Train, j: int) -> list[Berth]:
        """The pools among which the train chooses at step j."""
        if not self._is_open(train, j):
            return [ANY_TRACK]
        station, uses = train.route[j], self.uses(train, j)
        pools = self.pools[station.id]
        if len(pools) == 1 and uses[0] == STOPS:
            return [ANY_TRACK]
        booked = dict(train.tracks).get(j)
        berths = [
            Berth(station.id, tuple(station.tracks[n].name for n in pool), uses[pool[0]] == PASSES)
            for pool in pools
            if uses[pool[0]]
        ]
        return sorted(berths, key=lambda berth: (booked not in berth.pool, berth.passes))

    def likeness(self, train: Train) -> Hashable:
        """All that the train's plan depends on here."""
        named = (j for j, resource in enumerate(train.route) if resource.tracks) if self.pools else ()
        return self.vehicles(train), train.length, *(tuple(self.open_to(train, j)) for j in named)


def _alone(station: Resource) -> list[tuple[int, ...]]:
    """Patterns that give each track a pool of its own."""
    return [tuple(int(track is other) for other in station.tracks) for track in station.tracks]
