"""The unreported past as the engine's problem: times that take all trains from report to report, and to their ends."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from operator import itemgetter

from timerec.clock import NEVER
from timerec.compile.traces import LONG, Claim, Setting, Trace, TracePlan
from timerec.engine.model.builder import Builder, Plan
from timerec.engine.model.problem import NONE, SUM, Solution
from timerec.railway.network import Resource
from timerec.railway.runs import TimesView
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, SpecialRule, closed_tracks, workings
from timerec.railway.traffic import Wait, waits_between


class CompiledPast:
    """With a `tolerance`, it asks only whether the reports can be true to within that, whatever the special rules."""

    def __init__(self, scenario: Scenario, traces: Sequence[Trace], now: int, tolerance: int | None = None) -> None:
        builder, special = Builder(SUM), scenario.special if tolerance is None else ()
        waits, closures = _waits(special, traces), [rule for rule in special if isinstance(rule, Closure)]
        closed, swaps = {rule.resource for rule in closures}, _swaps(traces, scenario.rules.report_tolerance)
        setting = Setting(now, scenario.rules.crossing, closed, builder.resources, tolerance, swaps)
        self._plans: dict[str, tuple[TracePlan, int]] = {}
        for number, trace in enumerate(traces, 1):
            own = TracePlan(trace, setting, number, {wait.step for wait in waits if wait.train == trace.train.id})
            self._plans[trace.train.id] = own, builder.train(own.plan, own.terms)
        for wait in waits:
            (own, base), (other, its_base) = self._plans[wait.train], self._plans[wait.other]
            if wait.step in own.stand_ins:
                comes = wait.its_step + wait.vehicles < len(other.at)
                source, lag = (other.at[wait.its_step], wait.lag) if comes else (0, now + LONG)
                builder.couple(its_base + source, base + own.stand_ins[wait.step], lag)
        self._closures = [
            Claim(("closure", resource.id), resource.capacity, NONE, (0, start), (0, min(now + LONG, end)))
            for resource, start, end in _closed(scenario, closures)
            if start < now + LONG
        ]
        for claim in self._closures:
            plan = Plan()
            plan.event(0, 0)
            plan.claim(builder.resources.number(claim.key, claim.capacity), claim.start, claim.end)
            builder.train(plan, fixture=True)
        self.problem = builder.build()
        self.problem.scale["weight"] = LONG  # no wait, however long, outweighs a price

    def schedule(self, solution: Solution) -> TimesView:
        times, via, schedule = solution.events["time"].tolist(), solution.events["via"].tolist(), TimesView()
        self._put_off(times, via)
        for number, (name, (own, base)) in enumerate(self._plans.items()):
            schedule[name] = [times[base + event] for event in own.at]
            route, first_edge = list(own.trace.train.resource_ids), self.problem.trains["first_edge"][number]
            for leg, (fork, edge) in own.detours.items():
                if via[base + fork] == first_edge + edge:
                    route[leg.start : leg.stop] = [resource.id for resource in own.trace.ways_round[leg]]
                    schedule.routes[name] = tuple(route)
        return schedule

    def _put_off(self, times: list[int], via: list[int]) -> None:
        """The engine makes each move as early as it can. Bring those that are too early as near as there is room."""
        moves = [
            (times[base + own.at[j]], j, own, base, j > stage.start and own.is_rigid(stage))
            for own, base in self._plans.values()
            if any(times[base + event] != time for event, time in zip(own.at, own.trace.expected, strict=True))
            for stage in (*own.stages.values(), range(len(own.at) - 1, len(own.at)))
            for j in stage
            if j not in own.trace.reports
        ]
        users: dict[Hashable, list[Claim]] = defaultdict(list)
        ending: dict[int, list[Claim]] = defaultdict(list)
        for claim in self._claims(set(via)) if moves else ():
            users[claim.key].append(claim)
            ending[claim.end[0]].append(claim)
        for time, j, own, base, runs_on in sorted(moves, key=lambda move: move[:2], reverse=True):
            event, expected, goal = base + own.at[j], own.trace.expected, own.trace.expected[j]
            if j + 1 < len(own.at):
                leaves = times[base + own.at[j + 1]]
                goal = min(max(goal, (leaves - expected[j + 1] + goal) * runs_on), leaves - own.trace.least[j])
            for claim in ending[event] if goal > time else ():
                goal = min(goal, _room(claim, users[claim.key], times))
            if not own.is_held_back(j):
                times[event] = max(time, goal)

    def _claims(self, edges: set[int]) -> Iterator[Claim]:
        """Those of a solution with these edges, by the problem's numbers. Its first event is at 0."""
        yield from self._closures
        for (own, base), first_edge in zip(
            self._plans.values(), self.problem.trains["first_edge"].tolist(), strict=False
        ):
            for key, capacity, side, (start, before), (end, after), edge in own.claims:
                if edge == NONE or first_edge + edge in edges:
                    yield Claim(key, capacity, side, (base + start, before), (base + end, after))


