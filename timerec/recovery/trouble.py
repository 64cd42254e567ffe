"""Which trains a disruption hits, and the track on which they must then take turns."""

from collections.abc import Hashable
from itertools import pairwise
from typing import NamedTuple

from timerec.railway.special import Closure, Restriction
from timerec.railway.trains import Train
from timerec.recovery.plans import Service
from timerec.recovery.trips import Trip


class Bottleneck(NamedTuple):
    """Disrupted line that a train passes, from a signal to the next station at which it can cross another."""

    step: int
    """The first."""
    key: Hashable
    """The same for both directions, and for the track beside it."""
    odd: bool
    headway: int
    """How soon another train can follow."""
    clearing: int
    """How soon one can come the other way."""


class Trouble:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._periods = {name: list(periods) for name, periods in service.closed.periods.items()}
        """By resource: when it is disrupted."""
        for rule in service.running.special:
            if isinstance(rule, Restriction) or (isinstance(rule, Closure) and rule.tracks):
                for name in rule.resources if isinstance(rule, Restriction) else [rule.resource]:
                    self._periods.setdefault(name, []).append((rule.start, rule.end))
        for resource in service.running.resources:  # both directions must share the track beside a closed one
            if resource.opposite in service.closed.periods:
                self._periods.setdefault(resource.id, []).extend(service.closed.periods[resource.opposite])
        self.steps = [self._steps_in_trouble(trip) for trip in service.trips]
        """For each trip, the steps still to come that are disrupted when it gets there."""
        self.hit = [n for n in range(len(service.trips)) if self._is_hit(n)]
        """The trips that have such steps, are late even alone, or are cut already."""

    def _steps_in_trouble(self, trip: Trip) -> list[int]:
        steps = []
        for step, name in enumerate(trip.train.resource_ids):
            if name in self._periods and step >= len(trip.facts.get(0, ())):
                comes = trip.run(0, 0, trip.start(0), step).time
                if any(start <= comes and trip.booked[step] <= end for start, end in self._periods[name]):
                    steps.append(step)
        return steps

    def _is_hit(self, n: int) -> bool:
        trip = self._service.trips[n]
        if self._service.in_force.parts[n] != (trip.whole,):
            return True
        return not trip.train.arrives(trip.facts.get(0, ())) and bool(self.steps[n] or trip.cost((trip.whole,)))

    def bottlenecks(self, train: Train) -> list[Bottleneck]:
        closed, last = self._service.closed.periods, len(train.route) - 1

        def is_closed(step: int) -> bool:
            return train.route[step].id in closed or train.route[step].opposite in closed

        signals = [step for step in range(1, last) if train.can_wait(step) and not is_closed(step)]
        found = []
        for behind, ahead in pairwise([0, *signals, last]):
            steps = range(behind + 1, ahead)
            if any(map(is_closed, steps)):
                key = min(min(train.route[j].id, train.route[j].opposite or train.route[j].id) for j in steps)
                seconds = train.durations[steps.start : steps.stop]
                headway = max(seconds) + train.category.release_time
                clearing = sum(seconds) + self._service.running.rules.crossing
                found.append(Bottleneck(steps.start, key, train.odd_at(steps.start), headway, clearing))
        return found
