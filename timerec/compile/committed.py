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


class _Claim(NamedTuple):
    start: int
    end: int
    """The earliest that it can end."""
    side: int
    row: int


class Commitments:
    """The claims whose start is past deciding, and the pairings that bind a time past deciding.

    A claim on track itself is past deciding only once the train is there: until then it can stand short of it.
    `keys` names each resource, and `pairings` has the rows of each rule's couplings.
    """

    def __init__(self, p: Problem, keys: Sequence[Hashable], pairings: Mapping[Hashable, range]) -> None:
        self._problem, self._keys = p, keys
        checks, earliest = p.checks, p.events["earliest"]
        self._fixed = earliest == p.events["latest"]
        past = checks["start_event"] == p.trains["first_event"][checks["train"]]
        self._claims: dict[int, list[_Claim]] = defaultdict(list)
        rows = np.flatnonzero((checks["kind"] == CLAIM) & self._fixed[checks["start_event"]])
        fixed = checks[rows]
        starts, ends = (earliest[fixed[f"{side}_event"]] + fixed[f"{side}_offset"] for side in ("start", "end"))
        claims = map(_Claim, starts.tolist(), ends.tolist(), fixed["side"].tolist(), rows.tolist())
        for resource, is_past, claim in zip(fixed["resource"].tolist(), past[rows].tolist(), claims, strict=True):
            key = keys[resource]
            if is_past or not (isinstance(key, tuple) and key[0] in PHYSICAL):
                self._claims[resource].append(claim)
        self._bound = {rule: rows for rule, rows in pairings.items() if self._fixed[p.couplings["target"][rows]].any()}

    def doubts(self) -> list[Hashable]:
        """The resources and pairings on which a conflict is not certain, but may be past preventing."""
        p = self._problem
        found = []
        for resource, claims in self._claims.items():
            movable = any(p.events["latest"][p.checks["end_event"][claim.row]] >= FAR >> 1 for claim in claims)
            if movable and len(claims) > p.resources["capacity"][resource]:
                found.append(self._keys[resource])
        return [*found, *self._bound]

    def excuse(self, doubts: Collection[Hashable] | None) -> None:
        """Excuse what breaks a rule even if every train runs as early as it can, and these doubts; None is all."""
        p = self._problem
        for resource, claims in self._claims.items():
            if doubts is None or self._keys[resource] in doubts:
                self._join([claim.row for claim in claims])
                continue
            for claim in claims if len(claims) > 1 else ():
                inside = [other for other in claims if other.start <= claim.start < max(other.end, other.start + 1)]
                opposed = claim.side == NONE or any(other.side != claim.side for other in inside)
                if opposed and len(inside) > p.resources["capacity"][resource]:
                    self._join([other.row for other in inside])
        earliest, couplings = p.events["earliest"], p.couplings
        late = earliest[couplings["source"]] + couplings["lag"] > earliest[couplings["target"]]
        lost = self._fixed[couplings["target"]] & late
        for rule, rows in self._bound.items():
            if doubts is None or rule in doubts or lost[rows].any():
                couplings["lag"][rows] = -FAR

    def _join(self, rows: list[int]) -> None:
        excuses = self._problem.checks["excuse"]
        for old in set(excuses[rows].tolist()) - {NONE}:
            excuses[excuses == old] = rows[0]
        excuses[rows] = rows[0]
