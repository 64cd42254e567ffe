"""Compile a DISPLIB problem to the engine's problem, and carry schedules between the two.

An event is the moment at which a train starts one of a set of operations that may follow each other's predecessor;
an operation is an edge from that event to the event of its own successors.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from timerec.compile.pools import Pools
from timerec.engine.model.builder import Builder, Plan
from timerec.engine.model.problem import ENDLESS, FAR, NONE, SUM, Solution
from timerec.errors import InputError
from timerec.railway.displib import DisplibProblem, Event, Operation, OperationDelay

SHIFT = 20
"""A second has 2**20 ticks. A resource stays held for at least one, which orders the events within a second."""
_MOST = FAR >> 2
"""Of ticks, and of cost. The rest up to FAR is room for the schedules that a search passes through."""
_LAST_SECOND = _MOST >> SHIFT
_MILESTONES = 10
_HINDERED = 1.3
"""How many times its least duration a trip on a busy line is expected to take."""


@dataclass(slots=True)
class Leg:
    """Interchangeable operations between two events; mostly there is only one."""

    source: int
    target: int
    operations: tuple[int, ...]
    edge: int = NONE
    """Its number among the train's edges; NONE if every path takes it."""


@dataclass(slots=True)
class _Graph:
    plan: Plan = field(default_factory=Plan)
    legs: list[list[Leg]] = field(default_factory=list)
    """By source event."""
    certain: list[int] = field(default_factory=list)
    """The events after the first that lie on every path."""
    first_event: int = 0
    first_edge: int = 0


class CompiledDisplib:
    """A DISPLIB problem's `problem`. Train i of the one is train i of the other."""

    def __init__(self, source: DisplibProblem) -> None:
        _check_range(source)
        self._source = source
        self._builder = Builder(SUM, SHIFT)
        costs: list[dict[int, list[OperationDelay]]] = [defaultdict(list) for _ in source.trains]
        for component in source.objective:
            costs[component.train][component.operation].append(component)
        self._pools = Pools(source.trains, costs)
        self._graphs: list[_Graph] = []
        edges = 0
        for number, operations in enumerate(source.trains):
            graph = _Graph(legs=_legs(operations, self._pools.bundles[number]), first_edge=edges)
            edges += self._plan(graph, operations)
            graph.first_event = self._builder.train(graph.plan, _terms(graph, operations, costs[number]))
            graph.plan = Plan()
            self._graphs.append(graph)
        self.problem = self._builder.build()

    def _plan(self, graph: _Graph, operations: Sequence[Operation]) -> int:
        """Fill in the train's events, arcs, edges and claims; return the number of edges."""
        plan, legs = graph.plan, graph.legs
        edges = start = 0
        plain = [len(out) == 1 for out in legs]  # whether one leg leads in and one out
        entered = [False] * len(legs)
        for out in legs:
            for leg in out:
                plain[leg.target] &= not entered[leg.target]
                entered[leg.target] = True
        held: dict[int, set[str]] = defaultdict(set)  # by event: what an earlier claim covers in the leg from it
        while start < len(legs) - 1:
            end, e = start + 1, start
            while e < end:
                end = max(end, *[leg.target for leg in legs[e]])
                e += 1
            choice = end > start + 1 or len(legs[start]) > 1
            if choice:
                plan.route(start, end)
            for e in range(start, end):
                bounds = [_bounds(operations[leg.operations[0]]) for leg in legs[e]]
                plan.event(min(bounds)[0], max(latest for _, latest in bounds) if e == start else FAR)
                for leg, (earliest, latest) in zip(legs[e], bounds, strict=True):
                    operation = operations[leg.operations[0]]
                    duration = operation.min_duration << SHIFT if operation.successors else 0
                    if choice:
                        leg.edge = plan.edge(e, leg.target, duration, earliest, latest)
                        edges += 1
                    else:
                        plan.arc(e, leg.target, duration)
                    self._claim(graph, operations, leg, plain, held)
            graph.certain.append(end)
            start = end
        plan.event()
        return edges

    def _claim(
        self, graph: _Graph, operations: Sequence[Operation], leg: Leg, plain: list[bool], held: dict[int, set[str]]
    ) -> None:
        """Claim the leg's resources, each through the legs that must follow and hold it too."""
        covered = held.get(leg.source, ())
        for name, release in operations[leg.operations[0]].resources:
            if name in covered:
                continue
            last = leg
            while plain[last.target] and len(leg.operations) == 1:
                following = graph.legs[last.target][0]
                operation = operations[following.operations[0]]
                later = next((time for other, time in operation.resources if other == name), None)
                if later is None or later + operation.min_duration <= release > later:
                    break
                held[last.target].add(name)
                last, release = following, later
            offset = max(1, release << SHIFT) if operations[last.operations[0]].successors else ENDLESS
            resource = self._builder.resources.number(*self._pools.resource(name))
            graph.plan.claim(resource, (leg.source, 0), (last.target, offset), edge=leg.edge)

    def schedule(self, solution: Solution) -> tuple[Event, ...]:
        times, via = solution.events["time"].tolist(), solution.events["via"].tolist()
        starts = []
        for train, graph in enumerate(self._graphs):
            e, base = 0, graph.first_event
            while out := graph.legs[e]:
                leg = out[0] if out[0].edge == NONE else out[via[base + e] - graph.first_edge - out[0].edge]
                starts.append((times[base + e], train, e, leg.operations, times[base + leg.target]))
                e = leg.target
        starts.sort()
        free_from: dict[str, int] = {}
        events = []
        for time, train, _, choices, end in starts:
            chosen = choices[0]
            if len(choices) > 1:  # in time order, any track that is free will do
                operations = self._source.trains[train]
                chosen = next((v for v in choices if free_from.get(operations[v].resources[0][0], 0) <= time), chosen)
                name, release = operations[chosen].resources[0]
                free_from[name] = end + max(1, release << SHIFT)
            events.append(Event(time >> SHIFT, train, chosen))
        return tuple(events)

    def guide(self, schedule: Iterable[Event]) -> np.ndarray:
        """The events' times and paths in an earlier schedule; NONE where it has none."""
        times, via = np.full((2, len(self.problem.events)), NONE, np.int64)
        at = [0] * len(self._graphs)
        second, rank = None, 0
        for time, train, operation in schedule:
            second, rank = time, rank + 1 if time == second else 0
            if not 0 <= train < len(at):
                continue
            graph = self._graphs[train]
            for leg in graph.legs[at[train]]:
                if operation in leg.operations:
                    e, at[train] = graph.first_event + leg.source, leg.target
                    times[e] = times[graph.first_event + leg.target] = (min(time, _LAST_SECOND) << SHIFT) + rank
                    via[e] = NONE if leg.edge == NONE else graph.first_edge + leg.edge
        return np.stack([times, via])


