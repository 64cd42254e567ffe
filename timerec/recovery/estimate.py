"""A quick estimate of what a plan costs, and the workings that go with its parts.

Trains hinder each other only where they turn and in the bottlenecks, and go there in the order in which they come.
It is no bound: it only tells which plans are worth a schedule.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from timerec.clock import NEVER
from timerec.recovery.effort import Effort
from timerec.recovery.plans import Depot, End, Plan, Service
from timerec.recovery.trips import Part, Parts, Trip
from timerec.recovery.trouble import Bottleneck, Trouble

_SECONDS_A_TRIP = 3e-5
"""What an estimate usually takes."""
_MARGIN = 1800
"""Trains that are due to end so many seconds before the first that is hit sets out are left as they are."""


class Estimate(NamedTuple):
    cost: int
    plan: Plan


class _Platform(NamedTuple):
    """A station at which some trains turn."""

    step: int
    station: str
    tracks: int


_Gate = _Platform | Bottleneck
"""Track for which a train may have to wait."""


class Estimator:
    def __init__(self, service: Service, trouble: Trouble, effort: Effort) -> None:
        self.service, self._trouble, self._effort = service, trouble, effort
        since = min((service.trips[n].booked[0] for n in trouble.hit), default=0) - _MARGIN
        self._early = {n for n, trip in enumerate(service.trips) if trip.booked[-1] < since}
        self.settled = dict(service.settled)
        """The departures whose vehicles are left as they are, each with its arrival, if it has one."""
        for departure, _ in service.ends(service.in_force.parts):
            if departure.trip in self._early:
                self.settled[departure] = service.formed.get(departure)
        for departure, arrival in service.of_two_stocks().items():  # the stocks would be out of balance without it
            self.settled.setdefault(departure, arrival)
        self.next_of = {arrival: departure for departure, arrival in self.settled.items() if arrival}
        """The same, by arrival."""
        self.next_of |= dict(service.fixed)
        self.forms = {arrival: departure for departure, arrival in service.formed.items()}
        """For an arrival, the departure that it forms now."""
        self.slots = service.slots(self.settled)
        self._bottlenecks: dict[int, list[Bottleneck]] = {}
        self._gates: dict[tuple[int, Part, frozenset[str]], list[_Gate]] = {}
        self._known: dict[tuple[tuple[Parts, ...], bool], Estimate | None] = {}

    def allows(self, n: int, parts: Parts) -> bool:
        """Whether the trip may run so, and still makes the workings that are left as they are."""
        firsts, lasts = {part.first for part in parts}, {part.last for part in parts}
        for first, last in self.service.in_force.parts[n]:
            if End(n, first) in self.settled and first not in firsts:
                return False
            if End(n, last) in self.next_of and last not in lasts:
                return False
        return self.service.trips[n].allows(parts)

    def estimate(self, parts: tuple[Parts, ...], swaps: bool = True) -> Estimate | None:
        """None if some part finds no vehicles. With `swaps`, one whose own are late takes any that are ready."""
        if (parts, swaps) not in self._known:
            self._known[parts, swaps] = _Day(self, parts, swaps).estimate()
            self._effort.count(_SECONDS_A_TRIP * len(parts))
        return self._known[parts, swaps]

    def gates(self, n: int, part: Part, turning_at: frozenset[str]) -> list[_Gate]:
        """Those that the part has yet to pass, in their order."""
        if n in self._early:
            return []
        if (n, part, turning_at) not in self._gates:
            train, facts = self.service.trips[n].train, self.service.trips[n].facts.get(part.first, ())
            if n not in self._bottlenecks:
                self._bottlenecks[n] = self._trouble.bottlenecks(train)
            ahead = range(part.first + max(1, len(facts) - 1), part.last + 1)
            gates: list[_Gate] = [gate for gate in self._bottlenecks[n] if gate.step in ahead]
            for step in ahead:
                if train.route[step].place in turning_at:
                    gates.append(_Platform(step, train.route[step].id, train.route[step].capacity))
            self._gates[n, part, turning_at] = sorted(gates, key=lambda gate: gate.step)
        return self._gates[n, part, turning_at]


class _Stage(Enum):
    NOT_DUE = auto()
    WITHOUT_VEHICLES = auto()
    RUNNING = auto()
    ENDED = auto()


_NOT_SET_OUT = _Stage.NOT_DUE, _Stage.WITHOUT_VEHICLES


@dataclass(slots=True, eq=False)
class _Part:
    """A part as the day goes on, and then its vehicles."""

    trip: Trip
    departure: End
    arrival: End
    gates: Sequence[_Gate]
    stage: _Stage = _Stage.NOT_DUE
    passed: int = 0
    """How many of its gates."""
    time: int = 0
    """When it can enter its next gate or its last station. Once it has ended, when it did."""
    holds: str | None = None
    """The station in which it has not freed its track yet."""
    is_taken: bool = False
    """Whether its vehicles have formed another part."""


@dataclass(slots=True)
class _Line:
    """A bottleneck, which trains pass in platoons. Each list has the even trains first, and then the odd ones."""

    free: list[int] = field(default_factory=lambda: [0, 0])
    waiting: list[set[_Part]] = field(default_factory=lambda: [set(), set()])
    odd: bool = True
    """The direction of the last platoon."""
    platoon_closes: int = 0
    """A train that comes later lets those go first that wait at the other end."""


class _Day:
    """One run through the day, event by event."""

    def __init__(self, estimator: Estimator, parts: tuple[Parts, ...], swaps: bool) -> None:
        self._estimator, self._service, self._parts, self._swaps = estimator, estimator.service, parts, swaps
        self._cost = 0
        self._workings = {pair for pair in self._service.in_force.workings if pair[1] in estimator.settled}
        self._events: list[tuple[int, int, _Part]] = []
        self._order = count()
        self._by_end: dict[End, _Part] = {}
        self._spare: dict[Depot, list[_Part]] = defaultdict(list)
        """The parts that have ended, and whose vehicles are free."""
        self._wanting: dict[Depot, list[_Part]] = defaultdict(list)
        self._slots = {depot: deque(slots) for depot, slots in estimator.slots.items()}
        self._lines: dict[Hashable, _Line] = defaultdict(_Line)
        self._free: dict[str, list[int]] = {}
        """By station: when each of its tracks is free."""
        self._queues: dict[str, list[_Part]] = defaultdict(list)

    def estimate(self) -> Estimate | None:
        turning_at = self._service.turning_places(self._parts)
        for n, (trip, own) in enumerate(zip(self._service.trips, self._parts, strict=True)):
            self._cost += trip.lost(own)
            for steps in own:
                gates = self._estimator.gates(n, steps, turning_at)
                part = _Part(trip, End(n, steps.first), End(n, steps.last), gates)
                self._by_end[part.departure] = self._by_end[part.arrival] = part
                self._wake(trip.start(steps.first), part)
        while self._events:
            time, _, part = heappop(self._events)
            if part.stage is _Stage.NOT_DUE:
                self._find_vehicles(part, time)
            elif part.passed == len(part.gates):
                self._end(part, time)
            elif isinstance(gate := part.gates[part.passed], Bottleneck):
                self._enter_bottleneck(part, gate, time)
            else:
                self._enter_station(part, gate, time)
        if any(part.stage is not _Stage.ENDED for part in self._by_end.values()):
            return None
        return Estimate(self._cost, Plan(self._parts, frozenset(self._workings)))

    def _wake(self, time: int, part: _Part) -> None:
        heappush(self._events, (time, next(self._order), part))

    def _find_vehicles(self, part: _Part, due: int) -> None:
        """Its own if they are in time; else spare ones, those from the sidings, or another train's."""
        part.stage, own = _Stage.WITHOUT_VEHICLES, self._feeder(part)
        is_bound = part.departure in self._estimator.settled or (own is not None and not self._swaps)
        if is_bound and (own is None or part.departure.step in part.trip.facts):
            self._set_out(part, due)
        elif own and own.stage is _Stage.ENDED and (is_bound or self._ready(own, part) <= due):
            self._form(own, part)
        elif not is_bound:
            self._find_other_vehicles(part, due, may_use_sidings=own is None)

    def _find_other_vehicles(self, part: _Part, due: int, may_use_sidings: bool) -> None:
        depot, departure = self._service.depot(part.departure), part.departure
        free = [other for other in self._spare[depot] if self._may_take(other, part)]
        best = min(free, key=lambda other: self._drawback(other, part, due), default=None)
        slots = self._slots.get(depot)
        if may_use_sidings and slots and slots[0] <= part.trip.booked[departure.step]:
            is_as_booked = departure.step == 0 and departure not in self._service.formed
            if is_as_booked or best is None or self._ready(best, part) > due or self._successor(best):
                slots.popleft()
                self._set_out(part, due)
                return
        if best is None:
            self._wanting[depot].append(part)
        else:
            self._form(best, part)

    def _feeder(self, part: _Part) -> _Part | None:
        """The part that was to form this one, if it runs and no other has taken its vehicles."""
        departure, booked = part.departure, self._service.booked.get(part.departure)
        for arrival in (self._service.formed.get(departure), booked[0] if booked else None):
            feeder = self._by_end.get(arrival) if arrival else None
            if feeder and feeder.arrival == arrival and not feeder.is_taken:
                return feeder
        return None

    def _successor(self, part: _Part) -> _Part | None:
        """The part that this one was to form, if it runs and has no vehicles yet."""
        for departure in (self._estimator.forms.get(part.arrival), self._service.booked_next.get(part.arrival)):
            successor = self._by_end.get(departure) if departure else None
            if successor and successor.departure == departure and successor.stage in _NOT_SET_OUT:
                return successor
        return None

    def _may_take(self, inward: _Part, outward: _Part) -> bool:
        if not self._swaps and self._successor(inward) not in (None, outward):
            return False
        return self._service.can_form(inward.arrival, outward.departure)

    def _drawback(self, inward: _Part, outward: _Part, due: int) -> tuple[int, bool, int]:
        """Vehicles that are ready in time come first; of those, spare ones, or else the ones that are needed last."""
        successor, ready = self._successor(inward), max(due, self._ready(inward, outward))
        if successor is None or successor is outward:
            return ready, False, inward.time
        return ready, True, -successor.trip.booked[successor.departure.step]

    def _is_booked(self, inward: _Part, outward: _Part) -> bool:
        return self._service.booked_next.get(inward.arrival) == outward.departure

    def _ready(self, inward: _Part, outward: _Part) -> int:
        service = self._service
        if self._is_booked(inward, outward):
            seconds = service.booked[outward.departure][1].time
        else:
            seconds = service.turnaround(inward.arrival)
        return service.ready(inward.arrival, inward.time, outward.departure, seconds)

    def _form(self, inward: _Part, outward: _Part) -> None:
        train, step = outward.trip.train, outward.departure.step
        start = max(outward.trip.start(step), self._ready(inward, outward))
        inward.is_taken, spare = True, self._spare[self._service.depot(inward.arrival)]
        if inward in spare:
            spare.remove(inward)
        if not (outward.departure in self._estimator.settled or self._is_booked(inward, outward)):
            self._workings.add((inward.arrival, outward.departure))
        stays_on_its_track = inward.holds == train.route[step].id
        self._free_track(inward, start + train.durations[step] if stays_on_its_track else start)
        self._set_out(outward, start)

    def _set_out(self, part: _Part, time: int) -> None:
        part.stage = _Stage.RUNNING
        self._run_on(part, part.departure.step, time)

    def _run_on(self, part: _Part, step: int, time: int) -> None:
        """From the entry of that step to the next gate, or the end."""
        first = part.departure.step
        goal = part.gates[part.passed].step if part.passed < len(part.gates) else part.arrival.step
        cost, part.time = part.trip.run(first, step, time, goal)
        self._cost += cost
        if part.holds is not None and goal > step + 1:
            self._free_track(part, part.trip.run(first, step, time, step + 1).time)
        self._wake(part.time, part)

    def _enter_bottleneck(self, part: _Part, gate: Bottleneck, time: int) -> None:
        line, odd = self._lines[gate.key], gate.odd
        line.waiting[odd].add(part)
        has_missed_platoon = line.odd == odd and line.waiting[not odd] and part.time > line.platoon_closes
        ready = max(line.free[odd], line.free[not odd] + 1, time + 1) if has_missed_platoon else line.free[odd]
        if ready > time:
            self._wake(ready, part)
            return
        if line.odd != odd or time >= line.free[not odd]:
            line.odd, line.platoon_closes = odd, time + gate.headway
        line.waiting[odd].remove(part)
        line.free[odd], line.free[not odd] = time + gate.headway, max(line.free[not odd], time + gate.clearing)
        self._free_track(part, time)
        part.passed += 1
        self._run_on(part, gate.step, time)

    def _enter_station(self, part: _Part, gate: _Platform, time: int) -> None:
        free = self._free.setdefault(gate.station, [0] * gate.tracks)
        soonest = min(free)
        if soonest == NEVER:
            self._queues[gate.station].append(part)
        elif soonest > time:
            self._wake(soonest, part)
        else:
            self._free_track(part, time)
            free[free.index(soonest)], part.holds = NEVER, gate.station
            part.passed += 1
            self._run_on(part, gate.step, time)

    def _free_track(self, part: _Part, time: int) -> None:
        if part.holds is not None:
            free = self._free[part.holds]
            free[free.index(NEVER)] = time + part.trip.train.category.release_time
            for waiting in self._queues.pop(part.holds, ()):
                self._wake(max(waiting.time, time), waiting)
            part.holds = None

    def _end(self, part: _Part, time: int) -> None:
        trip, arrival, service = part.trip, part.arrival, self._service
        part.stage, part.time = _Stage.ENDED, time
        self._cost += trip.delay_at(part.departure.step, arrival.step, time)
        depot, successor = service.depot(arrival), self._successor(part)
        is_free = arrival not in self._estimator.next_of and arrival not in service.spoken_for
        if depot.place in service.sidings or not (is_free or successor):
            self._free_track(part, time + trip.train.durations[arrival.step])
        if successor and not (is_free and self._swaps):
            if successor.stage is _Stage.WITHOUT_VEHICLES and successor not in self._wanting[depot]:
                self._form(part, successor)
        elif is_free:
            outward = next((other for other in self._wanting[depot] if self._may_take(part, other)), None)
            if outward is None:
                self._spare[depot].append(part)
            else:
                self._wanting[depot].remove(outward)
                self._form(part, outward)
