"""Why a scenario has no schedule: a small set of trains and rules that clash, and the remedies that work."""

import time
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import chain

from timerec.compile.plans import SAFETY_RULES
from timerec.compile.scenario import CompiledScenario
from timerec.railway.clash import Cancel, Lift, OneMoreTrack, Remedy, Shunt, TrainsClash, ValueTooSmall, WaitOutside
from timerec.railway.objectives import OBJECTIVES, Objective
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Connection, Meet, SpecialRule, is_decision, trains_of, workings
from timerec.solving.holding import WhoIsHeld
from timerec.solving.request import Request
from timerec.solving.trial import Outcome, shrink, trial


class Diagnosis:
    """Drops trains and rules for as long as the rest is still proved infeasible, or until the deadline."""

    def __init__(self, request: Request, scenario: Scenario, deadline: float) -> None:
        self._request, self._scenario, self._deadline = request, scenario, deadline

    def clash(self, suspects: Collection[str]) -> TrainsClash | ValueTooSmall:
        """`suspects` are trains that likely have no schedule among themselves, if such are known."""
        request, scenario = self._request, self._scenario
        if request.max_value is not None and not self._is_impossible(scenario):
            best = self._best(scenario, request.objective)
            return ValueTooSmall(request.objective.name, request.max_value, best and best[0])
        core = self._least_trains(scenario, suspects)
        special = shrink(core.special, lambda kept: self._is_impossible(replace(core, special=tuple(kept))))
        core = replace(core, special=tuple(special))
        needs_waiting = not core.rules.wait_outside and self._frees(WaitOutside(), core)
        remedies, partial = self._tried_remedies(core, needs_waiting)
        rules = shrink(list(SAFETY_RULES), lambda kept: self._is_impossible(core, kept))
        trains = tuple(train.id for train in core.trains)
        return TrainsClash(trains, tuple(rules), core.special, needs_waiting, tuple(remedies), tuple(partial))

    def _least_trains(self, scenario: Scenario, suspects: Collection[str] = ()) -> Scenario:
        """Most often a decision or a connection is at fault, so its trains are tried first."""
        promises = [rule for rule in scenario.special if is_decision(rule) or isinstance(rule, Meet | Connection)]
        trains = scenario.trains
        for names in ({name for rule in promises for name in trains_of(rule)}, suspects):
            part = scenario.of_trains(train for train in scenario.trains if train.id in names)
            if self._is_impossible(part):
                trains = part.trains
                break
        return scenario.of_trains(shrink(trains, lambda kept: self._is_impossible(scenario.of_trains(kept))))

    def _tried_remedies(self, core: Scenario, needs_waiting: bool) -> tuple[list[Remedy], list[Remedy]]:
        """Those that give the whole scenario a schedule, and those that are worth telling although they do not."""
        working: list[Remedy] = []
        partial: list[Remedy] = []
        waiting: list[Remedy] = [WaitOutside()] if needs_waiting else []
        others = (remedy for remedy in self._other_remedies(core) if self._frees(remedy, core))
        for remedy in chain(waiting, others):
            outcome = self._outcome(remedy.applied_to(self._scenario))
            if outcome is Outcome.POSSIBLE:
                working.append(self._with_delays(remedy) if isinstance(remedy, WaitOutside) else remedy)
            elif outcome is Outcome.IMPOSSIBLE:
                partial.append(remedy)
        if not any(isinstance(remedy, Cancel) for remedy in working):
            working += self._several_cancelled(core)
        if working:
            partial = [remedy for remedy in partial if isinstance(remedy, Lift) and is_decision(remedy.rules[0])]
        return working, partial

    def _frees(self, remedy: Remedy, core: Scenario) -> bool:
        return self._outcome(remedy.applied_to(core)) is Outcome.POSSIBLE

    def _other_remedies(self, core: Scenario) -> Iterator[Remedy]:
        """Those apart from waiting outside."""
        for rule in sorted(core.special, key=lambda rule: not is_decision(rule)):
            yield from map(Shunt, workings([rule]))
            yield Lift(self._with_its_other_parts(rule))
        stations = (r for train in core.trains for r in train.route if r.type == "station" and not r.halt)
        yield from map(OneMoreTrack, dict.fromkeys(station.id for station in stations))
        yield from (Cancel((name,)) for name in _cancellable(core))

    def _with_its_other_parts(self, rule: SpecialRule) -> tuple[SpecialRule, ...]:
        """A closed section is a rule for each of its resources, all with the same period."""
        if not isinstance(rule, Closure):
            return (rule,)
        closures = (other for other in self._scenario.special if isinstance(other, Closure))
        return tuple(other for other in closures if (other.start, other.end) == (rule.start, rule.end))

    def _several_cancelled(self, core: Scenario) -> list[Remedy]:
        """The last train of one clash after another, until the rest has a schedule."""
        remedy = Cancel(())
        while names := _cancellable(core):
            remedy = Cancel((*remedy.trains, names[-1]))
            rest = remedy.applied_to(self._scenario)
            outcome = self._outcome(rest)
            if outcome is not Outcome.IMPOSSIBLE:
                return [remedy] if outcome is Outcome.POSSIBLE else []
            core = self._least_trains(rest)
        return []

    def _with_delays(self, remedy: WaitOutside) -> WaitOutside:
        best = self._best(remedy.applied_to(self._scenario), OBJECTIVES["total-delay"])
        if best is None:
            return remedy
        state, runs = self._scenario.under_way, best[1]
        waiting = (t for t in self._scenario.trains if runs[t.id].times and not (state and t.id in state.times))
        delays = {train.id: runs[train.id].times[0] - train.entry for train in waiting}
        return WaitOutside({name: seconds for name, seconds in delays.items() if seconds > 0})

    def _best(self, scenario: Scenario, objective: Objective) -> tuple[int, Schedule] | None:
        """The value and the schedule that a short search finds."""
        if self._is_late():
            return None
        holding = WhoIsHeld(scenario, self._deadline).holding()
        if holding.outcome is not Outcome.POSSIBLE:
            return None
        compiled = CompiledScenario(scenario, objective, holding.allowance)
        solution = trial(compiled.problem, self._deadline, optimise_until=self._deadline).solution
        return solution and (solution.value, compiled.schedule(solution))

    def _is_impossible(self, scenario: Scenario, rules: Sequence[str] = tuple(SAFETY_RULES)) -> bool:
        return self._outcome(scenario, rules) is Outcome.IMPOSSIBLE

    def _outcome(self, scenario: Scenario, rules: Sequence[str] = tuple(SAFETY_RULES)) -> Outcome:
        if self._is_late():
            return Outcome.UNDECIDED
        return WhoIsHeld(scenario, self._deadline, safety_rules=rules).outcome()

    def _is_late(self) -> bool:
        return time.perf_counter() >= self._deadline


def _cancellable(scenario: Scenario) -> list[str]:
    """The trains that have not entered."""
    entered = scenario.under_way.times if scenario.under_way else {}
    return [train.id for train in scenario.trains if not entered.get(train.id)]
