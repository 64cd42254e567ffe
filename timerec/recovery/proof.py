"""The lower bound for all plans, and where they are few enough, the proof of the best.

It is a best-first search. It settles what runs of each train, then which vehicles form each part, and then has the
engine schedule the plan. Until then, a plan's bound is its cost with no train in another's way.

The stages of a node are the methods of `Proof`, in their order: `_begin`, `_choose_parts` for each trip,
`_without_workings`, `_choose_source` for each departure, and `_schedule`. Nodes rank by their bound, and then by the
number of events so far.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from heapq import heappop, heappush
from itertools import count, islice
from typing import NamedTuple

from timerec.railway.special import Turnaround, is_decision
from timerec.recovery.measures import count_cuts, measures_of, scenario_of
from timerec.recovery.plans import Depot, End, Plan, Service
from timerec.recovery.schedules import Schedules
from timerec.recovery.trips import Part, Parts

_MOST_OPTIONS = 2_000
_MOST_BALANCES = 60_000
_MOST_NODES = 100_000
"""With more of any of these, there are too many plans for a proof, and the bound stays as it is."""
_FIRST_TURN = 0.1
"""Seconds for a plan's schedule. They double each time that it is not enough."""
_BASE = 1 << 16
"""A balance is how many vehicles each depot has too many or too few at the end of the day. It is kept as one number,
with a digit for each depot, so that balances add up as numbers do. A plan's is 0."""


class _Option(NamedTuple):
    """A way to run a trip. Or, for a working of two stocks, whether it is kept: then it has no parts."""

    cost: int
    events: int
    balance: int
    parts: Parts = ()
    is_kept: bool = False


class _Source(NamedTuple):
    """Where a part has its vehicles from."""

    arrival: End | None
    """None for the sidings."""
    turnaround: int = 0
    is_new: bool = False


Step = Callable[[int, int], None]
"""Takes a node's bound and its number of events, and adds its children."""


