"""A quick estimate of what a plan costs, and the workings that go with its parts.

Trains hinder each other only where they turn and on the disrupted track, and go there in the order in which they come.
It is no bound: it only tells which plans are worth a schedule.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from heapq import heappop, heappush
from itertools import count, pairwise
from typing import NamedTuple

from timerec.clock import NEVER
from timerec.railway.special import Closure, Restriction
from timerec.recovery.plans import Depot, End, Plan, Service
from timerec.recovery.trips import Part, Parts, Trip

_MARGIN = 1800
"""Trains that are due to have ended so many seconds before the trouble begins keep their workings."""


class Estimate(NamedTuple):
    cost: int
    plan: Plan


class _Gate(NamedTuple):
    """Track for which a train may have to wait: a station, or a section from one signal to the next."""

    step: int
    key: Hashable
    tracks: int = 0
    """A station's. A section has none."""
    odd: bool = True
    headway: int = 0
    """How soon another train can follow through the section."""
    clearing: int = 0
    """How soon one can come the other way."""


@dataclass(slots=True, eq=False)
class _Running:
    """A part on its way."""

    trip: Trip
    departure: End
    arrival: End
    depot: Depot
    gates: Sequence[_Gate]
    passed: int = -1
    """How many of them. Below 0, it has no vehicles yet."""
    time: int = 0
    """When it can enter its next gate or its last station; once it has ended, when it did."""
    holds: Hashable | None = None
    """The station that it has not freed yet."""
    is_due: bool = False
    """Whether its time to set out has come."""


class Estimator:
    def __init__(self, service: Service) -> None:
        self.service = service
        self._gates: dict[tuple[int, Part, frozenset[str]], list[_Gate]] = {}
        self._sections: dict[int, list[_Gate]] = {}
        self._known: dict[tuple[tuple[Parts, ...], bool], Estimate | None] = {}
        self._opposites = {r.id: r.opposite for r in service.running.resources if r.opposite}
        self.hit = [n for n in range(len(service.trips)) if self._is_hit(n)]
        """The trips that are late even alone, pass the disrupted track while it is so, or are cut already."""
        self._since = min((service.trips[n].booked[0] for n in self.hit), default=0) - _MARGIN
        self.settled = dict(service.settled)
        """With the departures before the trouble, which are left as they are."""
        for departure, _ in service.ends(service.in_force.parts):
            if self.is_early(departure.trip):
                self.settled[departure] = service.formed.get(departure)
        for departure, (arrival, _) in service.booked.items():
            if service.depot(arrival) != service.depot(departure):  # two stocks would be out of balance without it
                self.settled.setdefault(departure, arrival)
        self.next_of = {arrival: departure for departure, arrival in self.settled.items() if arrival}
        self.next_of |= dict(service.fixed)
        self.slots = service.slots(self.settled)

    def _is_hit(self, n: int) -> bool:
        service, trip = self.service, self.service.trips[n]
        if service.in_force.parts[n] != (trip.whole,):
            return True
        if trip.train.arrives(trip.facts.get(0, ())):
            return False
        for rule in (rule for rule in service.running.special if isinstance(rule, Closure | Restriction)):
            is_about = rule.start <= trip.booked[-1] and trip.booked[0] <= rule.end
            if is_about and not set(trip.train.resource_ids).isdisjoint(self._tracks_of(rule)):
                return True
        return trip.cost((trip.whole,)) > 0

    def _tracks_of(self, rule: Closure | Restriction) -> list[str]:
        """With the track beside a closed one, which both directions must share."""
        if isinstance(rule, Restriction):
            return list(rule.resources)
        return [rule.resource, self._opposites.get(rule.resource, rule.resource)]

    def is_early(self, n: int) -> bool:
        return self.service.trips[n].booked[-1] < self._since

    def allows(self, n: int, parts: Parts) -> bool:
        """Whether the trip may run so, and still makes the workings that are left as they are."""
        firsts, lasts = {part.first for part in parts}, {part.last for part in parts}
        for first, last in self.service.in_force.parts[n]:
            if (End(n, first) in self.settled and first not in firsts) or (
                End(n, last) in self.next_of and last not in lasts
            ):
                return False
        return self.service.trips[n].allows(parts)

    def estimate(self, parts: tuple[Parts, ...], swaps: bool = True) -> Estimate | None:
        """None if some part finds no vehicles. With `swaps`, one whose own are late takes any that are ready."""
        if (parts, swaps) not in self._known:
            self._known[parts, swaps] = _Day(self, parts, swaps).estimate()
        return self._known[parts, swaps]

    def gates(self, n: int, part: Part, turning_at: frozenset[str]) -> list[_Gate]:
        key = n, part, turning_at
        if key not in self._gates:
            trip = self.service.trips[n]
            ahead = part.first + max(1, len(trip.facts.get(part.first, ())) - 1)
            gates = [gate for gate in self._disrupted_sections(n) if ahead <= gate.step < part.last]
            for step in range(ahead, part.last + 1):
                station = trip.train.route[step]
                if station.place in turning_at and station.type == "station":
                    gates.append(_Gate(step, station.id, station.capacity))
            self._gates[key] = [] if self.is_early(n) else sorted(gates, key=lambda gate: gate.step)
        return self._gates[key]

    def _disrupted_sections(self, n: int) -> list[_Gate]:
        if n not in self._sections:
            train, closed = self.service.trips[n].train, self.service.closed.periods
            signals = [step for step in range(len(train.route)) if train.can_wait(step)] + [len(train.route) - 1]
            gates = self._sections[n] = []
            for behind, ahead in pairwise(signals):
                line, seconds = train.route[behind + 1 : ahead], train.durations[behind + 1 : ahead]
                if any(resource.id in closed or resource.opposite in closed for resource in line):
                    key = min(min(resource.id, resource.opposite or resource.id) for resource in line)
                    clearing = sum(seconds) + self.service.running.rules.crossing
                    headway = max(seconds) + train.category.release_time
                    gates.append(_Gate(behind + 1, key, 0, train.odd_at(behind + 1), headway, clearing))
        return self._sections[n]


