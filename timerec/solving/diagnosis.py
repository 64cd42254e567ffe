"""Why a scenario has no schedule: a small set of trains and rules that clash, and what would relax it."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

from timerec.clock import span
from timerec.compile.plans import SAFETY_RULES
from timerec.compile.scenario import Allowance, CompiledScenario
from timerec.railway.network import StationTrack
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Clash
from timerec.railway.scenario import Scenario
from timerec.railway.special import Turnaround, is_decision
from timerec.report.wording.rules import describe
from timerec.solving.request import Request
from timerec.solving.trial import Outcome, Trial, shrink, trial


class Diagnosis:
    """Drops trains and rules for as long as the rest is still proved infeasible. Each remedy is tried on that rest."""

    def __init__(self, request: Request, scenario: Scenario, allowance: Allowance, deadline: float) -> None:
        self._request, self._scenario, self._allowance, self._deadline = request, scenario, allowance, deadline

    def clash(self, suspects: Sequence[int]) -> Clash:
        """`suspects` are the numbers of trains that have no schedule among themselves, if such are known."""
        scenario, limit = self._scenario, self._request.max_value
        if limit is not None and not self._infeasible(scenario):
            best = self._run(scenario, optimise=True)[0].solution
            remedy = f"raise the largest value allowed{'' if best is None else f' to {best.value}'}"
            return Clash((), (f"{self._request.objective.name} at most {limit}",), (remedy,))
        trains = list(scenario.trains)
        if suspects and self._infeasible(scenario.of_trains(trains[number] for number in suspects)):
            trains = [trains[number] for number in sorted(suspects)]
        core = scenario.of_trains(shrink(trains, lambda kept: self._infeasible(scenario.of_trains(kept))))
        special = shrink(core.special, lambda kept: self._infeasible(replace(core, special=tuple(kept))))
        core = replace(core, special=tuple(special))
        rules = shrink(list(SAFETY_RULES), lambda kept: self._infeasible(core, kept))
        if not core.rules.wait_outside and not self._infeasible(core.letting_wait()):
            rules.insert(0, "entry without waiting")
        rules += dict.fromkeys(describe(rule, scenario) for rule in special)
        return Clash(tuple(train.id for train in core.trains), tuple(rules), tuple(dict.fromkeys(self._remedies(core))))

    def _remedies(self, core: Scenario) -> Iterator[str]:
        if not core.rules.wait_outside:
            run, compiled = self._run(core.letting_wait(), optimise=True)
            if run.solution is not None:
                times = compiled.schedule(run.solution)
                holds = [(train.id, times[train.id][0] - train.entry) for train in core.trains if times[train.id]]
                later = " and ".join(f"{name} {span(hold)} later" for name, hold in holds if hold > 0)
                yield f"let trains wait outside (--wait-outside): {later} would do"
        for rule in core.special:
            if isinstance(rule, Turnaround) and rule.holds_track:
                shunted = tuple(replace(rule, holds_track=False) if other is rule else other for other in core.special)
                if self._run(replace(core, special=shunted))[0].solution:
                    yield f"shunt the vehicles of {rule.trains[0]} out of the way until {rule.trains[1]} leaves"
            if self._run(replace(core, special=tuple(other for other in core.special if other is not rule)))[
                0
            ].solution:
                yield f"{'withdraw' if is_decision(rule) else 'lift'} the {describe(rule, core)}"
        for station in {r.id: r for train in core.trains for r in train.route if r.type == "station"}.values():
            more = (*station.tracks, StationTrack("")) if station.tracks else ()
            larger = replace(station, capacity=station.capacity + 1, tracks=more)
            trains = [replace(t, route=tuple(larger if r == station else r for r in t.route)) for t in core.trains]
            resources = tuple(larger if resource == station else resource for resource in core.resources)
            if not station.halt and self._run(replace(core, trains=tuple(trains), resources=resources))[0].solution:
                yield f"free one more track at {station.place}"
        if len(core.trains) > 1:
            yield f"cancel or turn back one of {', '.join(train.id for train in core.trains)}"

    def _infeasible(self, scenario: Scenario, rules: Sequence[str] = tuple(SAFETY_RULES)) -> bool:
        in_time = time.perf_counter() < self._deadline
        return in_time and bool(scenario.trains) and self._run(scenario, rules)[0].outcome is Outcome.IMPOSSIBLE

    def _run(
        self, scenario: Scenario, rules: Sequence[str] = tuple(SAFETY_RULES), optimise: bool = False
    ) -> tuple[Trial, CompiledScenario]:
        own = self._request.max_value is not None and scenario is self._scenario
        objective = self._request.objective if own else OBJECTIVES["total-delay"]
        compiled = CompiledScenario(scenario, objective, self._allowance, rules)
        return trial(compiled.problem, self._deadline, optimise), compiled