class Proof:
    def __init__(self, service: Service, schedules: Schedules) -> None:
        self._service, self._schedules = service, schedules
        self._least = [trip.least_cost(own) for trip, own in zip(service.trips, service.in_force.parts, strict=True)]
        self._nodes: list[tuple[int, int, int, Step]] = []
        self._order = count(0, -1)  # among equals, the deepest first
        self._options: list[list[_Option]] = []
        self._to_come: list[dict[int, int]] = []
        """From each trip on: for each balance that those trips can bring about, their least cost."""
        self._digits: dict[Depot, int] = defaultdict(lambda: _BASE ** len(self._digits))
        self._two_stocks = service.of_two_stocks()
        self._has_given_up = False
        self._add(sum(self._least), 0, self._begin)

    @property
    def bound(self) -> int | None:
        """No plan costs less. None if none has a schedule."""
        # Under revision, a plan that costs less than the best may have lost by what it takes back.
        schedules = self._schedules
        bounds = [schedules.cost(plan) for plan, result in schedules.results.items() if not result.standstills]
        bounds += [node[0] for node in self._nodes[:1]]
        return min(bounds, default=None)

    @property
    def is_finished(self) -> bool:
        """Whether no plan can be better, and none as good with fewer events."""
        return not self._nodes or not self._is_promising(*self._nodes[0][:2])

    @property
    def can_go_on(self) -> bool:
        return not (self.is_finished or self._has_given_up or len(self._nodes) > _MOST_NODES)

    def step(self) -> None:
        node = heappop(self._nodes)
        try:
            node[3](node[0], node[1])
        except KeyboardInterrupt:  # the bound must still count it
            heappush(self._nodes, node)
            raise

    def _add(self, bound: int, events: int, step: Step) -> None:
        if self._is_promising(bound, events):
            heappush(self._nodes, (bound, events, next(self._order), step))

    def _is_promising(self, bound: int, events: int) -> bool:
        return (bound, events) < self._schedules.best_rank

    def _give_up(self, bound: int, events: int) -> None:
        """The node stays, so that its bound still counts."""
        self._has_given_up = True
        self._add(bound, events, self._give_up)

    def _begin(self, bound: int, events: int) -> None:
        slack = self._schedules.best_rank[0] - bound
        if not (self._list_options(slack) and self._tabulate_balances(slack)):
            self._give_up(bound, events)
        elif 0 in self._to_come[0]:
            self._add(self._to_come[0][0], 0, partial(self._choose_parts, (), 0, 0))

    def _list_options(self, slack: int) -> bool:
        """Those that cost no more than `slack` above their trip's least. False if they are too many."""
        room = _MOST_OPTIONS
        for n, trip in enumerate(self._service.trips):
            ways = list(islice(trip.options(self._least[n] + slack), room + 1))
            room -= len(ways)
            if room < 0 or self._schedules.effort.over:
                return False
            self._options.append([self._option(n, cost, parts) for cost, parts in ways])
        # To break a working of two stocks leaves a set of the one over, and takes a set of the other.
        depot = self._service.depot
        for departure, arrival in self._two_stocks.items():
            broken = self._digits[depot(arrival)] - self._digits[depot(departure)]
            self._options.append([_Option(0, 0, 0, is_kept=True), _Option(0, 0, broken)])
        return True

    def _tabulate_balances(self, slack: int) -> bool:
        """Fill `_to_come`, from the last trip to the first. False if there are too many balances."""
        self._to_come, least, room = [{0: 0}], 0, _MOST_BALANCES
        for options in reversed(self._options):
            least += min((option.cost for option in options), default=0)
            table: dict[int, int] = {}
            for balance, cost in self._to_come[0].items():
                for option in options:
                    if cost + option.cost < table.get(balance + option.balance, least + slack + 1):
                        table[balance + option.balance] = cost + option.cost
            room -= len(table)
            if room < 0 or self._schedules.effort.over:
                return False
            self._to_come.insert(0, table)
        return True

    def _option(self, n: int, cost: int, parts: Parts) -> _Option:
        balance = sum(self._digits[depot] * number for depot, number in self._service.surplus(n, parts).items())
        return _Option(cost, count_cuts(self._service, n, parts), balance, parts)

    def _choose_parts(self, chosen: tuple[_Option, ...], cost: int, balance: int, bound: int, events: int) -> None:
        if len(chosen) == len(self._options):
            trips = len(self._service.trips)
            kept = {departure: own.is_kept for departure, own in zip(self._two_stocks, chosen[trips:], strict=True)}
            workings = _Workings(self._service, tuple(option.parts for option in chosen[:trips]), kept)
            if (least := workings.least_cost({})) is not None:
                self._add(max(bound, least), events, partial(self._without_workings, workings))
            return
        for option in self._options[len(chosen)]:
            rest = self._to_come[len(chosen) + 1].get(-balance - option.balance)
            if rest is not None:
                step = partial(self._choose_parts, (*chosen, option), cost + option.cost, balance + option.balance)
                self._add(cost + option.cost + rest, events + option.events, step)

    def _without_workings(self, workings: "_Workings", bound: int, events: int) -> None:
        """The parts cost at least as much as if each had vehicles of its own."""
        if workings.only_hinder():
            plan = Plan(workings.parts)
            scenario = scenario_of(self._service, measures_of(self._service, plan))
            # A working can overrule a decision, so those are left out too.
            rules = (rule for rule in scenario.special if not (isinstance(rule, Turnaround) or is_decision(rule)))
            free = replace(scenario, special=tuple(rules))
            lost = self._schedules.lost(plan)
            result = self._schedules.solve(free, _FIRST_TURN, self._most(events) - lost)
            if result.status == "infeasible":
                return
            bound = max(bound, lost + (result.lower_bound or 0))
        self._add(bound, events, partial(self._choose_source, workings, {}))

    def _most(self, events: int) -> int:
        """What a plan with so many events may cost, if it is to beat the best."""
        cost, fewest = self._schedules.best_rank
        return cost if events < fewest else cost - 1

    def _choose_source(self, workings: "_Workings", sources: dict[End, _Source], bound: int, events: int) -> None:
        if len(sources) == len(workings.departures):
            if plan := workings.plan(sources):
                self._add(bound, events, partial(self._schedule, plan, _FIRST_TURN))
            return
        departure = workings.departures[len(sources)]
        for source in workings.sources(departure, sources):
            if self._schedules.effort.over:
                self._give_up(bound, events)
                return
            more = {**sources, departure: source}
            if self._is_promising(bound, events + source.is_new) and (least := workings.least_cost(more)) is not None:
                self._add(max(bound, least), events + source.is_new, partial(self._choose_source, workings, more))

    def _schedule(self, plan: Plan, seconds: float, bound: int, events: int) -> None:
        result = self._schedules.schedule(plan, seconds, self._most(events))
        if result.status not in ("optimal", "infeasible"):
            bound = max(bound, self._schedules.lost(plan) + (result.lower_bound or 0))
            if seconds < self._schedules.effort.limit:
                self._add(bound, events, partial(self._schedule, plan, 2 * seconds))
            else:  # more time would not settle it
                self._give_up(bound, events)