def _legs(operations: Sequence[Operation], bundles: dict[tuple[int, ...], list[tuple[int, ...]]]) -> list[list[Leg]]:
    """The legs that leave each event. The last event, which none leaves, is the end of the last operation."""
    order = sorted(bundles, key=lambda choices: (min(choices), choices))
    number = {choices: e for e, choices in enumerate([*order, ()])}
    legs = [
        [Leg(e, number[operations[bundle[0]].successors], bundle) for bundle in bundles[choices]]
        for e, choices in enumerate(order)
    ]
    return [*legs, []]


def _bounds(operation: Operation) -> tuple[int, int]:
    latest = FAR if operation.start_ub is None else min(FAR, ((operation.start_ub + 1) << SHIFT) - 1)
    return operation.start_lb << SHIFT, latest


def _terms(graph: _Graph, operations: Sequence[Operation], costs: dict[int, list[OperationDelay]]) -> list[list[int]]:
    """The train's costs and, to break ties, its lateness along the way: that shows the search what slack is used up."""
    soonest = [0] + [FAR] * (len(graph.legs) - 1)
    terms = []
    for out in graph.legs:
        for leg in out:
            operation = operations[leg.operations[0]]
            start = max(soonest[leg.source], operation.start_lb)
            soonest[leg.target] = min(soonest[leg.target], start + operation.min_duration * bool(operation.successors))
            for cost in costs.get(leg.operations[0], ()):
                terms.append([leg.source, leg.edge, min(cost.threshold, FAR), cost.coeff, cost.increment, False])
    marks, due = graph.certain[:: -max(1, len(graph.certain) // _MILESTONES)], _due(graph, operations, costs)
    return [*terms, *([e, NONE, max(soonest[e], due[e]), 1, 0, True] for e in marks)]


def _due(graph: _Graph, operations: Sequence[Operation], costs: dict[int, list[OperationDelay]]) -> list[int]:
    """For each event, until when the train has time to spare, if the rest of its trip is hindered as usual."""
    last = max((cost.threshold for found in costs.values() for cost in found), default=0)
    due = [0] * (len(graph.legs) - 1) + [min(last, _LAST_SECOND)]
    for out in reversed(graph.legs):
        for leg in out:
            latest = due[leg.target] - int(operations[leg.operations[0]].min_duration * _HINDERED)
            for cost in costs.get(leg.operations[0], ()):
                latest = min(latest, cost.threshold)
            due[leg.source] = max(due[leg.source], latest)
    return due


def _check_range(source: DisplibProblem) -> None:
    """No earliest schedule ends after all operations in a row, so nothing overflows if that time does not."""
    latest = total = 0
    for operations in source.trains:
        latest = max(latest, *[operation.start_lb for operation in operations])
        total += sum([operation.min_duration for operation in operations])
        total += sum([release for operation in operations for _, release in operation.resources])
    end = latest + total
    if end >= _LAST_SECOND:
        raise InputError(
            f"{source.name}: its latest start_lb and all its durations and release times add up to {end:,}; "
            f"the limit is {_LAST_SECOND - 1:,}"
        )
    ties = 2 * _MILESTONES * len(source.trains) * end
    cost = sum(part.coeff * max(total, end - part.threshold) + part.increment for part in source.objective)
    if max(cost, ties) >= _MOST:
        raise InputError(
            f"{source.name}: objective: its costs could add up to {max(cost, ties):,}; the limit is {_MOST - 1:,}. "
            "Use smaller coeffs, or thresholds nearer to the times"
        )
