"""The plans that a situation allows: which parts of its trains run, and which vehicles form each.

A trip is a train of the timetable, known by its number `n` in the order of their starts. A part of it runs from a
departure to an arrival, and both are an `End`. A working takes the vehicles of an arrival to a departure. A departure
without one takes a slot: a set of vehicles that the timetable brings out of the sidings.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from timerec.railway.events import Runs
from timerec.railway.journeys import LossPrices, steps_run, whole_trains
from timerec.railway.misfits import turnaround_fault
from timerec.railway.scenario import Scenario
from timerec.railway.special import Turnaround
from timerec.railway.traffic import until_halted
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.railway.vehicles import sidings, turnaround_of
from timerec.recovery.situation import turning_steps
from timerec.recovery.trips import ClosedTrack, Freedom, Part, Parts, Trip
from timerec.situation.shortening import cut


class End(NamedTuple):
    """Where a part starts or ends: the number of its trip, and the step."""

    trip: int
    step: int


class Depot(NamedTuple):
    """The vehicles of one stock at one place."""

    place: str
    stock: str


@dataclass(frozen=True, slots=True)
class Plan:
    parts: tuple[Parts, ...]
    """For each trip."""
    workings: frozenset[tuple[End, End]] = frozenset()
    """The plan's own, each from an arrival to a departure. Those of the timetable stay where these leave room."""