class _Day:
    """One run through the day, event by event."""

    def __init__(self, estimator: Estimator, parts: tuple[Parts, ...], swaps: bool) -> None:
        self._estimator, self._service, self._parts, self._swaps = estimator, estimator.service, parts, swaps
        self._cost, self._workings = 0, set[tuple[End, End]]()
        self._events: list[tuple[int, int, _Running]] = []
        self._order = count()
        self._by_arrival: dict[End, _Running] = {}
        self._unformed: dict[End, _Running] = {}
        """By its departure, each part that has no vehicles yet."""
        self._vehicles: dict[Depot, list[_Running]] = defaultdict(list)
        """The parts that have ended, and whose vehicles are free."""
        self._wanting: dict[Depot, list[_Running]] = defaultdict(list)
        self._slots = {depot: deque(slots) for depot, slots in estimator.slots.items()}
        self._taken: set[End] = set()
        """The arrivals whose vehicles have formed a part."""
        self._free: dict[Hashable, list[int]] = {}
        """For a station, when each track is free; for a section, when it is for even trains and for odd ones."""
        self._queues: dict[Hashable, deque[_Running]] = defaultdict(deque)

    def estimate(self) -> Estimate | None:
        service, estimator = self._service, self._estimator
        turning_at = service.turning_places(self._parts)
        for n, (trip, own) in enumerate(zip(service.trips, self._parts, strict=True)):
            self._cost += trip.lost(own)
            for part in own:
                departure, arrival = End(n, part.first), End(n, part.last)
                running = _Running(
                    trip, departure, arrival, service.depot(departure), estimator.gates(n, part, turning_at)
                )
                self._by_arrival[arrival] = self._unformed[departure] = running
                self._plan(trip.start(part.first), running)
        while self._events:
            time, _, running = heappop(self._events)
            if running.passed < 0:
                self._find_vehicles(running, time)
            elif running.passed < len(running.gates):
                self._pass_gate(running, time)
            else:
                self._end(running, time)
        if any(running.passed <= len(running.gates) for running in self._by_arrival.values()):
            return None
        return Estimate(self._cost, Plan(self._parts, frozenset(self._workings)))

    def _plan(self, time: int, running: _Running) -> None:
        heappush(self._events, (time, next(self._order), running))

    def _find_vehicles(self, running: _Running, due: int) -> None:
        departure, estimator = running.departure, self._estimator
        own, running.is_due = self._own_vehicles(departure), True
        if departure in estimator.settled or (own and not self._swaps):
            if own is None or departure.step in running.trip.facts:
                self._set_out(running, due)
                if own:
                    self._taken.add(own.arrival)
            elif _has_ended(own):
                self._form(own, running)
            return
        if own and _has_ended(own) and self._ready(own, running) <= due:
            self._form(own, running)
            return
        slots = self._slots.get(running.depot)
        has_slot = own is None and bool(slots) and slots is not None and slots[0] <= running.trip.booked[departure.step]
        free = [other for other in self._vehicles[running.depot] if self._may_take(other, running)]
        best = min(free, key=lambda other: self._drawback(other, running, due), default=None)
        is_spare = best is not None and self._drawback(best, running, due)[:2] == (due, False)
        takes_slot_as_booked = departure.step == 0 and departure not in self._service.formed
        if has_slot and slots and (takes_slot_as_booked or not is_spare):
            slots.popleft()
            self._set_out(running, due)
        elif best is not None:
            self._form(best, running)
        else:
            self._wanting[running.depot].append(running)

    def _own_vehicles(self, departure: End) -> _Running | None:
        """The part that was to form this one, if it runs and nobody else has taken its vehicles."""
        service = self._service
        for arrival in (
            self._estimator.settled.get(departure) or service.formed.get(departure),
            service.booked.get(departure, [None])[0],
        ):
            if arrival in self._by_arrival and arrival not in self._taken:
                return self._by_arrival[arrival]
        return None

    def _own_successor(self, inward: _Running) -> _Running | None:
        departure = self._estimator.next_of.get(inward.arrival) or self._service.booked_next.get(inward.arrival)
        return self._unformed.get(departure) if departure else None

    def _may_take(self, inward: _Running, outward: _Running) -> bool:
        if not self._swaps and self._own_successor(inward) not in (None, outward):
            return False
        return self._service.can_form(inward.arrival, outward.departure)

    def _drawback(self, inward: _Running, outward: _Running, due: int) -> tuple[int, bool, int]:
        """Vehicles that are ready in time come first; then spare ones, or else those that are needed last."""
        successor, ready = self._own_successor(inward), max(due, self._ready(inward, outward))
        if successor is None or successor is outward:
            return ready, False, inward.time
        return ready, True, -successor.trip.booked[0]

    def _ready(self, inward: _Running, outward: _Running) -> int:
        service, departure = self._service, outward.departure
        is_booked = service.booked_next.get(inward.arrival) == departure
        seconds = service.booked[departure][1].time if is_booked else service.turnaround(inward.arrival)
        return service.ready(inward.arrival, inward.time, departure, seconds)

    def _form(self, inward: _Running, outward: _Running) -> None:
        start = max(outward.trip.start(outward.departure.step), self._ready(inward, outward))
        self._taken.add(inward.arrival)
        if inward in self._vehicles[outward.depot]:
            self._vehicles[outward.depot].remove(inward)
        if (
            outward.departure not in self._estimator.settled
            and self._service.booked_next.get(inward.arrival) != outward.departure
        ):
            self._workings.add((inward.arrival, outward.departure))
        train, step = outward.trip.train, outward.departure.step
        self._free_track(inward, start + (train.durations[step] if inward.holds == train.route[step].id else 0))
        self._set_out(outward, start)

    def _set_out(self, running: _Running, time: int) -> None:
        del self._unformed[running.departure]
        running.passed = 0
        self._run_on(running, running.departure.step, time)

    def _run_on(self, running: _Running, step: int, time: int) -> None:
        """From the entry of that step to the next gate, or the end."""
        goal = running.gates[running.passed].step if running.passed < len(running.gates) else running.arrival.step
        cost, running.time = running.trip.run(running.departure.step, step, time, goal)
        self._cost += cost
        if running.holds is not None and goal > step + 1:
            self._free_track(running, running.trip.run(running.departure.step, step, time, step + 1).time)
        self._plan(running.time, running)

    def _pass_gate(self, running: _Running, time: int) -> None:
        gate = running.gates[running.passed]
        free = self._free.setdefault(gate.key, [0] * (gate.tracks or 2))
        soonest = min(free) if gate.tracks else free[gate.odd]
        if soonest == NEVER:
            self._queues[gate.key].append(running)
            return
        if soonest > time:
            self._plan(soonest, running)
            return
        self._free_track(running, time)
        if gate.tracks:
            free[free.index(soonest)], running.holds = NEVER, gate.key
        else:
            free[gate.odd], free[not gate.odd] = time + gate.headway, max(free[not gate.odd], time + gate.clearing)
        running.passed += 1
        self._run_on(running, gate.step, time)

    def _free_track(self, running: _Running, time: int) -> None:
        if running.holds is None:
            return
        free, queue = self._free[running.holds], self._queues[running.holds]
        free[free.index(NEVER)], running.holds = time + running.trip.train.category.release_time, None
        while queue:
            waiting = queue.popleft()
            self._plan(max(waiting.time, time), waiting)

    def _end(self, running: _Running, time: int) -> None:
        trip, arrival, service = running.trip, running.arrival, self._service
        running.passed, running.time = running.passed + 1, time
        self._cost += trip.delay_at(running.departure.step, arrival.step, time)
        depot, successor = service.depot(arrival), self._own_successor(running)
        is_free = arrival not in self._estimator.next_of and arrival not in service.spoken_for
        if depot.place in service.sidings or not (is_free or successor):
            self._free_track(running, time + trip.train.durations[arrival.step])
        if successor and (not is_free or not self._swaps):
            if successor.is_due:
                self._form(running, successor)
            return
        if not is_free:
            return
        wanting = self._wanting[depot]
        outward = next((other for other in wanting if self._may_take(running, other)), None)
        if outward is None:
            self._vehicles[depot].append(running)
        else:
            wanting.remove(outward)
            self._form(running, outward)


def _has_ended(running: _Running) -> bool:
    return running.passed > len(running.gates)
