"""Who is held, where, and what else must be allowed beyond the plain rules for the other trains to have a schedule.

1. Try the narrowest allowance: only trains that can never arrive are held, each at its best place.
2. If that has no schedule, let the engine choose, with everything allowed that the verifier accepts. Whatever lasts
   until further notice ends at a far horizon, and as few trains as possible end beyond it.
3. Take back, by trials, each allowance that is not needed.

Only step 2 can show that there is no schedule. No step looks at the clock but to give up, so the allowance is the same
at any time limit, or else it is not `settled`.
"""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from timerec.clock import NEVER
from timerec.collector import paused_collector
from timerec.compile.committed import long_gone
from timerec.compile.plans import SAFETY_RULES
from timerec.compile.scenario import Allowance, CompiledScenario
from timerec.railway.objectives import OBJECTIVES, Objective, Penalty
from timerec.railway.result import Standstill
from timerec.railway.running import Running
from timerec.railway.runs import Schedule, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Pairing, Restriction, workings
from timerec.railway.traffic import fixed_times
from timerec.railway.trains import Train
from timerec.solving.obstacles import OUTSIDE, Obstacles, Stays
from timerec.solving.stopping import end_if_abandoned
from timerec.solving.trial import WORK, Outcome, Trial, shrink, trial

_LONG = 10**6
"""Seconds. No train that can run ends so long after all else that the scenario names."""
_APART = 3600
"""Seconds between the trains of a schedule that need only exist."""


@dataclass(frozen=True)
class Holding:
    """The terms on which a scenario is searched."""

    outcome: Outcome
    """Whether any schedule exists."""
    allowance: Allowance = field(default_factory=Allowance)
    standstills: tuple[Standstill, ...] = ()
    """Without a schedule, only the trains that the facts show to be stuck."""
    settled: bool = False
    """Whether the outcome and the least number of held trains are proved, and more time would give the same terms."""
    schedule: Schedule = field(default_factory=dict)
    """Shows the way, however poorly, for the trains that cannot simply wait outside."""


