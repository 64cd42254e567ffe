"""Who cannot get past closed track or trains that stay where they are, and where each waits to block least."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from timerec.clock import NEVER
from timerec.railway.network import Resource
from timerec.railway.result import Standstill
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.traffic import waits_between
from timerec.railway.trains import Train

Stays = Mapping[str, Standstill]


class Blockage:
    def __init__(self, scenario: Scenario) -> None:
        assert scenario.under_way is not None
        self._scenario, self._state, self._running = scenario, scenario.under_way, Running(scenario)
        self._platforms = scenario.blocked_platforms()
        self.position = {train.id: len(self._state.times.get(train.id, ())) - 1 for train in scenario.trains}
        """The step that each train is in."""
        self.trains = {
            train.id: self._running.on_route(train, self._state.routes.get(train.id, ()))
            for train in scenario.trains
            if self.position[train.id] < len(train.route)
        }
        """Those that have not ended."""
        self._waits = list(waits_between(scenario.special, self.trains))
        self._closed: dict[str, list[Closure]] = defaultdict(list)
        for rule in scenario.special:
            if isinstance(rule, Closure) and rule.end >= NEVER:
                self._closed[rule.resource].append(rule)
        self.margins = dict(self._margins()) if self._closed else {}
        """For a train and a closure until further notice: by how much the train can be through before it begins."""

    def _margins(self) -> Iterator[tuple[tuple[str, Closure], int]]:
        last = max(rule.start for rules in self._closed.values() for rule in rules)
        racing = (
            t for t in self._scenario.trains if t.id in self.trains and (self.position[t.id] >= 0 or t.entry < last)
        )
        alone = Running(self._scenario.of_trains(racing)).unhindered()
        for name, train in ((name, self.trains[name]) for name in alone):
            for j in range(self.position[name] + 1, len(alone[name]) - 1):
                for rule in self._closed.get(train.route[j].id, ()):
                    if (margin := rule.start - alone[name][j + 1] - train.category.release_time_standing) > 0:
                        yield (name, rule), margin

    def given(self) -> dict[str, Standstill]:
        """The trains that have failed, and those that the facts show to be stuck."""
        stays = {}
        for name, train in self.trains.items():
            if train.fails_at is not None:
                step = max(train.fails_at, self.position[name])
                stays[name] = Standstill(
                    name, train.next_station(step) if train.can_stop(train.fails_at) else step, "failed"
                )
        for names, reports in self._head_on() if self._state.deadlocks is None else self._state.deadlocks:
            stays |= self.stuck([name for name in names if name in self.trains], reports)
        return stays

    def stuck(self, names: Sequence[str], reports: tuple[str, ...] = ()) -> dict[str, Standstill]:
        others = {name: tuple(other for other in names if other != name) for name in names}
        return {name: Standstill(name, self.position[name], "stuck", others[name], reports=reports) for name in names}

    def _head_on(self) -> Iterator[tuple[tuple[str, ...], tuple[str, ...]]]:
        """Opposing trains on one and the same piece of open line. No search would see that they cannot pass."""
        seen: dict[str, tuple[str, bool]] = {}
        for name, train in self.trains.items():
            resource, odd = train.route[max(0, self.position[name])], train.odd_at(self.position[name])
            if resource.type != "station" and (other := seen.setdefault(resource.id, (name, odd)))[1] != odd:
                yield (other[0], name), ()

    def spread(self, given: Stays, move_on: bool) -> dict[str, Standstill]:
        """These standstills, and all that follow. With `move_on`, a train clears a station that others need."""
        stays = dict(given)
        while (given or self._closed) and (
            ways := [way for name in self.trains if (way := self._obstacle(name, stays))]
        ):
            # Those that are in a station already have the first right to its tracks.
            for way in sorted(ways, key=lambda way: not self.trains[way.train].can_stop(self.position[way.train])):
                stays.pop(way.train, None)
                stays[way.train] = replace(way, step=next(self._havens(way, stays), self.position[way.train]))
            for way in ways if move_on else ():
                stay = stays.pop(way.train)
                stays[way.train] = self._clear_of_others(stay, stays, way)
        return stays

    def _clear_of_others(self, stay: Standstill, stays: Stays, way: Standstill) -> Standstill:
        """At the first station where it leaves a track free for the trains that run, if there is one."""
        name, load = stay.train, Counter(self._resource(other).id for other in stays.values() if other.step >= 0)
        running = (train for train in self.trains.values() if train.id not in stays and train.id != name)
        needed = {resource.id for train in running for resource in train.route[self.position[train.id] + 1 :]}
        for j in self._havens(min(way, self._obstacle(name, stays) or way, key=lambda way: way.step), stays):
            station = self.trains[name].route[j]
            if station.id not in needed or load[station.id] + 1 < station.capacity:
                return replace(stay, step=j)
        return stay

    def _resource(self, stay: Standstill) -> Resource:
        return self.trains[stay.train].route[stay.step]

    def _havens(self, obstacle: Standstill, stays: Stays) -> Iterator[int]:
        """The stations short of the obstacle that have a track for it, or else the halts. Outside, there are none."""
        train, here, stations = self.trains[obstacle.train], self.position[obstacle.train], []
        for j in range(here, obstacle.step) if here >= 0 else ():
            if j > here and self._shut(train, j, train.route[j], stays):
                break
            tracks = train.route[j].tracks
            if train.can_stop(j) and (j == here or not tracks or any(train.fits(j, track, True) for track in tracks)):
                stations.append(j)
        return iter([j for j in stations if not train.is_halt(j)] or stations)

    def _shut(self, train: Train, j: int, resource: Resource, stays: Stays) -> Standstill | None:
        """Why the train can never enter that resource as its step j."""
        there = [s for s in stays.values() if s.train != train.id and s.step >= 0 and self._resource(s) is resource]
        closures = [rule for rule in self._closed.get(resource.id, ()) if (train.id, rule) not in self.margins]
        taken = {rule.track for rule in closures if rule.track}
        free = (
            resource.capacity
            - len(there)
            - len(taken)
            - sum(r.tracks or resource.capacity for r in closures if not r.track)
        )
        fitting = {track.name for track in resource.tracks if train.fits(j, track, stops=False)}
        if free > 0 and not (taken and fitting <= taken):
            return None
        return blocked(train.id, j, there, resource.id if closures else None)

    def _obstacle(self, name: str, stays: Stays) -> Standstill | None:
        """The first step that the train is to enter and cannot, with the cause."""
        train, here = self.trains[name], self.position[name]
        goal = stays[name].step if name in stays else len(train.route) - 1
        found = [
            blocked(name, wait.step, [stays[wait.other]])
            for wait in self._waits
            if wait.train == name and here < wait.step <= goal and wait.other in stays
            if stays[wait.other].step < wait.its_step + wait.vehicles  # one that has failed at its end forms no train
        ]
        suspects = {*self._closed, *(self._resource(stay).id for stay in stays.values() if stay.step >= 0)}
        settled = max(here + 1, len(self._state.routes.get(name, ())))
        for j in (j for j in range(here + 1, goal + 1) if train.route[j].id in suspects):
            leg = next(leg for leg in train.legs() if j in leg)
            way_round = leg.start >= settled and (
                train.route[j].type != "station" or train.route[j].id in self._platforms
            )
            beside = self._running.other_track(train, leg) if way_round and j != train.fails_at else ()
            if beside and not any(self._shut(train, i, other, stays) for i, other in zip(leg, beside, strict=True)):
                continue
            if shut := self._shut(train, j, train.route[j], stays):
                found.append(shut)
                break
        return min(found, key=lambda way: way.step, default=None)


def blocked(name: str, step: int, by: Sequence[Standstill], closed: str | None = None) -> Standstill:
    """It names the first causes: stuck or failed trains, or closed track."""
    causes = (other for stay in by for other in (stay.others if stay.cause == "blocked" else (stay.train,)))
    closed = closed or next((stay.closed for stay in by if stay.closed), None)
    return Standstill(name, step, "blocked", tuple(dict.fromkeys(causes)), closed)
