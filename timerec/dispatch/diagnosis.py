"""Why a scenario has no schedule: a small set of trains and rules that clash, and what would relax it."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import TypeVar

from timerec.clock import clock, span
from timerec.compile.scenario import SAFETY_RULES, CompiledScenario
from timerec.dispatch.request import Request
from timerec.dispatch.unavoidable import excuse_the_unavoidable
from timerec.engine.auto import solve_auto
from timerec.engine.model.problem import FAR
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Clash
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Meet, Separation, SpecialRule

T = TypeVar("T")
_WORK = 20_000
"""The work limit of one trial."""


class Diagnosis:
    """Drops trains and rules for as long as the rest is still proved infeasible. Each remedy is tried on that rest."""

    def __init__(self, request: Request, scenario: Scenario, deadline: float) -> None:
        self._request, self._scenario, self._deadline = request, scenario, deadline

    def clash(self, suspects: Sequence[int]) -> Clash:
        """`suspects` are the numbers of trains that have no schedule among themselves, if such are known."""
        scenario, limit = self._scenario, self._request.max_value
        if limit is not None and not self._infeasible(scenario):
            best = self._run(scenario, optimise=True)[0].best
            remedy = f"raise the largest value allowed{'' if best is None else f' to {best.value}'}"
            return Clash((), (f"{self._request.objective.name} at most {limit}",), (remedy,))
        names = [train.id for train in scenario.trains]
        if suspects and self._infeasible(_only(scenario, [names[number] for number in suspects])):
            names = [names[number] for number in sorted(suspects)]
        names = _shrink(names, lambda kept: self._infeasible(_only(scenario, kept)))
        core = _only(scenario, names)
        special = _shrink(core.special, lambda kept: self._infeasible(replace(core, special=tuple(kept))))
        core = replace(core, special=tuple(special))
        rules = _shrink(list(SAFETY_RULES), lambda kept: self._infeasible(core, kept))
        if not core.rules.wait_outside and not self._infeasible(_waiting_outside(core)):
            rules.insert(0, "entry without waiting")
        return Clash(tuple(names), (*rules, *map(_describe, special)), tuple(self._remedies(core)))

    def _remedies(self, core: Scenario) -> Iterator[str]:
        if not core.rules.wait_outside:
            run, compiled = self._run(_waiting_outside(core), optimise=True)
            if run.best is not None:
                times = compiled.schedule(run.best)
                holds = [(train.id, times[train.id][0] - train.entry) for train in core.trains]
                later = " and ".join(f"{name} {span(hold)} later" for name, hold in holds if hold > 0)
                yield f"let trains wait outside (--wait-outside): {later} would do"
        for rule in core.special:
            if self._run(replace(core, special=tuple(other for other in core.special if other is not rule)))[0].best:
                yield f"lift the {_describe(rule)}"
        for station in {r.id: r for train in core.trains for r in train.route if r.type == "station"}.values():
            larger = replace(station, capacity=station.capacity + 1)
            trains = [replace(t, route=tuple(larger if r == station else r for r in t.route)) for t in core.trains]
            if self._run(replace(core, trains=tuple(trains)))[0].best:
                yield f"free one more track at {station.place}"
        if len(core.trains) > 1:
            yield f"cancel or turn back one of {', '.join(train.id for train in core.trains)}"

    def _infeasible(self, scenario: Scenario, rules: Sequence[str] = tuple(SAFETY_RULES)) -> bool:
        in_time = time.perf_counter() < self._deadline
        return in_time and bool(scenario.trains) and self._run(scenario, rules)[0].lower_bound >= FAR

    def _run(
        self, scenario: Scenario, rules: Sequence[str] = tuple(SAFETY_RULES), optimise: bool = False
    ) -> tuple[Run, CompiledScenario]:
        own = self._request.max_value is not None and scenario is self._scenario
        objective = self._request.objective if own else OBJECTIVES["total-delay"]
        compiled = CompiledScenario(scenario, objective, self._request.under_way, rules)
        if self._request.under_way is not None:
            excuse_the_unavoidable(compiled, self._deadline, thorough=False)
        run = Run(self._deadline, _WORK, first_only=not optimise)
        solve_auto(Subproblem(compiled.problem, run), workers=1, seed=0)
        return run, compiled


def _shrink(items: Sequence[T], still_fails: Callable[[list[T]], bool]) -> list[T]:
    """Drop halves, then quarters and so on down to single items, wherever the rest still fails."""
    kept, size = list(items), len(items)
    while kept:
        size, start = (size + 1) // 2, 0
        while start < len(kept):
            rest = kept[:start] + kept[start + size :]
            if still_fails(rest):
                kept = rest
            else:
                start += size
        if size == 1:
            break
    return kept


def _only(scenario: Scenario, names: Sequence[str]) -> Scenario:
    kept = set(names)

    def applies(rule: SpecialRule) -> bool:
        if isinstance(rule, Closure):
            return True
        return rule.train in kept if isinstance(rule, Separation) else kept.issuperset(rule.trains)

    trains = tuple(train for train in scenario.trains if train.id in kept)
    return replace(scenario, trains=trains, special=tuple(filter(applies, scenario.special)))


def _waiting_outside(scenario: Scenario) -> Scenario:
    return replace(scenario, rules=replace(scenario.rules, wait_outside=True))


def _describe(rule: SpecialRule) -> str:
    if isinstance(rule, Closure):
        return f"closure of {rule.resource} from {clock(rule.start)} to {clock(rule.end)}"
    if isinstance(rule, Separation):
        return f"separation of {span(rule.time)} {rule.side} {rule.train} on {rule.resource}"
    if isinstance(rule, Meet):
        return f"meet of {' and '.join(rule.trains)} at {rule.place}"
    return f"turnaround of {span(rule.time)} from {' to '.join(rule.trains)}"
