"""One train's plan in the problem of the past. Only track itself binds it, and no safety interval."""

from collections.abc import Collection, Container, Hashable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from timerec.engine.model.builder import Arc, Moment, Plan, Resources
from timerec.engine.model.problem import FAR, NONE
from timerec.railway.network import Resource
from timerec.railway.trains import Train

UNEXPECTED, CAUGHT, BREACH, UNTRUE = 1, 50, 100, 10**4
"""The price of a leg that was not made as expected; of one on which a closure has caught the train; of one on which it
has entered closed track; and of each second off a report."""
LONG = 10**6
"""After so many seconds, whatever stays until further notice is taken to have gone."""
_OVERDUE = 30
"""In breaking ties, what a second counts by which a station is overdue and still not reached."""
_EARLY = 900
"""Before its first report, a train can have run this much ahead of all that was expected of it."""


class Trace(NamedTuple):
    """What is known of a train, and what is expected."""

    train: Train
    reports: Mapping[int, int]
    expected: Sequence[int]
    """Its times, up to where it has failed."""
    seen_at: int
    """A step that it has reached by now, at a time that nobody knows; or -1."""
    stuck: bool
    """Whether it need not have a way out."""
    least: Sequence[int] = ()
    """What each step takes at the very least. Only a search needs this and the next."""
    ways_round: Mapping[range, Sequence[Resource]] = {}
    """For each leg whose track is not reported, the other one that it may have taken."""


class Claim(NamedTuple):
    key: Hashable
    capacity: int
    side: int
    start: Moment
    end: Moment
    edge: int = NONE


class Setting(NamedTuple):
    now: int
    crossing: int
    closed: Container[str]
    resources: Resources
    tolerance: int | None
    """If given, the question is only whether the reports can be true to within that. Nothing is expected then."""
    swaps: Container[tuple[str, int]]
    """The trains and steps at which one may have left a resource in the very second that another has entered it."""