class Service:
    """All that is the same for every plan.

    timetable: what runs if no plan changes it.
    running: the situation. It differs from the timetable by the measures of an earlier plan, if that is revised.
    turn_at: the only places at which trains may be cut, unless it is None.
    failed: the trains that have failed, and are only taken to go on when their forecast says.
    """

    def __init__(
        self,
        timetable: Scenario,
        running: Scenario,
        turn_at: Collection[str] | None,
        missed: int | None,
        failed: Collection[str],
    ) -> None:
        self.timetable, self.running, self._turn_at, self.failed = timetable, running, turn_at, failed
        self.state = running.under_way or UnderWay(now=0)
        self.sidings, self.closed = sidings(timetable), ClosedTrack(running, failed)
        self.prices = LossPrices(whole_trains(timetable), missed)
        trains = sorted(timetable.trains, key=lambda train: (train.enters, train.id))
        self.part_ids = _part_ids(trains, running)
        """The id of each part that runs now."""

        self._parts: list[list[Part]] = [[] for _ in trains]
        """For each trip, the parts that run now."""
        for n, part in sorted(self.part_ids):
            self._parts[n].append(part)
        self._read_booked_workings(trains)
        self._read_workings_in_force(trains)

        protected = {event.train for event in running.amendments if isinstance(event, Runs)}
        divided = {train.part_of for train in trains if train.part_of}
        self.trips: list[Trip] = []
        for n, train in enumerate(trains):
            freedom = self._freedom(n, train, protected, divided)
            self.trips.append(Trip(train, freedom, self._facts(n), self.state.now, self.closed, self.prices))
        self._fits: dict[tuple[End, End], bool] = {}
        self.in_force = Plan(tuple(map(tuple, self._parts)), self._ordered)
        """What runs now: every train whole, unless a plan is revised."""

    def _read_booked_workings(self, trains: Sequence[Train]) -> None:
        self.booked: dict[End, tuple[End, Turnaround]] = {}
        """For a departure of the timetable, the arrival that forms it."""
        self.fixed: list[tuple[End, End]] = []
        """The workings that no plan can change: those of trains that join or divide, and of freight."""
        departures = {train.id: End(n, 0) for n, train in enumerate(trains)}
        arrivals = {train.id: End(n, len(train.route) - 1) for n, train in enumerate(trains)}
        rules = [rule for rule in self.timetable.special if isinstance(rule, Turnaround)]
        pairs = [(arrivals[rule.trains[0]], departures[rule.trains[1]]) for rule in rules]
        uses = Counter(end for pair in pairs for end in pair)
        for rule, (arrival, departure) in zip(rules, pairs, strict=True):
            has_freight = not all(trains[end.trip].category.platform for end in (arrival, departure))
            if has_freight or uses[arrival] > 1 or uses[departure] > 1:
                self.fixed.append((arrival, departure))
            else:
                self.booked[departure] = arrival, rule
        self.booked_next = {arrival: departure for departure, (arrival, _) in self.booked.items()}
        """For an arrival of the timetable, the departure that it forms."""

    def _read_workings_in_force(self, trains: Sequence[Train]) -> None:
        departures = {name: End(n, part.first) for (n, part), name in self.part_ids.items()}
        arrivals = {name: End(n, part.last) for (n, part), name in self.part_ids.items()}
        rules = [rule for rule in self.running.special if isinstance(rule, Turnaround)]
        workings = {(arrivals[rule.trains[0]], departures[rule.trains[1]]): rule for rule in rules}
        self._ordered = frozenset(working for working, rule in workings.items() if not self._is_booked(working, rule))
        self.formed = {departure: arrival for arrival, departure in workings}
        """For a departure, the arrival that forms it now."""
        entered = [departures[name] for name, times in self.state.times.items() if times]
        freight = [n for n, train in enumerate(trains) if not train.category.platform]
        self.settled = {departure: self.formed.get(departure) for departure in entered}
        """The departures that are past deciding, each with its arrival, or None for vehicles from the sidings."""
        self.settled |= {End(n, 0): None for n in freight}
        self.settled |= {departure: arrival for arrival, departure in self.fixed}
        self.spoken_for = {arrival for arrival in self.settled.values() if arrival}
        """The arrivals whose vehicles no plan can have."""
        self.spoken_for |= {arrival for arrival, _ in self.fixed}
        self.spoken_for |= {End(n, len(trains[n].route) - 1) for n in freight}

    def _is_booked(self, working: tuple[End, End], rule: Turnaround) -> bool:
        """A working of the timetable that a plan has ordered anew, with another time or in the sidings, is not."""
        arrival, departure = working
        if self.booked_next.get(arrival) != departure:
            return working in self.fixed
        booked = self.booked[departure][1]
        return (rule.time, rule.holds_track) == (booked.time, booked.holds_track)

    def _facts(self, n: int) -> dict[int, Sequence[int]]:
        """The times so far of each of the trip's parts that has entered, by its first step."""
        times = {part.first: self.state.times.get(self.part_ids[n, part], ()) for part in self._parts[n]}
        return {first: own for first, own in times.items() if own}

    def _freedom(self, n: int, train: Train, protected: Collection[str], divided: Collection[str]) -> Freedom:
        """A part keeps its start if that is settled, and its end if it has ended or its vehicles are spoken for.

        The `divided` trains run in two parts whatever the plan, and each of those parts is a trip.
        """
        parts, last, facts = self._parts[n], len(train.route) - 1, self._facts(n)
        firsts = [part.first if End(n, part.first) in self.settled else None for part in parts]
        while firsts and firsts[-1] is None:
            firsts.pop()
        lasts = {part.last for part in parts if End(n, part.last) in self.spoken_for}
        lasts |= {part.last for part in parts if part.first + len(facts.get(part.first, ())) > part.last + 1}
        turning = {0, last, *(first for first in firsts if first), *lasts}
        if train.id in protected and turning == {0, last}:
            return Freedom([0, last], [0], [last])
        places = self._turn_at
        turning |= {step for step in turning_steps(train) if places is None or train.route[step].place in places}
        turning |= {part.first for part in parts if self._has_its_vehicles(End(n, part.first))}
        for part in parts:
            if self.part_ids[n, part] in self.failed:  # its vehicles cannot turn where they stand
                turning -= {part.first + len(facts[part.first]) - 1} - {part.first, part.last}
        is_divided = train.part_of is not None or train.id in divided
        return Freedom(sorted(turning), firsts, lasts, most_parts=1 if is_divided else 2)

    def _has_its_vehicles(self, departure: End) -> bool:
        """Whether they have come already. They must get away, even if no other train may turn there."""
        arrival = self.formed.get(departure)
        facts = self._facts(arrival.trip) if arrival else {}
        # A part that has ended has a time for each of its steps, and one for its end.
        return arrival is not None and any(first + len(times) == arrival.step + 2 for first, times in facts.items())

    def allows(self, parts: Sequence[Parts]) -> bool:
        """Even the plan in force may not be, once a train is protected or a station is ruled out."""
        return all(trip.allows(own) for trip, own in zip(self.trips, parts, strict=True))

    def of_two_stocks(self) -> dict[End, End]:
        """The timetable's workings whose vehicles change their stock: for each departure, its arrival."""
        pairs = ((departure, arrival) for departure, (arrival, _) in self.booked.items())
        return {departure: arrival for departure, arrival in pairs if self.depot(arrival) != self.depot(departure)}

    def carried_out(self) -> frozenset[tuple[End, End]]:
        """The workings of a revised plan whose second train has entered. Every plan has them."""
        return frozenset(working for working in self.in_force.workings if working[1] in self.settled)

    def depot(self, end: End) -> Depot:
        train = self.trips[end.trip].train
        return Depot(train.route[end.step].place, train.stock)

    def slots(self, settled: Mapping[End, End | None]) -> dict[Depot, list[int]]:
        """When the timetable takes vehicles from each depot's sidings, apart from those that these have taken."""
        formed = {*self.booked, *(departure for _, departure in self.fixed)}
        slots = defaultdict(list)
        for n, trip in enumerate(self.trips):
            if End(n, 0) not in formed:
                slots[self.depot(End(n, 0))].append(trip.booked[0])
        for departure, arrival in settled.items():
            own, booked = slots[self.depot(departure)], self.trips[departure.trip].booked[departure.step]
            if arrival is None and (sooner := [slot for slot in own if slot <= booked]):
                own.remove(sooner[-1])
        return slots

    def ready(self, arrival: End, time: int, departure: End, turnaround: int) -> int:
        """When a part can enter, if the one that forms it has entered its last station at that time."""
        halted = time + until_halted(self.trips[arrival.trip].train, arrival.step)
        return halted + turnaround - self.trips[departure.trip].train.dwell(departure.step)

    def turnaround(self, arrival: End) -> int:
        """Of a working of the plan's own."""
        return turnaround_of(self.trips[arrival.trip].train)

    def can_form(self, arrival: End, departure: End) -> bool:
        """Whether the station lets the vehicles of the one become the other."""
        inward, outward = self.trips[arrival.trip], self.trips[departure.trip]
        station = inward.train.route[arrival.step]
        if arrival.trip == departure.trip:
            return False
        if not (station.halt or station.tracks):
            return True
        if (arrival, departure) not in self._fits:
            parts = cut(inward.train, 0, arrival.step), cut(outward.train, departure.step, outward.whole.last)
            self._fits[arrival, departure] = not turnaround_fault(*parts, station.place not in self.sidings)
        return self._fits[arrival, departure]

    def surplus(self, n: int, parts: Parts) -> Counter[Depot]:
        """The vehicles that each depot has more at the end of the day, if the trip runs so and not whole."""
        surplus = Counter[Depot]()
        for sign, some in ((1, parts), (-1, [self.trips[n].whole])):
            for first, last in some:
                surplus[self.depot(End(n, first))] -= sign
                surplus[self.depot(End(n, last))] += sign
        return surplus

    def holding_plan(self) -> Plan | None:
        """Every train runs whole. None if measures that have been carried out leave no such plan."""
        parts = tuple((trip.whole,) for trip in self.trips)
        return Plan(parts) if self.allows(parts) and not self.carried_out() else None

    def turning_places(self, parts: Sequence[Parts]) -> frozenset[str]:
        """Where trains are cut."""
        return frozenset(
            trip.train.route[step].place
            for trip, own in zip(self.trips, parts, strict=True)
            for part in own
            for step in part
            if 0 < step < trip.whole.last
        )

    def ends(self, parts: Sequence[Parts]) -> Iterator[tuple[End, End]]:
        """Each part's departure and arrival."""
        return ((End(n, first), End(n, last)) for n, own in enumerate(parts) for first, last in own)


def _part_ids(trains: Sequence[Train], running: Scenario) -> dict[tuple[int, Part], str]:
    known, parts = {train.id for train in trains}, defaultdict(list)
    for train in running.trains:
        parts[train.id if train.id in known else train.part_of].append(train)
    ids = {}
    for n, train in enumerate(trains):
        for part in parts[train.id]:
            (steps,) = steps_run(train, [part])
            ids[n, Part(steps[0], steps[-1])] = part.id
    return ids