class _Workings:
    """The ways to find vehicles for these parts. `kept` says so of each timetabled working of two stocks."""

    def __init__(self, service: Service, parts: tuple[Parts, ...], kept: Mapping[End, bool]) -> None:
        self._service, self.parts, self._kept = service, parts, kept
        self._arrival_of = dict(service.ends(parts))
        self._departure_of = {arrival: departure for departure, arrival in self._arrival_of.items()}
        self.departures = sorted((end for end in self._arrival_of if end not in service.settled), key=self._booked)
        """Those that are still to be given vehicles."""
        self._arrivals: dict[Depot, list[End]] = defaultdict(list)
        spoken_for = service.spoken_for | {service.booked[departure][0] for departure in kept if kept[departure]}
        for arrival in self._departure_of:
            if arrival not in spoken_for:
                self._arrivals[service.depot(arrival)].append(arrival)
        self._slots = service.slots(service.settled)
        self._lost = sum(trip.lost(own) for trip, own in zip(service.trips, parts, strict=True))

    def _booked(self, end: End) -> tuple[int, End]:
        return self._service.trips[end.trip].booked[end.step], end

    def sources(self, departure: End, given: Mapping[End, _Source]) -> Iterator[_Source]:
        """The `given` sources are those of all earlier departures."""
        service, depot = self._service, self._service.depot(departure)
        booked, rule = service.booked.get(departure, (None, None))
        if self._kept.get(departure):
            arrivals = [booked] if booked in self._departure_of else []
        else:
            taken = {source.arrival for source in given.values()}
            arrivals = [arrival for arrival in self._arrivals[depot] if arrival not in taken]
            if self._has_slot(departure, given):
                yield _Source(None)
        for arrival in filter(None, arrivals):
            turnaround = service.turnaround(arrival)
            if rule and arrival == booked:
                yield _Source(arrival, rule.time)
                if turnaround >= rule.time and not (rule.holds_track and depot.place in service.sidings):
                    continue  # to order the same working anew would gain nothing
            if service.can_form(arrival, departure):
                yield _Source(arrival, turnaround, is_new=True)

    def _has_slot(self, departure: End, given: Mapping[End, _Source]) -> bool:
        """Whether the timetable has brought out more sets by then than earlier departures have taken."""
        depot = self._service.depot
        slots = self._slots.get(depot(departure), ())
        used = sum(source.arrival is None and depot(end) == depot(departure) for end, source in given.items())
        return used < len(slots) and slots[used] <= self._booked(departure)[0]

    def plan(self, sources: Mapping[End, _Source]) -> Plan | None:
        """None if a working of the timetable would stay all the same: that plan comes up with it."""
        taken = {source.arrival for source in sources.values()}
        for departure, source in sources.items():
            booked = self._service.booked.get(departure, [None])[0]
            if source.arrival is None and booked in self._departure_of and booked not in taken:
                return None
        new = ((source.arrival, departure) for departure, source in sources.items() if source.is_new)
        ordered = frozenset((arrival, departure) for arrival, departure in new if arrival)
        return Plan(self.parts, ordered | self._service.carried_out())

    def least_cost(self, given: Mapping[End, _Source]) -> int | None:
        """Each part waits for its vehicles, or for the first that it could have. None if some part can have none."""
        service, trips = self._service, self._service.trips
        sources = {end: [given[end]] if end in given else list(self.sources(end, given)) for end in self.departures}
        if not all(sources.values()) or self._has_circle(given):
            return None
        starts = {end: trips[end.trip].start(end.step) for end in self._arrival_of}
        runs = {a: trips[d.trip].delay(Part(d.step, a.step), starts[d]) for d, a in self._arrival_of.items()}
        for _ in range(2):  # a late part can form one that is booked before it
            for end, own in sources.items():
                ready = min(service.ready(a, runs[a].time, end, seconds) if a else 0 for a, seconds, _ in own)
                if ready > starts[end]:
                    if end in given and given[end].is_new and not self._can_wait_for_vehicles(end):
                        return None
                    arrival, starts[end] = self._arrival_of[end], ready
                    runs[arrival] = trips[end.trip].delay(Part(end.step, arrival.step), ready)
        return self._lost + sum(run.cost for run in runs.values())

    def _can_wait_for_vehicles(self, departure: End) -> bool:
        """Of a new working: outside, or else on the track that its vehicles are to hold."""
        service = self._service
        is_outside = service.running.waits_outside(service.trips[departure.trip].train)
        return is_outside or service.depot(departure).place not in service.sidings

    def _has_circle(self, given: Mapping[End, _Source]) -> bool:
        """Whether the newest of these makes a part wait for its own vehicles."""
        newest = end = next(reversed(list(given)), None)
        while end is not None and end in given and (arrival := given[end].arrival):
            end = self._departure_of[arrival]
            if end == newest:
                return True
        return False

    def only_hinder(self) -> bool:
        """Whether no working can make a schedule better.

        One can where a part enters its first station before the part that forms it has freed the track: they share one.
        """
        service, trips = self._service, self._service.trips
        pairs = [(arrival, departure, 0) for arrival, departure in service.fixed]
        for departure, feeder in service.settled.items():
            if feeder and len(trips[departure.trip].facts.get(departure.step, ())) == 1:
                pairs.append((feeder, departure, 0))
        for departure in self.departures:
            holds_track = service.depot(departure).place not in service.sidings
            for arrival, seconds, is_new in self.sources(departure, {}):
                if arrival and (holds_track if is_new else service.booked[departure][1].holds_track):
                    pairs.append((arrival, departure, seconds))
        for arrival, departure, seconds in pairs:
            train = trips[arrival.trip].train
            freed = train.durations[arrival.step] + train.category.release_time_standing
            if service.ready(arrival, 0, departure, seconds) < freed:
                return False
        return True
