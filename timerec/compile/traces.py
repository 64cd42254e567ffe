"""One train's plan in the problem of the past."""

from collections.abc import Collection, Hashable, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from timerec.compile.past_rules import EARLY, LONG, Conduct, PastRules, Trace, TrackUse
from timerec.engine.model.builder import Arc, Moment, Plan, Resources
from timerec.engine.model.problem import FAR, NONE
from timerec.railway.network import Resource

UNEXPECTED = 1
"""The price of a stage that was not made as expected, or of a leg on the other track."""
_SHUNTED = 60
"""The price of vehicles that have not kept their track between two trips. A closure that catches them costs less."""
UNTRUE = 10**4
"""The price of each second by which a move comes later than its report."""
_CONDUCT = {Conduct.KEPT_CLEAR: 0, Conduct.RAN_THROUGH: 0, Conduct.CAUGHT: 50, Conduct.TRESPASSED: 100}
"""The price of a leg."""
_FAILED_LATER = 1, 30, 60, 120, 300, 600, 1200, 2400, 4800, 9600, 19200
"""A failure that comes later than expected has a price at each of these seconds. Closed track costs more than all."""
_OVERDUE = 30
"""In breaking ties, what a second counts by which a station is overdue and still not reached."""


class TimedUse(NamedTuple):
    """A use of track between two events. If it has an `edge`, it counts only where the train takes that."""

    key: Hashable
    capacity: int
    side: int
    start: Moment
    end: Moment
    edge: int = NONE


