"""Trials on one scenario: has it a schedule with this allowance, and how few trains must then be held?"""

import time
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

from timerec.clock import NEVER
from timerec.collector import paused_collector
from timerec.compile.committed import long_gone
from timerec.compile.scenario import Allowance, CompiledScenario
from timerec.railway.objectives import OBJECTIVES, Objective, Penalty
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Pairing, Restriction, TrackOrder, trains_of, workings
from timerec.railway.trains import Train
from timerec.solving.obstacles import OUTSIDE, Obstacles, Stays
from timerec.solving.stopping import end_if_abandoned
from timerec.solving.trial import Outcome, trial

_LONG = 10**6
"""Seconds. No train that can run ends so long after all else that the scenario names."""


class OutOfTimeError(Exception):
    """The deadline has ended a trial. With more time, it might have had another outcome."""


@dataclass(frozen=True)
class Finding:
    outcome: Outcome
    schedule: Schedule = field(default_factory=dict)
    """It lacks the trains that can simply wait outside."""
    holds_fewest: bool = False
    """Whether it is proved that no schedule holds fewer trains."""


class ScenarioTrials:
    """`work` limits a trial to the horizon. Any other is a short one."""

    def __init__(self, scenario: Scenario, deadline: float, work: int, safety_rules: Iterable[str]) -> None:
        self.scenario, self.obstacles = scenario, Obstacles(scenario)
        self._deadline, self._work, self._safety_rules = deadline, work, tuple(safety_rules)
        gone = long_gone(scenario)
        # Vehicles hold their track until their next train has left, however long ago that was.
        self._gone = gone - {rule.trains[1] for rule in workings(scenario.special) if rule.trains[0] not in gone}

    def with_allowance(self, allowance: Allowance, guide: Schedule | None = None) -> Finding:
        """Look for a schedule in which just the allowance's trains stay."""
        if self.obstacles.rule_out(allowance.stays):
            return Finding(Outcome.IMPOSSIBLE)
        part = self.bound_trains(allowance.stays)
        if not part.trains:
            return Finding(Outcome.POSSIBLE)
        compiled = self._compiled(part, allowance)
        found = trial(compiled.problem, self._deadline, guide=compiled.guide(guide) if guide else None)
        if found.outcome is Outcome.UNDECIDED:
            self.end_if_late()
        return Finding(found.outcome, compiled.schedule(found.solution) if found.solution else {})

    def to_horizon(self, part: Scenario, allowance: Allowance, fewest: bool = False) -> Finding:
        """Look for a schedule of some trains in which any may stay, and with `fewest` for the one that holds least.

        Whatever lasts until further notice ends at the horizon, and a train that ends beyond it is held. Each costs
        more than all priorities together, which decide between equals.
        """
        beyond, price = self._horizon - _LONG, sum(train.priority for train in part.trains)
        held = Objective("held", lambda train: [Penalty(beyond, once=price + train.priority)])
        compiled = self._compiled(part, replace(allowance, horizon=self._horizon), held)
        half_time = (time.perf_counter() + self._deadline) / 2 if fewest else None  # the other steps need time too
        found = trial(compiled.problem, self._deadline, self._work, optimise_until=half_time)
        if found.outcome is Outcome.UNDECIDED or (fewest and found.solution and not found.optimal):
            self.end_if_late()
        if found.solution is None:
            return Finding(found.outcome)
        schedule = {
            name: replace(run, times=[moment for moment in run.times if moment < beyond])
            for name, run in compiled.schedule(found.solution).items()
        }
        return Finding(Outcome.POSSIBLE, schedule, found.optimal)

    def end_if_late(self) -> None:
        if time.perf_counter() >= self._deadline:
            raise OutOfTimeError

    def doubts(self, allowance: Allowance) -> list[Hashable]:
        """The conflicts that may be past preventing."""
        commitments = self._compiled(self.bound_trains(allowance.stays), allowance).commitments
        return commitments.doubts() if commitments else []

    def bound_trains(self, stays: Stays, anyone_may_stay: bool = False) -> Scenario:
        """The scenario without the trains that can wait outside for as long as it takes, and then find the line clear.

        One of each kind is kept if it comes to named tracks, so that these form the same pools as for all trains.
        """
        scenario, position = self.scenario, self.obstacles.position
        tied = {name for rule in scenario.special if isinstance(rule, Pairing | TrackOrder) for name in trains_of(rule)}
        taken = self.obstacles.taken_for_good(stays)
        named = {resource.id for resource in scenario.resources if resource.tracks}

        def is_bound(train: Train) -> bool:
            if position[train.id] != OUTSIDE or train.id in tied:
                return True
            if stays.get(train.id) == OUTSIDE:
                return False
            return anyone_may_stay or not scenario.waits_outside(train) or not taken.isdisjoint(train.resource_ids)

        kept, kinds = [], set()
        for train in (train for train in scenario.trains if train.id not in self._gone):
            kind = train.resource_ids, train.category, train.length, train.stops
            if is_bound(train):
                kept.append(train)
            elif kind not in kinds and not named.isdisjoint(train.resource_ids):
                kept.append(train)
                kinds.add(kind)
        return scenario.of_trains(kept)

    @cached_property
    def _horizon(self) -> int:
        scenario, state = self.scenario, self.scenario.under_way
        moments = [train.entry for train in scenario.trains]
        moments += [moment for train in scenario.trains for _, moment in train.not_before]
        moments += [state.now, *state.not_before.values()] if state else []
        for rule in scenario.special:
            if isinstance(rule, Closure | Restriction):
                moments.append(rule.end if rule.end < NEVER else rule.start)
        return max(moments) + 2 * _LONG

    @paused_collector()
    def _compiled(
        self, part: Scenario, allowance: Allowance, objective: Objective = OBJECTIVES["total-delay"]
    ) -> CompiledScenario:
        end_if_abandoned()
        return CompiledScenario(part, objective, allowance, self._safety_rules, among=self.scenario.trains)
