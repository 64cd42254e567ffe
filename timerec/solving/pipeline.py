"""The way through a solve: compile, search, verify."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from timerec.collector import paused_collector
from timerec.compile.displib import CompiledDisplib
from timerec.compile.scenario import Allowance, CompiledScenario
from timerec.engine.auto import follow, solve_auto
from timerec.engine.finish import finish
from timerec.engine.first_come import solve_first_come
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Progress, Result, Status
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.special import is_decision
from timerec.railway.traffic import is_real
from timerec.railway.verify import verify
from timerec.solving.diagnosis import Diagnosis
from timerec.solving.finishing import finish_with_least_delay, on_tracks, ties_at_stops
from timerec.solving.paper import solve_paper
from timerec.solving.request import Request
from timerec.solving.stopping import end_if_abandoned, stoppable
from timerec.solving.way_out import WayOut, find_way_out

_WRAP_UP = 3e-6
"""Seconds for each check of the problem that tidying and verifying the schedule take."""
_GRACE = 0.1
"""Compiling can use up a brief limit, and a schedule that is so many seconds late is better than none."""
_FEW_STEPS = 500
"""With no more, ties are priced at the stops at once. The search ends too soon to gain from the ends' steering."""

Compiled = CompiledScenario | CompiledDisplib
Listener = Callable[[Progress], None] | None


def run_request(request: Request, started: float, progress: Listener) -> Result:
    """With decisions of the dispatcher's, up to half of the time goes into the schedule without them."""
    source = request.problem
    if not (isinstance(source, Scenario) and any(map(is_decision, source.special))):
        return _solved(request, started, progress)
    undecided = replace(source, special=tuple(rule for rule in source.special if not is_decision(rule)))
    free = _solved(replace(request, problem=undecided, time_limit=request.time_limit / 2), started, None)
    if free.interrupted:
        request = replace(request, time_limit=0)
    result = _solved(replace(request, start_from=request.start_from or free.times or None), started, progress)
    comparable = {stay.train for stay in free.standstills} == {stay.train for stay in result.standstills}
    return replace(
        result, without_decisions=free if comparable else None, interrupted=result.interrupted or free.interrupted
    )


def _solved(request: Request, started: float, progress: Listener) -> Result:
    end_if_abandoned()
    source, deadline = request.problem, started + request.time_limit
    way = find_way_out(source, deadline) if isinstance(source, Scenario) else WayOut(Allowance(), {})
    own_track = request.search != "auto" and isinstance(source, Scenario) and any(r.opposite for r in source.resources)
    compiled = _compiled(request, replace(way.allowance, wrong_line=not own_track))
    deadline -= min(request.time_limit / 4, _WRAP_UP * compiled.problem.length("checks"))
    run = Run(deadline, request.work_limit, request.max_value, progress and partial(_tell, progress, started))
    run.grace = 0.0 if way.witness else min(request.time_limit, _GRACE)
    interrupted = _searched(request, compiled, run, way, own_track)
    result = _verified(request, compiled, run)
    brought = _explained(request, source, way, run, result) if isinstance(source, Scenario) else {}
    first = None if run.first_found is None else run.first_found - started
    seconds = time.perf_counter() - started
    return replace(
        result, **brought, solve_seconds=seconds, first_seconds=first, interrupted=interrupted, own_track=own_track
    )


@paused_collector()
def _compiled(request: Request, allowance: Allowance) -> Compiled:
    source, objective = request.problem, request.objective
    if not isinstance(source, Scenario):
        return CompiledDisplib(source)
    few = request.search == "auto" and sum([len(train.route) for train in source.trains]) <= _FEW_STEPS
    return CompiledScenario(source, objective, allowance, at_stops=few and ties_at_stops(objective, source.trains))


def _tell(progress: Callable[[Progress], None], started: float, run: Run) -> None:
    value = None if run.schedule is None else run.schedule.value
    progress(Progress(time.perf_counter() - started, value, min(run.lower_bound, run.upper_bound)))


def _searched(request: Request, compiled: Compiled, run: Run, way: WayOut, own_track: bool) -> bool:
    """Leave the best schedule in the run. Return whether the search was interrupted."""
    sub, stop = Subproblem(compiled.problem, run, request.seed), stoppable(run)
    if own_track:
        sub.bound_alone()
    alone = run.lower_bound
    try:
        _search(request, compiled, sub)
        if run.best is None and way.witness and isinstance(compiled, CompiledScenario) and request.search == "auto":
            follow(sub, compiled.guide(way.witness()))
        interrupted = stop.pulled
    except KeyboardInterrupt:
        interrupted = run.stopped = True
    end_if_abandoned()
    _finish(request, compiled, sub)
    if own_track:  # what it has proved holds only for trains that keep to their own track
        run.lower_bound = alone
    return interrupted


def _explained(request: Request, source: Scenario, way: WayOut, run: Run, result: Result) -> dict[str, Any]:
    """The result's fields that the situation brings. Without a schedule, nobody is known to be blocked."""
    held = tuple(stay for stay in way.stays.values() if result.found or stay.cause == "stuck")
    fields: dict[str, Any] = {"cancelled": source.cancelled, "without_vehicles": source.without_vehicles}
    if state := source.under_way:
        fields |= {"standstills": held, "contradictions": state.contradictions, "moved_on": state.moved_on}
    if result.status == "infeasible":
        fields["clash"] = Diagnosis(request, source, way.allowance, run.deadline).clash(run.core)
    elif result.found and any(stay.cause == "stuck" for stay in held):
        fields["status"] = "feasible"
    return fields


def _finish(request: Request, compiled: Compiled, sub: Subproblem) -> None:
    if sub.run.proved and sub.run.schedule and request.search == "auto" and isinstance(compiled, CompiledScenario):
        finish_with_least_delay(sub, compiled, request)
    else:
        finish(sub, False)


def _search(request: Request, compiled: Compiled, sub: Subproblem) -> None:
    if request.search == "auto":
        start: Any = request.start_from
        solve_auto(sub, request.workers, request.seed, None if start is None else compiled.guide(start))
    elif isinstance(compiled, CompiledScenario) and request.search == "paper":
        solve_paper(request, sub, compiled.allowance)
    else:
        solve_first_come(sub)


@paused_collector()
def _verified(request: Request, compiled: Compiled, run: Run) -> Result:
    """The run's result. Its schedule must pass the verifier, at the value that the engine claims."""
    source, best = request.problem, run.schedule
    name = request.objective.name if isinstance(source, Scenario) else "displib"
    status: Status
    if best is None:
        if run.lower_bound > run.max_value:
            return Result("infeasible", name, request.search)
        return Result("unknown", name, request.search, lower_bound=run.lower_bound, estimate=run.estimate)
    start: Any = request.start_from
    schedule: Any = (
        on_tracks(run, compiled, start) if isinstance(compiled, CompiledScenario) else compiled.schedule(best)
    )
    best = run.best or best
    verdict = verify(source, schedule)
    if not verdict.safe:
        raise RuntimeError(f"internal error: the verifier rejected the schedule: {verdict.conflicts}")
    measures, unavoidable = verdict.measures, verdict.conflicts
    if isinstance(source, Scenario):
        unavoidable = tuple(conflict for conflict in unavoidable if is_real(conflict, source))
        if request.objective is not OBJECTIVES.get(name):
            measures = {**measures, name: request.objective.evaluate(Running(source).as_run(schedule).trains, schedule)}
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
        unavoidable=unavoidable,
    )
