"""The way through a solve: compile, search, verify."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from timerec.collector import paused_collector
from timerec.compile.displib import CompiledDisplib
from timerec.compile.scenario import CompiledScenario
from timerec.dispatch.diagnosis import Diagnosis
from timerec.dispatch.paper import solve_paper
from timerec.dispatch.request import Request
from timerec.dispatch.unavoidable import excuse_the_unavoidable
from timerec.engine.auto import solve_auto
from timerec.engine.finish import finish
from timerec.engine.first_come import solve_first_come
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Progress, Result, Status
from timerec.railway.scenario import Scenario
from timerec.railway.verify import verify

_WRAP_UP = 3e-6
"""Seconds for each check of the problem that tidying and verifying the schedule take."""


def run_request(request: Request, started: float, progress: Callable[[Progress], None] | None) -> Result:
    source = request.problem
    compiled: CompiledScenario | CompiledDisplib
    with paused_collector():
        if isinstance(source, Scenario):
            compiled = CompiledScenario(source, request.objective, request.under_way)
        else:
            compiled = CompiledDisplib(source)

    def report(run: Run) -> None:
        if progress is not None:
            value = None if run.schedule is None else run.schedule.value
            progress(Progress(time.perf_counter() - started, value, min(run.lower_bound, run.upper_bound)))

    deadline = started + request.time_limit - min(request.time_limit / 4, _WRAP_UP * compiled.problem.length("checks"))
    run = Run(deadline, request.work_limit, request.max_value, report if progress else None)
    sub, interrupted = Subproblem(compiled.problem, run, request.seed), False
    try:
        if isinstance(compiled, CompiledScenario) and request.under_way is not None:
            excuse_the_unavoidable(compiled, deadline)
        _search(request, compiled, sub)
    except KeyboardInterrupt:
        interrupted = run.stopped = True
    finish(sub, run.proved and request.search == "auto" and request.objective is not OBJECTIVES["total-delay"])
    with paused_collector():
        result = _verified(request, compiled, run)
    if result.status == "infeasible" and isinstance(source, Scenario):
        result = replace(result, clash=Diagnosis(request, source, deadline).clash(run.core))
    first = None if run.first_found is None else run.first_found - started
    return replace(result, solve_seconds=time.perf_counter() - started, first_seconds=first, interrupted=interrupted)


def _search(request: Request, compiled: CompiledScenario | CompiledDisplib, sub: Subproblem) -> None:
    if request.search == "auto":
        start: Any = request.start_from
        solve_auto(sub, request.workers, request.seed, None if start is None else compiled.guide(start))
    elif request.search == "paper":
        solve_paper(request, sub)
    else:
        solve_first_come(sub)


def _verified(request: Request, compiled: CompiledScenario | CompiledDisplib, run: Run) -> Result:
    """The run's result. Its schedule must pass the verifier, at the value that the engine claims."""
    source, best = request.problem, run.schedule
    name = request.objective.name if isinstance(source, Scenario) else "displib"
    status: Status
    if best is None:
        if run.lower_bound > run.max_value:
            return Result("infeasible", name, request.search)
        return Result("unknown", name, request.search, lower_bound=run.lower_bound, estimate=run.estimate)
    schedule: Any = compiled.schedule(best)
    verdict = verify(source, schedule, under_way=request.under_way)
    if not verdict.safe:
        raise RuntimeError(f"internal error: the verifier rejected the schedule: {verdict.conflicts}")
    measures = verdict.measures
    if isinstance(source, Scenario) and request.objective is not OBJECTIVES.get(name):
        measures = {**measures, name: request.objective.evaluate(source.trains, schedule)}
    if measures[name] != best.value or run.lower_bound > best.value:
        raise RuntimeError(f"internal error: {name} is {measures[name]}, not {best.value} with bound {run.lower_bound}")
    status = "optimal" if run.lower_bound == best.value else "feasible"
    times, events = (schedule, ()) if isinstance(source, Scenario) else ({}, schedule)
    return Result(
        status,
        name,
        request.search,
        best.value,
        run.lower_bound,
        measures=measures,
        times=times,
        events=events,
        estimate=run.estimate,
        unavoidable=verdict.conflicts,
    )
