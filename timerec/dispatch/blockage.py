"""Who cannot get past the trains that stay where they are, and where each of those waits to block least."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from timerec.railway.result import Standstill
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.special import Meet, Order, Pairing, Turnaround
from timerec.railway.trains import Train


class Blockage:
    def __init__(self, scenario: Scenario) -> None:
        assert scenario.under_way is not None
        self._scenario, self._state, self._running = scenario, scenario.under_way, Running(scenario)
        self.position = {train.id: len(self._state.times.get(train.id, ())) - 1 for train in scenario.trains}
        """The step that each train is in."""
        self.trains = {
            train.id: self._running.on_route(train, self._state.routes.get(train.id, ()))
            for train in scenario.trains
            if self.position[train.id] < len(train.route)
        }
        """Those that have not ended."""

    def failed(self) -> dict[str, Standstill]:
        return {
            name: Standstill(name, train.next_station(max(train.fails_at, self.position[name])), "failed")
            for name, train in self.trains.items()
            if train.fails_at is not None
        }

    def head_on(self) -> Iterator[tuple[str, str]]:
        """Opposing trains on one and the same piece of open line. No search would see that they cannot pass."""
        seen: dict[str, Train] = {}
        for name, train in self.trains.items():
            resource = train.route[max(0, self.position[name])]
            if resource.type != "station" and (other := seen.setdefault(resource.id, train)).odd != train.odd:
                yield other.id, name

    def spread(self, given: Mapping[str, Standstill], move_on: bool) -> dict[str, Standstill]:
        """These standstills, and all that follow. With `move_on`, a train clears a station that others need."""
        stays = dict(given)
        while blocked := {name: way for name in self.trains if (way := self._obstacle(name, stays))}:
            # Those that are in a station already have the first right to its tracks.
            for name in sorted(blocked, key=lambda name: not self.trains[name].can_stop(self.position[name])):
                stays.pop(name, None)
                step = next(self._havens(name, blocked[name][0], stays), self.position[name])
                stays[name] = Standstill(name, step, "blocked", blocked[name][1])
            for name in blocked if move_on else ():
                stay = stays.pop(name)
                stays[name] = self._clear_of_others(stay, stays, blocked[name][0])
        return stays

    def _clear_of_others(self, stay: Standstill, stays: Mapping[str, Standstill], obstacle: int) -> Standstill:
        """At the first station where it leaves a track free for the trains that run, if there is one."""
        name, load = stay.train, self._load(stays)
        running = (train for train in self.trains.values() if train.id not in stays and train.id != name)
        needed = {resource.id for train in running for resource in train.route[self.position[train.id] + 1 :]}
        for j in self._havens(name, min(obstacle, (self._obstacle(name, stays) or (obstacle,))[0]), stays):
            station = self.trains[name].route[j]
            if station.id not in needed or load[station.id] + 1 < station.capacity:
                return replace(stay, step=j)
        return stay

    def _load(self, stays: Mapping[str, Standstill]) -> Counter[str]:
        return Counter(self.trains[name].route[stay.step].id for name, stay in stays.items() if stay.step >= 0)

    def _havens(self, name: str, obstacle: int, stays: Mapping[str, Standstill]) -> Iterator[int]:
        """The stations short of the obstacle that have a track for it. A train that has not entered has none."""
        train, here, load = self.trains[name], self.position[name], self._load(stays)
        for j in range(here, obstacle) if here >= 0 else ():
            station = train.route[j]
            if j > here and load[station.id] >= station.capacity:
                return
            if station.type == "station":
                yield j

    def _obstacle(self, name: str, stays: Mapping[str, Standstill]) -> tuple[int, tuple[str, ...]] | None:
        """The first step that the train is to enter and cannot, and the stuck or failed trains behind that."""
        train, here = self.trains[name], self.position[name]
        goal = stays[name].step if name in stays else len(train.route) - 1
        if goal <= here:
            return None
        holders: dict[str, list[str]] = {}
        for other, stay in stays.items():
            if other != name and stay.step >= 0:
                holders.setdefault(self.trains[other].route[stay.step].id, []).append(other)
        found = [(j, [other]) for j, other in self._awaited(train, stays) if here < j <= goal]
        settled = max(here + 1, len(self._state.routes.get(name, ())))
        for j in range(here + 1, goal + 1):
            if len(there := holders.get(train.route[j].id, [])) >= train.route[j].capacity:
                run = next((run for run in train.runs() if j in run and run.start >= settled), None)
                beside = self._running.other_track(train, run) if run else ()
                if not beside or any(resource.id in holders for resource in beside):
                    found.append((j, there))
                    break
        if not found:
            return None
        step, others = min(found)
        causes = (stays[other].others if stays[other].cause == "blocked" else (other,) for other in others)
        return step, tuple(dict.fromkeys(other for names in causes for other in names))

    def _awaited(self, train: Train, stays: Mapping[str, Standstill]) -> Iterator[tuple[int, str]]:
        """The steps that the train may enter only after a move that another train does not make."""
        for rule in self._scenario.special:
            if not isinstance(rule, Pairing) or train.id not in rule.trains[not isinstance(rule, Meet) :]:
                continue
            other = rule.trains[rule.trains[0] == train.id]
            if other not in stays:
                continue
            if isinstance(rule, Order):
                its, own = rule.steps
            elif isinstance(rule, Turnaround):
                its, own = len(self.trains[other].route), 0  # one that has failed at its end forms no train
            else:
                its, own = self.trains[other].step_at(rule.place) or 0, 1 + (train.step_at(rule.place) or 0)
            if stays[other].step < its:
                yield own, other