class TracePlan:
    """`awaited` has the steps before which it waits for another train; one beyond its end for its vehicles' next."""

    def __init__(self, trace: Trace, setting: Setting, number: int, awaited: Collection[int]) -> None:
        self.trace, self._setting, self.plan = trace, setting, Plan()
        self.at: list[int] = []
        self.stand_ins: dict[int, int] = {}
        """By step: the event that waits for the other train. The train itself can have gone without."""
        self.claims: list[Claim] = []
        self.terms: list[tuple[int, ...]] = []
        self.detours: dict[range, tuple[int, int]] = {}
        """By leg: the event at which its track is chosen, and the edge that is the other one."""
        self._last_report = max(trace.reports, default=-1)
        self._far = setting.now + LONG
        self._ends: list[Moment] = []
        self._forks: dict[tuple[int, bool], int] = {}
        train, reach = trace.train, len(trace.expected)
        cuts = {0, reach - 1, *trace.reports, *filter(train.can_wait, range(reach))}
        self.stages = {a: range(a, b) for a, b in pairwise(sorted(cuts))} or {0: range(0)}
        """From each report or station with a signal to the next."""
        legs = {leg.start: leg for leg in train.legs() if leg.start < reach}
        self._add_events(awaited, legs, self._far + number * LONG)
        for j in range(min(reach, len(train.route))):
            if j in self.stages and setting.tolerance is None:
                self._expect(self.stages[j])
            if j in legs:
                self._occupy(range(j, min(legs[j].stop, reach)), legs[j])
        if setting.tolerance is None:
            self._price()

    def _add_events(self, awaited: Collection[int], legs: Mapping[int, range], own_time: int) -> None:
        plan, trace, tolerance = self.plan, self.trace, self._setting.tolerance
        train, reports, reach = trace.train, trace.reports, len(trace.expected)
        plan.event(0, 0)
        soonest = max(0, min(trace.expected[0], train.enters) - _EARLY)
        self._soonest: list[int] = []
        escapes: list[tuple[int, int]] = []
        for j in range(reach):
            if j in awaited:
                self.stand_ins[j] = plan.event(rigid=True)
            soonest = max(reports.get(j, 0), soonest + trace.least[j - 1] if j else 0 if j in reports else soonest)
            self._soonest.append(soonest)
            self.at.append(
                plan.event(
                    reports.get(j, soonest), FAR if tolerance is None or j not in reports else reports[j] + tolerance
                )
            )
            if j:
                plan.arc(self.at[j - 1], self.at[j], trace.least[j - 1])
            # Two trains cannot change places within one second, unless reports say so.
            if j and len(self._ends) < j:
                self._ends.append((self.at[j], int((train.id, j) not in self._setting.swaps)))
            for is_leg, chooses in (
                (False, j in self.stages and tolerance is None),
                (True, j in legs and self._has_choice(legs[j])),
            ):
                if chooses:
                    self._forks[j, is_leg] = fork = plan.event(rigid=True)
                    plan.arc(self.at[j], fork, 0)
                    plan.arc(fork, plan.event(rigid=True), 0)
            if trace.stuck and self._last_report <= j < reach - 1:
                self._ends.append((plan.event(rigid=True), 1))
                plan.arc(self.at[j], self._ends[j][0], 0)
                escapes.append((j, own_time))
        self._escapes = dict(escapes)
        if reach <= len(train.route):
            self._ends.append((0, self._far))
        elif reach in awaited:
            self.stand_ins[reach], vacated = plan.event(rigid=True), plan.event(rigid=True)
            plan.arc(self._ends[-1][0], vacated, self._ends[-1][1])
            self._ends[-1] = vacated, 0

    def _has_choice(self, leg: range) -> bool:
        return leg in self.trace.ways_round or any(self.trace.train.route[j].id in self._setting.closed for j in leg)

    def is_rigid(self, stage: range) -> bool:
        """Whether the train is expected to do its waiting in the station from which the stage leads."""
        return self.trace.train.can_wait(stage.start)

    def is_held_back(self, j: int) -> bool:
        """Whether the claim before the step ends with an event of its own, which the engine alone may move."""
        return j > 0 and self._ends[j - 1][0] != self.at[j]

    def _expect(self, stage: range) -> None:
        """The train makes the stage no sooner and no faster than expected. If the facts need it, it need not."""
        trace, at, plan, times = self.trace, self.at, self.plan, self.trace.expected
        train, reports, steps = trace.train, trace.reports, range(stage.start + (stage.start > 0), stage.stop + 1)
        arcs: list[Arc] = [(0, at[j], times[j]) for j in steps if j not in reports]
        waits = [(self.stand_ins[j], at[j], 0) for j in steps if j in self.stand_ins and j > self._last_report]
        if stage.stop == len(train.route) and stage.stop + 1 in self.stand_ins:
            waits.append((self.stand_ins[stage.stop + 1], self._ends[-1][0], 0))
        for j in stage if self.is_rigid(stage) or stage.stop not in reports else ():
            seconds = times[j + 1] - times[j]
            if j not in reports or j + 1 not in reports:
                arcs.append(
                    (
                        at[j],
                        at[j + 1],
                        min(seconds, train.durations[j] - train.spare(j))
                        if j == stage.start or train.is_halt(j)
                        else seconds,
                    )
                )
            # It would wait at the home signal: once past that, it holds up the opposing arrivals.
            if (j > stage.start and self.is_rigid(stage)) or (train.can_wait(j + 1) and not trace.stuck):
                arcs.append((at[j + 1], at[j], -seconds))
        bound = self._last_report < 0 > trace.seen_at or self._soonest[stage.start] >= self._setting.now
        if not waits and (bound or not arcs):
            for arc in arcs:
                plan.arc(*arc)
            return
        fork = self._forks[stage.start, False]
        plan.route(fork, fork + 1)
        plan.edge(fork, fork + 1, options=arcs + waits)
        self.terms.append((fork, plan.edge(fork, fork + 1, detour=True), 0, 0, UNEXPECTED, False))

    def _occupy(self, steps: range, leg: range) -> None:
        """On its own track; or, at a price, on the other, or on closed track."""
        trace, plan, own = self.trace, self.plan, self.trace.train.route[steps.start : steps.stop]
        for j in steps if self._escapes else ():
            if j in self._escapes:  # it moves on; or it stays for good, and makes the rest of its trip all alone
                end, moves = self._ends[j][0], self.at[j + 1]
                plan.switch(self.at[j], [(0, end, self._far), (0, moves, self._escapes[j])], [(moves, end, 0)])
        if (leg.start, True) not in self._forks:
            self._claim(self._on(steps, leg, own, BREACH, NONE))
            return
        fork = self._forks[leg.start, True]
        plan.route(fork, fork + 1)
        closed = any(resource.id in self._setting.closed for resource in own)
        ways: list[tuple[Sequence[Resource], int]] = [(own, 0), *[(own, CAUGHT), (own, BREACH)] * closed]
        ways += [(trace.ways_round[leg], UNEXPECTED)] if leg in trace.ways_round else []
        for resources, price in ways:
            edge = plan.edge(fork, fork + 1, detour=bool(price))
            self._claim(self._on(steps, leg, resources, price, edge))
            self.terms += [(fork, edge, 0, 0, price, False)] if price and self._setting.tolerance is None else []
            self.detours |= {leg: (fork, edge)} if resources is not own else {}

    def _on(self, steps: range, leg: range, resources: Sequence[Resource], price: int, edge: int) -> Iterator[Claim]:
        trace, (first, last) = self.trace, (steps[0], steps[-1])
        if (
            resources[0].type != "station"
            and steps == leg
            and last + 1 < len(self.at)
            and not (trace.stuck and last >= self._last_report)
        ):
            # The claims below imply this one, but the search would be long in finding that out.
            unforced = self._setting.tolerance is None and self._last_report < 0 > trace.seen_at
            start = self.at[first], -max(0, self._setting.crossing - 1) * unforced
            key = "head-on", *sorted((resources[0].id, resources[-1].id))
            yield Claim(key, 1, trace.train.odd_at(first), start, self._ends[last], edge)
        for j, resource in zip(steps, resources, strict=False):
            period = (self.at[j], 0), self._ends[j]
            yield Claim(resource.id, resource.capacity, NONE, *period, edge)
            if price < BREACH and resource.id in self._setting.closed:
                clear = (self.at[j], 1) if price == CAUGHT else period[1]
                yield Claim(("closure", resource.id), resource.capacity, NONE, period[0], clear, edge)

    def _claim(self, claims: Iterator[Claim]) -> None:
        for claim in claims:
            self.claims.append(claim)
            number = self._setting.resources.number(claim.key, claim.capacity)
            self.plan.claim(number, claim.start, claim.end, claim.side, claim.edge)

    def _price(self) -> None:
        """Among pasts of equal price, that is taken in which the trains have come furthest."""
        trace, now = self.trace, self._setting.now
        self.terms += [(self.at[j], NONE, time + 1, UNTRUE, UNTRUE, False) for j, time in trace.reports.items()]
        if self._last_report < trace.seen_at:
            self.terms.append((self.at[trace.seen_at], NONE, now + 1, 0, BREACH, False))
            # Or else the others would all have slipped by before it failed.
            self.terms.append((self.at[trace.seen_at], NONE, trace.expected[trace.seen_at], UNEXPECTED, 0, False))
        if made := [j for j, time in enumerate(trace.expected) if time < now]:
            self.terms.append((self.at[made[-1]], NONE, trace.expected[made[-1]], 1, 0, True))
        for j in (j for j in made if j in self.stages and j > self._last_report):
            self.terms.append((self.at[j], NONE, now, 0, _OVERDUE * (now - trace.expected[j]), True))
