"""With trains under way: excuse the conflicts that no decision can still prevent, so that the rest can be scheduled."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from timerec.compile.rules import PHYSICAL
from timerec.engine.model.problem import CLAIM, FAR, NONE, Problem
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.special import Connection, Separation, Turnaround, trains_of
from timerec.railway.trains import Train


def binds_for(scenario: Scenario, train: Train) -> int:
    """For how many seconds after its end a train can still bind another."""
    category, rules = train.category, scenario.rules
    seconds = [category.release_time_standing, rules.crossing, category.stop_time + rules.non_simultaneous_arrival]
    seconds += [resource.extra_time for resource in train.route]
    for rule in scenario.special:
        if isinstance(rule, Turnaround | Connection) and rule.trains[0] == train.id:
            seconds.append(category.stop_time + rule.time)
        elif isinstance(rule, Separation) and rule.resource in train.resource_ids:
            seconds.append(category.release_time_standing + rule.time)
    return max(seconds)


def long_gone(scenario: Scenario) -> set[str]:
    """The trains that have ended so long ago that no interval and no rule ties them to anything still to come."""
    state = scenario.under_way
    if state is None:
        return set()
    running, gone = Running(scenario), set()
    for train in scenario.trains:
        facts = state.times.get(train.id, ())
        if train.arrives(facts):
            as_run = running.at_pace(running.on_route(train, state.routes.get(train.id, ())), facts)
            # An interval counts from a step's full duration, also if the train was reported to be faster.
            if facts[-1] + max(as_run.durations) + binds_for(scenario, as_run) < state.now:
                gone.add(train.id)
    gone -= {rule.train for rule in scenario.special if isinstance(rule, Separation)}
    tied = (names for names in map(trains_of, scenario.special) if not gone.issuperset(names))
    return gone.difference(*tied)


class _Begun(NamedTuple):
    """A claim whose start is past deciding."""

    start: int
    end: int
    """The earliest that it can end."""
    side: int
    row: int
    is_certain: bool
    """False if the train can do without it, by another choice of track."""
    may_last: bool
    """Whether it can end later."""


class Commitments:
    """The claims whose start is past deciding, and the pairings that bind a time past deciding.

    A claim on track itself is past deciding only once the train is there: until then it can stand short of it.
    `keys` names each resource, and `pairings` has the rows of each rule's couplings.
    """

    def __init__(self, p: Problem, keys: Sequence[Hashable], pairings: Mapping[Hashable, range]) -> None:
        self._problem, self._keys = p, keys
        earliest, latest = p.events["earliest"], p.events["latest"]
        self._fixed = earliest == latest
        rows = np.flatnonzero((p.checks["kind"] == CLAIM) & self._fixed[p.checks["start_event"]])
        checks = p.checks[rows]
        forks = p.events[p.edges["source"]]
        sole_edges = np.flatnonzero(forks["end_edge"] - forks["first_edge"] == 1)
        begun = map(
            _Begun,
            (earliest[checks["start_event"]] + checks["start_offset"]).tolist(),
            (earliest[checks["end_event"]] + checks["end_offset"]).tolist(),
            checks["side"].tolist(),
            rows.tolist(),
            ((checks["edge"] == NONE) | np.isin(checks["edge"], sole_edges)).tolist(),
            (latest[checks["end_event"]] >= FAR >> 1).tolist(),
        )
        are_facts = (checks["start_event"] == p.trains["first_event"][checks["train"]]).tolist()
        self._claims: dict[int, list[_Begun]] = defaultdict(list)
        for resource, is_fact, claim in zip(checks["resource"].tolist(), are_facts, begun, strict=True):
            key = keys[resource]
            if is_fact or not (isinstance(key, tuple) and key[0] in PHYSICAL):
                self._claims[resource].append(claim)
        self._bound = {rule: rows for rule, rows in pairings.items() if self._fixed[p.couplings["target"][rows]].any()}

    def doubts(self) -> list[Hashable]:
        """The resources and pairings on which a conflict is not certain, but may be past preventing."""
        found = []
        for resource, claims in self._claims.items():
            is_open = any(claim.may_last or not claim.is_certain for claim in claims)
            if is_open and len(claims) > self._problem.resources["capacity"][resource]:
                found.append(self._keys[resource])
        return [*found, *self._bound]

    def excuse(self, doubts: Collection[Hashable] | None) -> None:
        """Excuse what breaks a rule even if every train runs as early as it can, and these doubts; None is all."""
        p = self._problem
        for resource, claims in self._claims.items():
            if doubts is None or self._keys[resource] in doubts:
                self._join([claim.row for claim in claims])
            elif len(claims) > 1:
                self._excuse_overlaps(
                    [claim for claim in claims if claim.is_certain], p.resources["capacity"][resource]
                )
        earliest, couplings = p.events["earliest"], p.couplings
        late = earliest[couplings["source"]] + couplings["lag"] > earliest[couplings["target"]]
        lost = self._fixed[couplings["target"]] & late
        for rule, rows in self._bound.items():
            if doubts is None or rule in doubts or lost[rows].any():
                couplings["lag"][rows] = -FAR

    def _excuse_overlaps(self, claims: Sequence[_Begun], capacity: int) -> None:
        for claim in claims:
            inside = [other for other in claims if other.start <= claim.start < max(other.end, other.start + 1)]
            opposed = claim.side == NONE or any(other.side != claim.side for other in inside)
            if opposed and len(inside) > capacity:
                self._join([other.row for other in inside])

    def _join(self, rows: list[int]) -> None:
        excuses = self._problem.checks["excuse"]
        for old in set(excuses[rows].tolist()) - {NONE}:
            excuses[excuses == old] = rows[0]
        excuses[rows] = rows[0]
