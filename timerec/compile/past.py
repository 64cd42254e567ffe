"""The unreported past as the engine's problem: times that take all trains from report to report, and to their ends."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace

from timerec.compile.traces import LONG, Claim, Setting, Trace, TracePlan
from timerec.engine.model.builder import Builder, Plan
from timerec.engine.model.problem import NONE, SUM, Solution
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, closed_tracks, workings
from timerec.railway.traffic import Wait, waits_between
from timerec.railway.trains import Schedule


class CompiledPast:
    """With a `tolerance`, it asks only whether the reports can be true to within that, whatever the special rules."""

    def __init__(self, scenario: Scenario, traces: Sequence[Trace], now: int, tolerance: int | None = None) -> None:
        builder, special = Builder(SUM), scenario.special if tolerance is None else ()
        trains = {trace.train.id: trace.train for trace in traces}
        waits = list(waits_between(special, trains))
        for a, b in (rule.trains for rule in workings(special) if trains.keys() >= set(rule.trains)):
            waits.append(Wait(a, len(trains[a].route) + 1, b, 0, 0))
        closures = [rule for rule in special if isinstance(rule, Closure)]
        setting = Setting(
            now, scenario.rules.crossing, {rule.resource for rule in closures}, builder.resources, tolerance
        )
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
        self._closures = list(_closed(scenario, closures, now + LONG))
        for claim in self._closures:
            plan = Plan()
            plan.event(0, 0)
            plan.claim(builder.resources.number(claim.key, claim.capacity), claim.start, claim.end)
            builder.train(plan, fixture=True)
        self.problem = builder.build()
        self.problem.scale["weight"] = LONG  # no wait, however long, outweighs a price

    def schedule(self, solution: Solution) -> Schedule:
        times, via, schedule = solution.events["time"].tolist(), solution.events["via"].tolist(), Schedule()
        self._put_off(times, via)
        for number, (name, (own, base)) in enumerate(self._plans.items()):
            schedule[name] = [times[base + event] for event in own.at]
            route, first_edge = [r.id for r in own.trace.train.route], self.problem.trains["first_edge"][number]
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


def _closed(scenario: Scenario, closures: Sequence[Closure], far: int) -> Iterator[Claim]:
    names = {rule.resource for rule in closures}
    for resource in (resource for resource in scenario.resources if resource.id in names):
        counted = [replace(rule, tracks=rule.tracks or resource.capacity) for rule in closures]
        for start, end in closed_tracks(counted, resource):
            if start + 1 < far:
                yield Claim(("closure", resource.id), resource.capacity, NONE, (0, start + 1), (0, min(far, end)))