def clashes_of(scenario: Scenario, traces: Sequence[Trace]) -> list[int]:
    """The times at which not all that is expected can have come true. In doubt a time is among them."""
    named, gap = {trace.train.id: trace for trace in traces}, max(1, scenario.rules.crossing)
    clashes = [t.expected[max(0, t.seen_at)] for t in traces if t.stuck or t.seen_at >= 0]
    stays: dict[str, list[tuple[int, int, bool | None]]] = defaultdict(list)
    for train, times in ((trace.train, trace.expected) for trace in traces):
        odd = None if train.reverses else train.odd
        for resource, start, end in zip(train.route, times, [*times[1:], NEVER], strict=False):
            stays[resource.id].append((start, end, odd))
    for wait in _waits(scenario.special, traces):
        own, other = named[wait.train].expected, named[wait.other].expected
        due = other[wait.its_step] + wait.lag if wait.its_step + wait.vehicles < len(other) else NEVER
        if wait.step == len(own) and own[-1] < due:  # its vehicles stay for their next trip
            stays[named[wait.train].train.route[-1].id].append((own[-1] + 1, due - 1, None))
        elif wait.step < len(own) and own[wait.step] < due:
            clashes.append(own[wait.step])
    for resource, start, end in _closed(scenario, [rule for rule in scenario.special if isinstance(rule, Closure)]):
        stays[resource.id].append((start, end, None))
    for resource in scenario.resources:
        entries, exits = sorted(stays[resource.id], key=itemgetter(0)), sorted(stays[resource.id], key=itemgetter(1))
        for (start, _, odd), (_, end, other_odd) in zip(entries[resource.capacity :], exits, strict=False):
            follows = resource.type == "station" or (odd is not None and odd == other_odd)
            clashes += [start] * (start < end + (1 if follows else gap))
    return clashes


def _waits(special: Sequence[SpecialRule], traces: Sequence[Trace]) -> list[Wait]:
    """One beyond a train's end is that of its vehicles, for their next trip."""
    trains = {trace.train.id: trace.train for trace in traces}
    pairs = (rule.trains for rule in workings(special) if trains.keys() >= set(rule.trains))
    return [*waits_between(special, trains), *(Wait(a, len(trains[a].route) + 1, b, 0, 0) for a, b in pairs)]


def _swaps(traces: Sequence[Trace], tolerance: int) -> set[tuple[str, int]]:
    """The reported moves off a leg that another train was reported to enter then, to within the tolerance."""
    reports = [(trace.train, j, time) for trace in traces for j, time in trace.reports.items()]
    entered: dict[str, list[tuple[int, str]]] = defaultdict(list)
    for train, j, time in reports:
        for resource in train.route[j : max(j + 1, train.next_station(j))]:
            entered[resource.id].append((time, train.id))
    return {
        (train.id, j)
        for train, j, time in reports
        if j and any(abs(time - since) <= tolerance and n != train.id for since, n in entered[train.route[j - 1].id])
    }


def _room(claim: Claim, users: Sequence[Claim], times: Sequence[int]) -> int:
    """Until when the event that ends the claim can be put off."""
    end = times[claim.end[0]] + claim.end[1]
    rivals = [
        (max(end, times[other.start[0]] + other.start[1]), until)
        for other in users
        if (until := times[other.end[0]] + other.end[1]) > end and (claim.side == NONE or claim.side != other.side)
    ]
    full = (start for start, _ in sorted(rivals) if sum(a <= start < b for a, b in rivals) >= claim.capacity)
    return next(full, 2**62) - claim.end[1]


def _closed(scenario: Scenario, closures: Sequence[Closure]) -> Iterator[tuple[Resource, int, int]]:
    names = {rule.resource for rule in closures}
    for resource in (resource for resource in scenario.resources if resource.id in names):
        counted = [replace(rule, tracks=rule.tracks or resource.capacity) for rule in closures]
        yield from ((resource, start + 1, end) for start, end in closed_tracks(counted, resource))
