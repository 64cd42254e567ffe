"""Assemble a Problem from one plan per train."""

from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from itertools import accumulate, pairwise
from operator import add, floordiv
from typing import NamedTuple

from timerec.engine.machine.tables import pack
from timerec.engine.model.linking import link
from timerec.engine.model.problem import ARC, CHECK, CLAIM, EDGE, EVENT, FAR, NONE, ROUTE, SWITCH, Problem

Moment = tuple[int, int]
"""An event of the train, and an offset from it."""
Arc = tuple[int, int, int]
"""Source, target and lag."""
Terms = Sequence[Sequence[int]]
"""A train's costs, as rows of TERM without `next`."""

_EVENT, _ARC, _CHECK, _EDGE = (kind.itemsize // 8 for kind in (EVENT, ARC, CHECK, EDGE))


class _Packed(NamedTuple):
    tables: tuple[bytes, ...]
    rows: tuple[int, ...]


class Plan:
    """What one train must do, with its events numbered from 0 in time order. Trains may share a plan."""

    def __init__(self) -> None:
        self.events: list[int] = []
        self.arcs: list[tuple[int, int, int, int]] = []
        self.options: list[int] = []
        self.checks: list[int] = []
        self.edges: list[int] = []

    def copy(self) -> "Plan":
        plan = Plan()
        plan.events, plan.arcs, plan.options = self.events[:], self.arcs[:], self.options[:]
        plan.checks, plan.edges = self.checks[:], self.edges[:]
        return plan

    def event(self, earliest: int = 0, latest: int = FAR, rigid: bool = False) -> int:
        """Add an event, with bounds that count from the train's origin."""
        self.events += (earliest, latest, rigid, 0, 0, 0, 0, 0, NONE, 0, NONE, NONE)
        return len(self.events) // _EVENT - 1

    def arc(self, source: int, target: int, lag: int, capped: bool = False) -> None:
        self.arcs.append((source, target, lag, capped))

    def claim(self, resource: int, start: Moment, end: Moment, side: int = NONE, edge: int = NONE) -> None:
        self.checks += (CLAIM, resource, side, *start, *end, edge, NONE, 0)

    def switch(self, event: int, one: Iterable[Arc], other: Iterable[Arc]) -> None:
        """Add a choice between two sets of arcs, which comes up at `event`."""
        marks = [len(self.options) // _ARC]
        for position in (one, other):
            for arc in position:
                self.options += (*arc, 0)
            marks.append(len(self.options) // _ARC)
        self.checks += (SWITCH, NONE, marks[1], event, marks[0], event, marks[2], NONE, NONE, 0)

    def route(self, source: int, target: int) -> None:
        """Open a choice of path. Its edges follow in order of their source, each directly before its claims."""
        self.checks += (ROUTE, NONE, NONE, source, 0, target, 0, NONE, NONE, 0)

    def edge(
        self,
        source: int,
        target: int,
        duration: int = 0,
        earliest: int = 0,
        latest: int = FAR,
        options: Iterable[Arc] = (),
        detour: bool = False,
    ) -> int:
        assert not self.edges or self.edges[-_EDGE] <= source, "the search would never end on edges out of order"
        first = len(self.options) // _ARC
        for arc in options:
            self.options += (*arc, 0)
        self.edges += (source, target, duration, earliest, latest, first, len(self.options) // _ARC, detour)
        self.edges += (0, 0, 0, 0, NONE)
        return len(self.edges) // _EDGE - 1

    @cached_property
    def packed(self) -> _Packed:
        """The finished plan."""
        words = self.events, [word for arc in sorted(self.arcs) for word in arc], self.options, self.checks, self.edges
        rows = map(floordiv, map(len, words), (_EVENT, _ARC, _ARC, _CHECK, _EDGE))
        return _Packed(tuple(map(pack, words)), tuple(rows))


class Resources:
    """The numbers by which plans name their resources."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, int] = {}
        self.rows: list[int] = []

    def number(self, key: Hashable, capacity: int = 1) -> int:
        """The resource with this key is made on first use."""
        number = self._numbers.get(key)
        if number is None:
            number = self._numbers[key] = len(self._numbers)
            self.rows += (capacity, 0)
        return number

    def keys(self) -> list[Hashable]:
        return list(self._numbers)


class Builder:
    """Collects the trains."""

    def __init__(self, combine: int, shift: int = 0, resources: Resources | None = None) -> None:
        self._combine, self._shift, self.resources = combine, shift, resources or Resources()
        self._trains: list[list[int]] = []
        self._couplings: list[int] = []
        self._terms: list[Terms] = []
        self._plans: list[_Packed] = []
        self._ends: tuple[int, ...] = 0, 0, 0, 0, 0
        """How many events, arcs, options, checks and edges there are so far."""

    def train(self, plan: Plan, terms: Terms = (), origin: int = 0, priority: int = 1, fixture: bool = False) -> int:
        """Add a train, and return the number of its event 0 in the problem."""
        event, arc, option, check, edge = self._ends
        self._ends = ends = tuple(map(add, self._ends, plan.packed.rows))
        self._plans.append(plan.packed)
        self._terms.append(terms)
        self._trains.append(
            [event, ends[0], arc, ends[1], check, ends[3], edge, ends[4], priority, fixture, origin, option]
        )
        return event

    def price(self, train: int, terms: Terms) -> None:
        """Give a train other costs in the next problem that is built."""
        self._terms[train] = terms

    def couple(self, source: int, target: int, lag: int) -> None:
        """Add an arc between events of the problem, of two trains or of one."""
        self._couplings += (source, target, lag, 0)

    def build(self) -> Problem:
        events, arcs, options, checks, edges = ([plan.tables[i] for plan in self._plans] for i in range(5))
        ranges = pairwise(accumulate(map(len, self._terms), initial=0))
        trains = [(*row[:8], *terms, *row[8:], 0) for row, terms in zip(self._trains, ranges, strict=True)]
        p = Problem.of(
            scale=[pack([self._combine, self._shift, 0, 0])],
            trains=[pack([word for row in trains for word in row])],
            events=events,
            arcs=arcs,
            options=options,
            couplings=[pack(self._couplings)],
            checks=checks,
            edges=edges,
            terms=[pack([word for terms in self._terms for row in terms for word in (*row, NONE)])],
            resources=[pack(self.resources.rows)],
        )
        link(p)
        return p