class WhoIsHeld:
    """The trials on one scenario. `work` limits the engine's choice, and `start` guides the first trial."""

    def __init__(
        self,
        scenario: Scenario,
        deadline: float,
        work: int = WORK,
        start: Schedule | None = None,
        safety_rules: Iterable[str] = SAFETY_RULES,
    ) -> None:
        self._scenario, self._deadline, self._work, self._safety_rules = scenario, deadline, work, tuple(safety_rules)
        self._obstacles, self._gone = Obstacles(scenario), long_gone(scenario)
        self._schedule: Schedule = start or {}
        """The last that a trial has found."""
        self._given = {stay.train: stay for stay in self._failed_or_stuck()}
        """The trains that stay where they are, whatever is decided."""
        self._cut_short = False
        """Whether any trial has met the deadline."""

    def outcome(self) -> Outcome:
        """Whether the scenario has any schedule."""
        return self._first_schedule(least=False).outcome

    def holding(self) -> Holding:
        first = self._first_schedule(least=True)
        if first.outcome is not Outcome.POSSIBLE:
            return replace(first, standstills=tuple(stay for stay in self._given.values() if stay.cause == "stuck"))
        allowance = first.allowance
        if allowance.doubts is None:
            self._deadline = self._half_time()
            allowance = self._with_least_allowed(self._with_best_places(allowance))
        settled = first.settled and not self._cut_short
        return Holding(Outcome.POSSIBLE, allowance, self._standstills(allowance.stays), settled, self._schedule)

    def _failed_or_stuck(self) -> Iterable[Standstill]:
        state, obstacles = self._scenario.under_way, self._obstacles
        if state is None:
            return
        for name, train in obstacles.trains.items():
            if train.fails_at is not None:
                yield Standstill(name, obstacles.position[name], "failed")
        deadlocks = [(pair, ()) for pair in obstacles.head_on()] if state.deadlocks is None else state.deadlocks
        for names, reports in deadlocks:
            yield from self._stuck([name for name in names if name in obstacles.trains], reports)

    def _stuck(self, names: Sequence[str], reports: tuple[str, ...] = ()) -> Iterable[Standstill]:
        for name in names:
            others = tuple(other for other in names if other != name)
            yield Standstill(name, self._obstacles.position[name], "stuck", others, reports=reports)

    # Steps 1 and 2

    def _first_schedule(self, least: bool) -> Holding:
        """With `least`, it holds as few trains as can be found."""
        while True:
            given = {name: stay.step for name, stay in self._given.items()}
            blocked = self._obstacles.blocked(given)
            narrowest = Allowance(stays=given | {name: places[0] for name, places in blocked.items()})
            outcome = self._try(narrowest)
            if outcome is Outcome.POSSIBLE or self._scenario.under_way is None:
                return Holding(outcome, narrowest, settled=True)
            without_choice = {name: places[0] for name, places in blocked.items() if len(places) == 1}
            widest = Allowance(
                stays=given | without_choice, standing=self._obstacles.may_stand, doubts=None, keeps_tracks=False
            )
            chosen = self._choose(widest, least)
            if chosen.outcome is not Outcome.IMPOSSIBLE:
                return chosen
            outcome, jam = self._jam(widest)
            if not jam:  # but for a jam that was not looked into, it is a decision or a rule that cannot be kept
                return (
                    Holding(Outcome.IMPOSSIBLE, settled=True)
                    if outcome is Outcome.POSSIBLE
                    else Holding(Outcome.UNDECIDED)
                )
            self._given |= {stay.train: stay for stay in jam}

    def _choose(self, widest: Allowance, least: bool) -> Holding:
        """Let the engine choose who else stays, and where."""
        trains = self._in_trial(widest.stays, anyone_may_stay=bool(widest.stays or self._obstacles.closed_for_good))
        compiled = self._compiled_to_horizon(self._scenario.of_trains(trains), widest)
        found = self._trial(compiled, optimise=least, work=self._work)
        if found.solution is None or self._cut_short:  # what was found by chance of time calls nobody blocked
            return Holding(Outcome.UNDECIDED if self._cut_short else found.outcome)
        stays, schedule = dict(widest.stays), compiled.schedule(found.solution)
        for name, run in schedule.items():
            reached = sum(moment < self._horizon - _LONG for moment in run.times)
            if reached < len(run.times):
                stays[name], schedule[name] = reached - 1, replace(run, times=run.times[:reached])
        self._schedule = schedule
        return Holding(Outcome.POSSIBLE, replace(widest, stays=stays), settled=found.optimal)

    @cached_property
    def _horizon(self) -> int:
        scenario, state = self._scenario, self._scenario.under_way
        moments = [train.entry for train in scenario.trains]
        moments += [moment for train in scenario.trains for _, moment in train.not_before]
        moments += [state.now, *state.not_before.values()] if state else []
        for rule in scenario.special:
            if isinstance(rule, Closure | Restriction):
                moments.append(rule.end if rule.end < NEVER else rule.start)
        return max(moments) + 2 * _LONG

    def _compiled_to_horizon(self, scenario: Scenario, allowance: Allowance) -> CompiledScenario:
        """Each train that ends beyond the horizon costs more than all priorities, which decide between equals."""
        price = sum(train.priority for train in scenario.trains)
        held = Objective("held", lambda train: [Penalty(self._horizon - _LONG, once=price + train.priority)])
        return self._compiled(scenario, replace(allowance, horizon=self._horizon), held)

    def _jam(self, widest: Allowance) -> tuple[Outcome, list[Standstill]]:
        """Whether the trains on the line can all get off it, and if not, a least set of them that must stay."""
        position, state = self._obstacles.position, self._scenario.under_way
        network = replace(self._scenario.letting_wait(), special=tuple(workings(self._scenario.special)))
        formed = {rule.trains[1] for rule in workings(network.special)}
        names = [name for name in self._obstacles.trains if position[name] != OUTSIDE or name in formed]
        waiting = {first for first, second in (rule.trains for rule in workings(network.special)) if second in names}

        def outcome_of(kept: Sequence[str]) -> Outcome:
            if all(position[name] == OUTSIDE for name in kept):
                return Outcome.POSSIBLE
            part = network.of_trains(train for train in network.trains if train.id in kept)
            return self._trial(self._compiled_to_horizon(part, widest), work=self._work).outcome

        names = list(dict.fromkeys([*names, *(train.id for train in network.trains if train.id in waiting)]))
        if (outcome := outcome_of(names)) is not Outcome.IMPOSSIBLE:
            return outcome, []
        core = shrink(names, lambda kept: outcome_of(kept) is Outcome.IMPOSSIBLE)
        moving = [name for name in core if name in self._obstacles.trains and name not in widest.stays]
        if self._cut_short:
            return Outcome.UNDECIDED, []
        # The vehicles of a train that is held are put away, which frees their track.
        unformed = [b for a, b in (rule.trains for rule in workings(network.special)) if a in core and b in moving]
        if unformed := [name for name in unformed if position[name] <= 0]:
            moving = unformed[-1:]
        elif moving == core and state is not None and state.deadlocks is None:  # then all positions are facts
            return outcome, list(self._stuck(core))
        others = {name: tuple(other for other in core if other != name) for name in moving}
        return outcome, [Standstill(name, position[name], "blocked", others[name]) for name in moving]

    # Step 3

    def _with_best_places(self, allowance: Allowance) -> Allowance:
        """The engine takes each held train as far as it can get. Hold it sooner wherever that blocks nobody."""
        obstacles, stays = self._obstacles, dict(allowance.stays)

        def better_places(name: str) -> list[int]:
            places = obstacles.places_to_stay(name, stays[name] + 1)
            return places[: places.index(stays[name])] if stays[name] in places else places

        def takes(other: Stays) -> bool:
            nonlocal stays
            if self._try(replace(allowance, stays=other)) is Outcome.POSSIBLE:
                stays = dict(other)
                return True
            return False

        def improve(name: str) -> bool:
            # Until the horizon, the vehicles of a held train have kept their track. That may be all that held this one.
            runs = {other: step for other, step in stays.items() if other != name}
            if obstacles.in_the_end(name, stays) is None and takes(runs):
                return True
            return any(takes(stays | {name: place}) for place in better_places(name))

        if best := {name: places[0] for name in stays if (places := better_places(name))}:
            takes(stays | best)
        while [name for name in list(stays) if name not in self._given and improve(name)]:
            pass
        return replace(allowance, stays=stays)

    def _with_least_allowed(self, allowance: Allowance) -> Allowance:
        """Take back each excuse, and each train's leave to stand, without which a schedule is still found."""

        def takes(narrower: Allowance) -> bool:
            nonlocal allowance
            if self._try(narrower) is Outcome.POSSIBLE:
                allowance = narrower
            return allowance is narrower

        if takes(Allowance(stays=allowance.stays)):
            return allowance
        if not takes(replace(allowance, doubts=())):
            commitments = self._compiled(
                self._scenario.of_trains(self._in_trial(allowance.stays)), allowance
            ).commitments
            assert commitments is not None
            shrink(commitments.doubts(), lambda kept: takes(replace(allowance, doubts=kept)))
        if (stood := self._stood(allowance.standing)) != allowance.standing:
            takes(replace(allowance, standing=stood))
        shrink(sorted(allowance.standing), lambda kept: takes(replace(allowance, standing=kept)))
        for name in sorted(allowance.standing):
            if any(resource.halt for resource in self._obstacles.trains[name].route):
                takes(replace(allowance, in_halts=(*allowance.in_halts, name)))
        if self._scenario.under_way and self._scenario.under_way.tracks:
            takes(replace(allowance, keeps_tracks=True))
        return allowance

    def _stood(self, names: Iterable[str]) -> frozenset[str]:
        """Those of these trains that have stood in the last schedule found."""
        trains = [train for train in self._scenario.trains if train.id in names and train.id in self._schedule]
        alone, found = Running(self._scenario.of_trains(trains)).unhindered(), set()
        for train in trains:
            fixed = fixed_times(train, self._obstacles.position[train.id] + 1, waits_outside=False)
            times = self._schedule[train.id].times[:fixed]
            if list(times) != list(alone[train.id][: len(times)]):
                found.add(train.id)
        return frozenset(found)

    # Trials

    def _try(self, allowance: Allowance) -> Outcome:
        if self._obstacles.rule_out(allowance.stays):
            return Outcome.IMPOSSIBLE
        trains = self._in_trial(allowance.stays)
        if not trains:
            self._schedule = {}
            return Outcome.POSSIBLE
        if self._cut_short:
            return Outcome.UNDECIDED
        compiled = self._compiled(self._scenario.of_trains(trains), allowance)
        found = self._trial(compiled, guide=self._schedule)
        if found.solution is not None:
            self._schedule = compiled.schedule(found.solution)
        return found.outcome

    def _in_trial(self, stays: Stays, anyone_may_stay: bool = False) -> list[Train]:
        """Any other train can wait outside for as long as it takes, and then finds the line clear."""
        scenario, position = self._scenario, self._obstacles.position
        paired = {name for rule in scenario.special if isinstance(rule, Pairing) for name in rule.trains}
        taken = self._obstacles.taken_for_good(stays)

        def is_bound(train: Train) -> bool:
            if position[train.id] != OUTSIDE or train.id in paired:
                return True
            if stays.get(train.id) == OUTSIDE:
                return False
            return anyone_may_stay or not scenario.waits_outside(train) or not taken.isdisjoint(train.resource_ids)

        return [train for train in scenario.trains if train.id not in self._gone and is_bound(train)]

    @paused_collector()
    def _compiled(
        self, part: Scenario, allowance: Allowance, objective: Objective = OBJECTIVES["total-delay"]
    ) -> CompiledScenario:
        return CompiledScenario(part, objective, allowance, self._safety_rules, among=self._scenario.trains)

    def _trial(
        self, compiled: CompiledScenario, optimise: bool = False, work: int = WORK, guide: Schedule | None = None
    ) -> Trial:
        end_if_abandoned()
        if self._cut_short:
            return Trial(Outcome.UNDECIDED)
        times = compiled.guide(guide) if guide else None
        found = trial(compiled.problem, self._deadline, work, times, self._half_time() if optimise else None)
        is_answered = found.outcome is Outcome.IMPOSSIBLE or (found.optimal if optimise else found.solution is not None)
        self._cut_short = not is_answered and time.perf_counter() >= self._deadline
        return found

    def _half_time(self) -> float:
        """Whatever is only an improvement leaves half of the time to the search."""
        return (time.perf_counter() + self._deadline) / 2

    # The result

    def _standstills(self, stays: Stays) -> tuple[Standstill, ...]:
        """Each blocked train names its first causes: failed or stuck trains, or closed track."""
        obstacles = self._obstacles
        held_by = {
            name: obstacles.in_the_end(name, stays) or obstacles.on_route_of(name, stays)
            for name in stays
            if name not in self._given
        }

        def blocked(name: str) -> Standstill:
            chain, closed = [name], None
            for train in chain:
                if obstacle := held_by.get(train):
                    chain += [other for other in obstacle.trains if other not in chain]
                    closed = closed or obstacle.closed
            causes = [train for train in chain if train in self._given]
            return Standstill(name, stays[name], "blocked", tuple(causes if causes or closed else chain[1:]), closed)

        return tuple(self._given.get(name) or blocked(name) for name in stays)


def completed(scenario: Scenario, holding: Holding) -> Schedule:
    """The holding's schedule, in which the trains that can wait outside come one by one, when all others have ended."""
    schedule, running, state = dict(holding.schedule), Running(scenario), scenario.under_way
    clear = max((run.times[-1] for run in schedule.values() if run.times), default=0)
    for train in (train for train in scenario.trains if train.id not in schedule):
        if state is not None and train.id in state.times:
            schedule[train.id] = TrainRun(state.times[train.id], state.routes.get(train.id, ()))
        elif train.id in holding.allowance.stays:
            schedule[train.id] = TrainRun()
        else:
            schedule[train.id] = TrainRun(running.run_on(train, (), clear + _APART))
            clear = schedule[train.id].times[-1]
    return schedule