class TracePlan:
    """The events, claims and prices of one train.

    number: tells it from the other trains of the problem, counting from 1.
    awaited: the steps before which it waits for another train; the one beyond its end for its vehicles' next trip.
    """

    def __init__(
        self, trace: Trace, rules: PastRules, resources: Resources, number: int, awaited: Collection[int]
    ) -> None:
        self.trace, self._rules, self._resources = trace, rules, resources
        self.plan = Plan()
        self.at: list[int] = []
        """By step: the event of its entry."""
        self.stand_ins: dict[int, int] = {}
        """By step: the event that waits for the other train. The train itself can have gone without."""
        self.timed_uses: list[TimedUse] = []
        self.terms: list[tuple[int, ...]] = []
        self.detours: dict[range, tuple[int, int]] = {}
        """By leg: the event at which its track is chosen, and the edge that is the other one."""
        self.shunting = NONE
        """The edge by which its vehicles do not keep their track until their next trip, if it has one."""
        self.vacated = NONE
        """The event at which its vehicles give up their track, if they have a next trip."""
        self._ends: list[Moment] = []
        """By step: until when it is held."""
        self._soonest: list[int] = []
        self._stage_forks: dict[int, int] = {}
        self._leg_forks: dict[int, int] = {}
        """By its first step: the event at which it is chosen how a stage, or a leg, was made."""
        self._last_report, self._last_known = max(trace.reports, default=-1), trace.last_known
        self._all_alone = rules.far + number * LONG
        """A time at which no other train runs."""
        self._is_priced = rules.tolerance is None

        train, reach = trace.train, len(trace.expected.times)
        cuts = {0, reach - 1, *trace.reports, *filter(train.can_wait, range(reach))}
        self.stages = {a: range(a, b) for a, b in pairwise(sorted(cuts))} or {0: range(0)}
        """By its first step: the way from each report or station with a signal to the next."""
        legs = {leg.start: leg for leg in train.legs() if leg.start < reach}
        self.plan.event(0, 0)
        for step in range(reach):
            self._add_events(step, step in awaited, legs.get(step))
        self._add_end(reach in awaited)
        for step in range(min(reach, len(train.route))):
            if step in self.stages and self._is_priced:
                self._expect(self.stages[step])
            if step in legs:
                self._occupy(legs[step])
        if self._is_priced:
            self._price()

    def is_rigid(self, stage: range) -> bool:
        """Whether the train is expected to do its waiting in the station from which the stage leads."""
        return self.trace.train.can_wait(stage.start)

    def is_held_back(self, step: int) -> bool:
        """Whether the claim before the step ends with an event of its own, which the engine alone may move."""
        return step > 0 and self._ends[step - 1][0] != self.at[step]

    def _add_events(self, step: int, is_awaited: bool, leg: range | None) -> None:
        plan, trace = self.plan, self.trace
        if is_awaited:
            self.stand_ins[step] = plan.event(rigid=True)
        if step:
            soonest = max(trace.reports.get(step, 0), self._soonest[-1] + trace.least[step - 1])
        else:
            soonest = trace.reports.get(0, max(0, min(trace.expected.times[0], trace.train.enters) - EARLY))
        self._soonest.append(soonest)
        self.at.append(plan.event(trace.reports.get(step, soonest), self._latest(step)))
        if step:
            plan.arc(self.at[step - 1], self.at[step], trace.least[step - 1])
            if not self._may_stay(step - 1):
                self._ends.append((self.at[step], self._rules.clearance(trace, step - 1)))
        if step in self.stages and self._is_priced:
            self._stage_forks[step] = self._fork(step)
        if leg is not None and (leg in trace.ways_round or len(self._rules.conducts(trace, leg)) > 1):
            self._leg_forks[step] = self._fork(step)
        if self._may_stay(step):
            self._ends.append((plan.event(rigid=True), 1))
            plan.arc(self.at[step], self._ends[step][0], 0)

    def _latest(self, step: int) -> int:
        """Only the question whether the reports can be true bounds a time. Otherwise lateness has its price."""
        tolerance = self._rules.tolerance
        if tolerance is not None and step in self.trace.reports:
            return self.trace.reports[step] + tolerance
        if tolerance is not None and step == self.trace.seen_at:
            return max(self._rules.now, self.trace.expected.times[step]) + tolerance
        return FAR

    def _fork(self, step: int) -> int:
        """Two events after the step's entry, for the edges of a choice. Return the first."""
        fork = self.plan.event(rigid=True)
        self.plan.arc(self.at[step], fork, 0)
        self.plan.arc(fork, self.plan.event(rigid=True), 0)
        return fork

    def _may_stay(self, step: int) -> bool:
        return self.trace.stuck and self._last_known <= step < len(self.trace.expected.times) - 1

    def _add_end(self, vehicles_stay: bool) -> None:
        if not self.trace.expected.arrives(self.trace.train):
            self._ends.append((0, self._rules.far))
        elif vehicles_stay:
            self.stand_ins[len(self.at)] = self.plan.event(rigid=True)
            self.vacated = self.plan.event(rigid=True)
            self.plan.arc(self._ends[-1][0], self.vacated, self._ends[-1][1])
            self._ends[-1] = self.vacated, 0

    def _expect(self, stage: range) -> None:
        """The train makes the stage no sooner and no faster than expected. If the facts need it, it need not."""
        trace, at, plan = self.trace, self.at, self.plan
        entered = range(stage.start + 1 if stage.start else 0, stage.stop + 1)
        arcs = [(0, at[j], trace.expected.times[j]) for j in entered if j not in trace.reports] + self._pace(stage)
        waits = [(self.stand_ins[j], at[j], 0) for j in entered if j in self.stand_ins and j > self._last_report]
        vehicles_stay = []
        if stage.stop == len(trace.train.route) and stage.stop + 1 in self.stand_ins:
            vehicles_stay = [(self.stand_ins[stage.stop + 1], self._ends[-1][0], 0)]
        waits += vehicles_stay
        no_fact_bears_on_it = self._last_known < 0 or self._soonest[stage.start] >= self._rules.now
        if not waits and (no_fact_bears_on_it or not arcs):
            for arc in arcs:
                plan.arc(*arc)
            return
        fork = self._stage_forks[stage.start]
        plan.route(fork, fork + 1)
        plan.edge(fork, fork + 1, options=arcs + waits)
        self._charge(fork, edge=plan.edge(fork, fork + 1, options=vehicles_stay, detour=True), once=UNEXPECTED)
        if vehicles_stay:
            self.shunting = plan.edge(fork, fork + 1, detour=True)
            self._charge(fork, edge=self.shunting, once=_SHUNTED)

    def _pace(self, stage: range) -> list[Arc]:
        """The arcs that keep each step of the stage as long as expected."""
        trace, train, at, times = self.trace, self.trace.train, self.at, self.trace.expected.times
        rigid = self.is_rigid(stage)
        if not rigid and stage.stop in trace.reports:
            return []
        arcs = []
        for j in stage:
            seconds = least = times[j + 1] - times[j]
            if j == stage.start or train.is_halt(j):
                least = min(seconds, train.durations[j] - train.spare(j))
            if j not in trace.reports or j + 1 not in trace.reports:
                arcs.append((at[j], at[j + 1], least))
            # It would wait at the home signal: once past that, it holds up the opposing arrivals.
            if (j > stage.start and rigid) or (train.can_wait(j + 1) and not trace.stuck):
                arcs.append((at[j + 1], at[j], -seconds))
        return arcs

    def _occupy(self, leg: range) -> None:
        """On its own track; or, at a price, on track that is closed or does not fit, or on the other line."""
        trace, plan, rules = self.trace, self.plan, self._rules
        own = trace.train.route[leg.start : leg.stop]
        for step in filter(self._may_stay, leg):
            # It stays for good, and makes the rest of its trip all alone; or it moves on.
            freed, moves = self._ends[step][0], self.at[step + 1]
            plan.switch(self.at[step], [(0, freed, rules.far), (0, moves, self._all_alone)], [(moves, freed, 0)])
        if leg.start not in self._leg_forks:
            self._claim(rules.uses(trace, leg, own), NONE)
            return
        fork = self._leg_forks[leg.start]
        plan.route(fork, fork + 1)
        for conduct in rules.conducts(trace, leg):
            if conduct is not Conduct.RAN_THROUGH or leg.stop < len(self.at):
                self._add_way(leg, own, conduct, _CONDUCT[conduct])
        if leg in trace.ways_round:
            conduct = Conduct.KEPT_CLEAR if trace.silent_from is None else Conduct.CAUGHT
            self.detours[leg] = fork, self._add_way(leg, trace.ways_round[leg], conduct, UNEXPECTED)

    def _add_way(self, leg: range, resources: Sequence[Resource], conduct: Conduct, price: int) -> int:
        fork = self._leg_forks[leg.start]
        no_stop = []
        if conduct is Conduct.RAN_THROUGH:
            no_stop.append((self.at[leg.stop], self.at[leg.start], -self.trace.train.durations[leg.start]))
        edge = self.plan.edge(fork, fork + 1, options=no_stop, detour=price > 0)
        self._claim(self._rules.uses(self.trace, leg, resources, conduct), edge)
        if price and self._is_priced:
            self._charge(fork, edge=edge, once=price)
        return edge

    def _claim(self, uses: Iterable[TrackUse], edge: int) -> None:
        for key, capacity, first, last, side, lead in uses:
            start = self.at[first], -lead
            end = (self.at[first], 1) if last is None else self._ends[last]
            self.timed_uses.append(TimedUse(key, capacity, side, start, end, edge))
            self.plan.claim(self._resources.number(key, capacity), start, end, side, edge)

    def _charge(
        self, event: int, *, edge: int = NONE, since: int = 0, a_second: int = 0, once: int = 0, tie: bool = False
    ) -> None:
        """The price of an event that comes at `since` or later. With `tie`, it only breaks ties."""
        self.terms.append((event, edge, since, a_second, once, tie))

    def _price(self) -> None:
        """Among pasts of equal price, that is taken in which the trains have come furthest."""
        trace, at, now, expected = self.trace, self.at, self._rules.now, self.trace.expected.times
        for step, time in trace.reports.items():
            self._charge(at[step], since=time + 1, a_second=UNTRUE, once=UNTRUE)
        if trace.seen_at >= 0:
            self._charge(at[trace.seen_at], since=now + 1, a_second=UNTRUE, once=UNTRUE)
            # Or else the others would all have slipped by before it failed.
            self._charge(at[trace.seen_at], since=expected[trace.seen_at], a_second=_OVERDUE, tie=True)
            for late in _FAILED_LATER:
                self._charge(at[trace.seen_at], since=expected[trace.seen_at] + late, once=4 * UNEXPECTED)
        overdue = [step for step, time in enumerate(expected) if time < now]
        if overdue:
            self._charge(at[overdue[-1]], since=expected[overdue[-1]], a_second=1, tie=True)
        for step in overdue:
            if step in self.stages and step > self._last_report:
                self._charge(at[step], since=now, once=_OVERDUE * (now - expected[step]), tie=True)
