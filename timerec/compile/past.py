"""The unreported past as the engine's problem: times that take all trains from report to report, and to their ends."""

import time
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from math import inf
from typing import NamedTuple

from timerec.compile.past_rules import LONG, PastRules, Trace
from timerec.compile.traces import TimedUse, TracePlan
from timerec.engine.model.builder import Builder, Plan
from timerec.engine.model.problem import FAR, NONE, SUM, Solution
from timerec.railway.runs import TrainRun
from timerec.railway.scenario import Scenario


class _Placed(NamedTuple):
    """A train's plan, and the number of its event 0 in the problem."""

    plan: TracePlan
    base: int

    def event(self, step: int) -> int:
        return self.base + self.plan.at[step]


class CompiledPast:
    """With a `tolerance`, it asks only whether the reports can be true to within that, whatever the special rules.

    It raises TimeoutError if it is not compiled by the `deadline`, a reading of `time.perf_counter`.
    """

    def __init__(
        self, scenario: Scenario, traces: Sequence[Trace], now: int, tolerance: int | None = None, deadline: float = inf
    ) -> None:
        builder, rules = Builder(SUM), PastRules(scenario, traces, now, tolerance)
        self._deadline = deadline
        awaited = defaultdict(set)
        for wait in rules.waits:
            awaited[wait.train].add(wait.step)
        self._trains: dict[str, _Placed] = {}
        for number, trace in enumerate(traces, 1):
            if time.perf_counter() >= deadline:
                raise TimeoutError
            own = TracePlan(trace, rules, builder.resources, number, awaited[trace.train.id])
            self._trains[trace.train.id] = _Placed(own, builder.train(own.plan, own.terms))
        self._next_trips: dict[str, int] = {}
        """By a train that brings vehicles, the event at which their next trip enters."""
        for wait in rules.waits:
            waiting, other = self._trains[wait.train], self._trains[wait.other]
            if wait.step == len(waiting.plan.at) and waiting.plan.vacated != NONE:
                self._next_trips[wait.train] = other.event(0)
            if wait.step in waiting.plan.stand_ins:
                stand_in = waiting.base + waiting.plan.stand_ins[wait.step]
                if wait.its_step + wait.vehicles < len(other.plan.at):
                    builder.couple(other.event(wait.its_step), stand_in, wait.lag)
                else:  # the other has failed short of there
                    builder.couple(other.base, stand_in, rules.far)
        self._closures = [TimedUse(c.key, c.capacity, NONE, (0, c.start), (0, c.end)) for c in rules.closed_tracks]
        for closed in self._closures:
            plan = Plan()
            plan.event(0, 0)
            plan.claim(builder.resources.number(closed.key, closed.capacity), closed.start, closed.end)
            builder.train(plan, fixture=True)
        self.problem = builder.build()
        self.problem.scale["weight"], self.problem.scale["rate"] = LONG, 1  # no wait, however long, outweighs a price

    def schedule(self, solution: Solution) -> dict[str, TrainRun]:
        times, via = solution.events["time"].tolist(), solution.events["via"].tolist()
        self._put_off(times, set(via))
        runs = {}
        for (name, (own, base)), first_edge in zip(self._trains.items(), self._first_edges(), strict=False):
            route = list(own.trace.train.resource_ids)
            for leg, (fork, edge) in own.detours.items():
                if via[base + fork] == first_edge + edge:
                    route[leg.start : leg.stop] = [resource.id for resource in own.trace.ways_round[leg]]
            has_changed = tuple(route) != own.trace.train.resource_ids
            runs[name] = TrainRun([times[base + event] for event in own.at], route if has_changed else ())
        return runs

    def shunts(self, solution: Solution) -> bool:
        """Whether any vehicles do not keep their track between two trips."""
        return bool(self._shunted(set(solution.events["via"].tolist())))

    def _shunted(self, edges: set[int]) -> set[str]:
        trains = zip(self._trains.items(), self._first_edges(), strict=False)
        return {name for (name, (own, _)), first in trains if own.shunting != NONE and first + own.shunting in edges}

    def _vacated_at(self, edges: set[int]) -> dict[int, int]:
        """By the entry of a train whose vehicles keep their track until then, the event at which they give it up."""
        shunted = self._shunted(edges)
        return {
            entry: self._trains[name].base + self._trains[name].plan.vacated
            for name, entry in self._next_trips.items()
            if name not in shunted
        }

    def _first_edges(self) -> list[int]:
        """For each train, and then each closure."""
        return list(self.problem.trains["first_edge"].tolist())

    def _put_off(self, times: list[int], edges: set[int]) -> None:
        """The engine makes each move as early as it can. Bring those that are too early as near as there is room."""
        moves = sorted(self._unreported_moves(times), key=lambda move: move[:2], reverse=True)
        if not moves:
            return
        users: dict[Hashable, list[TimedUse]] = defaultdict(list)
        ending: dict[int, list[TimedUse]] = defaultdict(list)
        for holding in self._holdings(edges):
            users[holding.key].append(holding)
            ending[holding.end[0]].append(holding)
        vacated_at = self._vacated_at(edges)
        for found, step, train, runs_on in moves:
            trace, event = train.plan.trace, train.event(step)
            expected = trace.expected.times
            goal = expected[step]
            if step + 1 < len(expected):
                leaves = times[train.event(step + 1)]
                if runs_on:
                    goal = max(goal, leaves - (expected[step + 1] - expected[step]))
                goal = min(goal, leaves - trace.least[step])
            if goal > found and not train.plan.is_held_back(step):
                if time.perf_counter() >= self._deadline:
                    return
                room = [_room(holding, users[holding.key], times) for holding in ending[event]]
                vacated = vacated_at.get(event)
                if vacated is not None:  # its vehicles stand where they came in for so much longer
                    for holding in ending[vacated]:
                        others = [user for user in users[holding.key] if user.start[0] != event]
                        room.append(_room(holding, others, times))
                times[event] = max(found, min([goal, *room]))
                if vacated is not None:
                    times[vacated] = max(times[vacated], times[event])

    def _unreported_moves(self, times: list[int]) -> Iterator[tuple[int, int, _Placed, bool]]:
        """Of the trains that are not as expected: each time, its step, and whether the train runs on from there."""
        for train in self._trains.values():
            own = train.plan
            if tuple(times[train.base + event] for event in own.at) == own.trace.expected.times:
                continue
            for stage in (*own.stages.values(), range(len(own.at) - 1, len(own.at))):
                for step in stage:
                    if step not in own.trace.reports:
                        yield times[train.event(step)], step, train, step > stage.start and own.is_rigid(stage)

    def _holdings(self, edges: set[int]) -> Iterator[TimedUse]:
        """Those of a solution with these edges, by the problem's numbers. Its first event is at 0."""
        yield from self._closures
        for (own, base), first_edge in zip(self._trains.values(), self._first_edges(), strict=False):
            for key, capacity, side, (start, before), (end, after), edge in own.timed_uses:
                if edge == NONE or first_edge + edge in edges:
                    yield TimedUse(key, capacity, side, (base + start, before), (base + end, after))


def _room(holding: TimedUse, users: Sequence[TimedUse], times: Sequence[int]) -> int:
    """Until when the event that ends the holding can be put off."""
    end = times[holding.end[0]] + holding.end[1]
    rivals = []
    for other in users:
        until = times[other.end[0]] + other.end[1]
        if until > end and (holding.side == NONE or holding.side != other.side):
            rivals.append((max(end, times[other.start[0]] + other.start[1]), until))
    for moment, _ in sorted(rivals):
        if sum(start <= moment < until for start, until in rivals) >= holding.capacity:
            return moment - holding.end[1]
    return FAR
