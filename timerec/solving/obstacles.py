"""What can be seen to be in a train's way without a search: closed track, and trains that stay where they are."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Container, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from timerec.clock import NEVER
from timerec.railway.network import Resource
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, TrackOrder, workings
from timerec.railway.traffic import Wait, fixed_times, waits_between
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay

OUTSIDE = -1
"""The step of a train that has not entered."""

Stays = Mapping[str, int]
"""The trains that stay until further notice, each with its step."""


class Obstacle(NamedTuple):
    """A step that a train cannot enter until further notice."""

    step: int
    trains: tuple[str, ...] = ()
    """Those that stay on its track, or that it must wait for."""
    closed: str | None = None
    """The resource that is closed."""


class Obstacles:
    """The trains of a scenario that have not ended, where each is, and what lies ahead of it."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._running = scenario, Running(scenario)
        self._state = state = scenario.under_way or UnderWay(now=0)
        self.position = {train.id: len(state.times.get(train.id, ())) - 1 for train in scenario.trains}
        """The step that each train is in."""
        self.trains = {
            train.id: self._running.on_route(train, state.routes.get(train.id, ()))
            for train in scenario.trains
            if not train.arrives(state.times.get(train.id, ()))
        }
        self.closed_for_good: dict[str, list[Closure]] = {}
        for rule in scenario.special:
            if isinstance(rule, Closure) and rule.end >= NEVER and scenario.under_way is not None:
                self.closed_for_good.setdefault(rule.resource, []).append(rule)
        self._earliest: dict[str, list[int]] = {}

    def blocked(self, stays: Stays) -> dict[str, list[int]]:
        """The other trains that cannot arrive whatever is decided, each with its `places_to_stay`."""
        found: dict[str, int] = {}
        furthest, settled = dict(stays), dict(stays)
        news = bool(stays or self.closed_for_good)
        while news:
            news, standing = False, self._standing(settled, certain=True, also_held=furthest)
            for name in (name for name in self.trains if name not in stays):
                obstacle = self._first_obstacle(name, furthest, standing, certain=True)
                if obstacle and obstacle.step != found.get(name):
                    places = self._places(name, obstacle.step)
                    found[name], furthest[name], news = obstacle.step, max(places), True
                    if len(places) == 1:
                        settled[name] = places[0]
        return {name: self.places_to_stay(name, step, held=furthest) for name, step in found.items()}

    def places_to_stay(self, name: str, before: int, held: Container[str]) -> list[int]:
        """The steps before that one at which a train could be held, the best first.

        A station is better than a halt, and that than the open line. The best station is the nearest of those where
        it leaves a track for the trains that are not `held`.
        """
        train, places = self.trains[name], self._places(name, before)
        if len(places) == 1:
            return places
        running = (other for other in self.trains.values() if other.id not in held)
        needed = {resource for other in running for resource in other.resource_ids[self.position[other.id] + 1 :]}

        def drawback(j: int) -> tuple[bool, bool, bool]:
            fills_it = train.route[j].capacity == 1 and train.route[j].id in needed
            return not train.can_stop(j), train.is_halt(j), fills_it

        return sorted(places, key=drawback)

    def _places(self, name: str, before: int) -> list[int]:
        """Where it is, and each station ahead in which it can stop. One that has not entered stays outside."""
        train, here = self.trains[name], self.position[name]
        if here == OUTSIDE:
            return [OUTSIDE]
        return [
            here,
            *(j for j in range(here + 1, before) if train.can_stop(j) and train.room_to_stop(j, train.route[j])),
        ]

    def rule_out(self, stays: Stays) -> bool:
        """Whether some train plainly cannot get as far as it must, if just these stay."""
        if not (stays or self.closed_for_good):
            return False
        if any(self._is_sent_to_short_track(name, step) for name, step in stays.items()):
            return True
        standing = self._standing(stays, certain=True)
        for name, train in self.trains.items():
            obstacle = self._first_obstacle(name, stays, standing, certain=True)
            if obstacle and obstacle.step <= stays.get(name, len(train.route)):
                return True
        return False

    def _is_sent_to_short_track(self, name: str, step: int) -> bool:
        """Whether it has been decided that it takes a track ahead on which it cannot stop."""
        ordered = self._ordered_tracks.get((name, step))
        if ordered is None or step <= self.position[name]:
            return False
        train = self.trains[name]
        tracks = train.route[step].tracks
        return any(track.name == ordered and not train.fits(step, track, stops=True) for track in tracks)

    @cached_property
    def _ordered_tracks(self) -> dict[tuple[str, int], str]:
        return {(rule.train, rule.step): rule.track for rule in self._scenario.special if isinstance(rule, TrackOrder)}

    def in_the_end(self, name: str, stays: Stays) -> Obstacle | None:
        """What keeps a train from going on, once all these stay and every closure has begun."""
        return self._first_obstacle(name, stays, self._standing(stays, certain=False), certain=False)

    def on_route_of(self, name: str, stays: Stays) -> Obstacle | None:
        """The first closure or train that stays anywhere on its way, even if that leaves a track free."""
        train, standing = self.trains[name], self._standing(stays, certain=False)
        for j in range(max(0, self.position[name]), len(train.route)):
            for resource in filter(None, (train.route[j].id, train.route[j].opposite)):
                others = tuple(other for other in standing.get(resource, ()) if other != name)
                if others or resource in self.closed_for_good:
                    return Obstacle(j, others, resource if resource in self.closed_for_good else None)
        return None

    def taken_for_good(self, stays: Stays) -> set[str]:
        """The resources of which some or all tracks will be closed or occupied until further notice."""
        return {*self.closed_for_good, *self._standing(stays, certain=False)}

    @cached_property
    def may_stand(self) -> frozenset[str]:
        """The trains that may have to stand where none is ever held: on the open line, or outside against the rules.

        They are bound for closed track, or for track on which other trains could leave them no room to stop.
        """
        if self._scenario.under_way is None:
            return frozenset()
        scenario, now = self._scenario, self._state.now
        closed = {rule.resource for rule in scenario.special if isinstance(rule, Closure) and rule.end >= now}
        needed_by_all: Counter[str] = Counter()
        needed_by_entered: Counter[str] = Counter()
        for train in scenario.trains:
            needed = list(self._still_needed(train))
            needed_by_all.update(needed)
            if self.position[train.id] != OUTSIDE:
                needed_by_entered.update(needed)
        found = set()
        for name, train in self.trains.items():
            facts = self.position[name] + 1
            rivals = needed_by_entered if facts else needed_by_all
            for j in range(facts, min(len(train.route), fixed_times(train, facts, scenario.waits_outside(train)))):
                if train.route[j].id in closed or rivals[train.route[j].id] > train.room_to_stop(j, train.route[j]):
                    found.add(name)
        return frozenset(found)

    def _still_needed(self, train: Train) -> Iterator[str]:
        """The stations that it or its vehicles have yet to free, and the open line up to its next signal."""
        facts = self._state.times.get(train.id, ())
        route = self._running.on_route(train, self._state.routes.get(train.id, ())).route
        fixed = fixed_times(train, len(facts), waits_outside=True)
        freed = max(0, bisect_right(facts, self._state.now - train.category.release_time_standing) - 1)
        if train.id in self._waiting_vehicles:
            freed = min(freed, len(route) - 1)
        return (route[j].id for j in range(freed, len(route)) if route[j].type == "station" or j < fixed)

    @cached_property
    def _waiting_vehicles(self) -> set[str]:
        """The trains whose vehicles' next trip has not entered."""
        pairs = (rule.trains for rule in workings(self._scenario.special))
        return {first for first, second in pairs if self.position[second] == OUTSIDE}

    @cached_property
    def _awaiting_vehicles(self) -> dict[str, str]:
        """The trains whose vehicles have yet to come in, each with the train that brings them."""
        pairs = (rule.trains for rule in workings(self._scenario.special))
        return {b: a for a, b in pairs if a in self.trains and self.position[a] < len(self.trains[a].route) - 1}

    @cached_property
    def _waits(self) -> dict[str, list[Wait]]:
        found = defaultdict(list)
        for wait in waits_between(self._scenario.special, self.trains):
            is_there = wait.vehicles and self.position[wait.train] == 0  # its time has come, but it cannot leave
            found[wait.train].append(wait._replace(step=1) if is_there else wait)
        return found

    def _standing(self, stays: Stays, certain: bool, also_held: Container[str] = ()) -> dict[str, list[str]]:
        """The trains that stay on each resource. It is `certain` only of those that are there already.

        One that waits at its start takes a track when its vehicles come, or at once if the train with those is held.
        """
        found = defaultdict(list)
        for name, step in stays.items():
            feeder = self._awaiting_vehicles.get(name) if step == 0 else None
            is_there = step == self.position[name] and (feeder is None or feeder in stays or feeder in also_held)
            if step != OUTSIDE and (is_there or not certain):
                found[self.trains[name].route[step].id].append(name)
        return found

    def _first_obstacle(
        self, name: str, furthest: Stays, standing: Mapping[str, list[str]], certain: bool
    ) -> Obstacle | None:
        """Other trains come no further than their step in `furthest`."""
        train, here = self.trains[name], self.position[name]
        found = []
        for wait in self._waits.get(name, ()):
            needed = wait.its_step + 1 if wait.vehicles else wait.its_step  # one that stays at its end forms no train
            if wait.step > here and furthest.get(wait.other, needed) < needed:
                found.append(Obstacle(wait.step, (wait.other,)))
        for j in range(here + 1, len(train.route)):
            obstacle = self._shut(train, j, train.route[j], standing, certain)
            if obstacle and not self._has_way_round(train, j, standing, certain):
                found.append(obstacle)
                break
        return min(found, key=lambda obstacle: obstacle.step, default=None)

    def _shut(
        self, train: Train, j: int, resource: Resource, standing: Mapping[str, list[str]], certain: bool
    ) -> Obstacle | None:
        """Why the resource has no track left for the train's step j. A closure is `certain` if it cannot be outrun."""
        if resource.id not in standing and resource.id not in self.closed_for_good:
            return None
        others = tuple(name for name in standing.get(resource.id, ()) if name != train.id)
        closures = self.closed_for_good.get(resource.id, [])
        if certain:
            closures = [rule for rule in closures if rule.start <= self._soonest_freed(train, j)]
        named = {rule.track for rule in closures if rule.track}
        unnamed = sum(rule.tracks or resource.capacity for rule in closures if not rule.track)
        is_full = len(others) + len(named) + unnamed >= resource.capacity
        fitting = {track.name for track in resource.tracks if train.fits(j, track, stops=False)}
        if is_full or (named and fitting <= named):
            return Obstacle(j, others, resource.id if closures else None)
        return None

    def _has_way_round(self, train: Train, j: int, standing: Mapping[str, list[str]], certain: bool) -> bool:
        leg = next(leg for leg in train.legs() if j in leg)
        settled = max(self.position[train.id] + 1, len(self._state.routes.get(train.id, ())))
        own = train.route[j]
        if leg.start < settled or (own.type == "station" and own.id not in self._scenario.blocked_platforms()):
            return False
        beside = self._running.other_track(train, leg)
        return bool(beside) and not any(
            self._shut(train, i, resource, standing, certain) for i, resource in zip(leg, beside, strict=True)
        )

    def _soonest_freed(self, train: Train, j: int) -> int:
        """If nothing slows it down."""
        if train.id not in self._earliest:
            unrestricted = Running(replace(self._scenario, special=()))
            self._earliest[train.id] = unrestricted.run_on(train, self._state.times.get(train.id, ()), self._state.now)
        return self._earliest[train.id][j + 1] + train.category.release_time
