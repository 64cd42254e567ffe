"""The way through a solve: decide who is held, compile, search, verify."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from timerec.collector import paused_collector
from timerec.compile.displib import CompiledDisplib
from timerec.compile.scenario import Allowance, CompiledScenario
from timerec.engine.auto import adopt, solve_auto
from timerec.engine.finish import finish
from timerec.engine.first_come import solve_first_come
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run
from timerec.railway.conflict import Verdict
from timerec.railway.displib import DisplibProblem
from timerec.railway.objectives import OBJECTIVES, Objective
from timerec.railway.result import Progress, Result
from timerec.railway.running import Running
from timerec.railway.runs import Schedule, TimesView
from timerec.railway.scenario import Scenario
from timerec.railway.special import is_decision, trains_of
from timerec.railway.traffic import is_real
from timerec.railway.verify import verify
from timerec.report.wording.clashes import clash_in_words
from timerec.solving.diagnosis import Diagnosis
from timerec.solving.finishing import finish_with_least_delay, on_tracks, ties_at_stops
from timerec.solving.holding import Holding, WhoIsHeld
from timerec.solving.last_resort import one_by_one
from timerec.solving.paper import solve_paper
from timerec.solving.request import Request
from timerec.solving.stopping import end_if_abandoned, stoppable
from timerec.solving.trial import WORK, Outcome

_WRAP_UP = 3e-6
"""Seconds for each check of the problem that tidying and verifying the schedule take."""
_GRACE = 0.1
"""Compiling can use up a brief limit, and an answer that is so many seconds late is better than none."""
_FEW_STEPS = 500
"""With no more, ties are priced at the stops at once. The search ends too soon to gain from the ends' steering."""
_ALL_WORK = 10**12
"""A work limit that only the deadline ends."""

Listener = Callable[[Progress], None] | None


def run_request(request: Request, started: float, progress: Listener) -> Result:
    """`started` is the reading of `time.perf_counter` from which the time limit counts."""
    if isinstance(request.problem, DisplibProblem):
        result = _solved_displib(request, request.problem, started, progress)
    else:
        result = _with_cost_of_decisions(request, request.problem, started, progress)
    return replace(result, solve_seconds=time.perf_counter() - started)


def _solved_displib(request: Request, problem: DisplibProblem, started: float, progress: Listener) -> Result:
    with paused_collector():
        compiled = CompiledDisplib(problem)
    sub = Subproblem(compiled.problem, _run_for(request, compiled, started, progress), request.seed)

    def search() -> None:
        if request.search == "auto":
            start = request.start_events
            solve_auto(sub, request.workers, request.seed, None if start is None else compiled.guide(start))
        else:
            solve_first_come(sub)

    interrupted = _until_stopped(sub.run, search)
    finish(sub, False)
    result = _claimed(request, "displib", sub.run, started, interrupted)
    if sub.run.schedule is None:
        return result
    with paused_collector():
        events = compiled.schedule(sub.run.schedule)
        verdict = verify(problem, events)
    _check_claim(result, verdict, verdict.measures)
    return replace(result, events=events, measures=verdict.measures)


def _with_cost_of_decisions(request: Request, scenario: Scenario, started: float, progress: Listener) -> Result:
    """With decisions of the dispatcher's, up to half of the time goes into the schedule without them."""
    if not (request.explains and any(map(is_decision, scenario.special))):
        return _solved(request, scenario, started, progress)
    free = _solved(replace(request, time_limit=request.time_limit / 2), scenario.undecided(), started, None)
    free = replace(free, solve_seconds=time.perf_counter() - started)
    if free.interrupted:
        request = replace(request, time_limit=0)
    result = _solved(replace(request, start=request.start or free.runs or None), scenario, started, progress)
    comparable = {stay.train for stay in free.standstills} == {stay.train for stay in result.standstills}
    interrupted = result.interrupted or free.interrupted
    return replace(result, without_decisions=free if comparable else None, interrupted=interrupted)


def _solved(request: Request, source: Scenario, started: float, progress: Listener) -> Result:
    end_if_abandoned()
    scenario, state = _in_order_of_entry(source), source.under_way
    deadline = started + request.time_limit + min(request.time_limit, _GRACE)
    if state is None:  # nobody can be held, so the search itself shows whether there is a schedule
        holding = Holding(Outcome.UNDECIDED, settled=True)
    else:
        work = _ALL_WORK if request.work_limit is None else max(WORK, request.work_limit)
        holding = WhoIsHeld(scenario, deadline, work, request.start).holding()
    can_prove = holding.settled and not (state and state.provisional)

    suspects: list[str] = []
    if state is None or holding.outcome is Outcome.POSSIBLE:
        result, suspects = _searched(
            request, source, scenario, holding, started, progress if can_prove else _without_bound(progress)
        )
    elif holding.outcome is Outcome.IMPOSSIBLE:
        result = Result("infeasible", request.objective.name, request.search)
    else:
        result = Result("unknown", request.objective.name, request.search, lower_bound=0)

    if result.status == "infeasible" and holding.outcome is Outcome.POSSIBLE and request.max_value is None:
        can_prove = False  # the search has failed on one allowance, which says nothing of the railway
    if not can_prove:
        result = replace(result, status="feasible" if result.found else "unknown", lower_bound=0)
    if result.status == "infeasible" and request.explains:
        diagnosis = Diagnosis(request, scenario, deadline)
        result = replace(result, clash=clash_in_words(diagnosis.clash(suspects), source))
    return _with_situation(result, source, holding)


def _in_order_of_entry(scenario: Scenario) -> Scenario:
    """So that no result depends on the order in a file."""
    trains = tuple(sorted(scenario.trains, key=lambda train: (train.enters, train.id)))
    special = tuple(sorted(scenario.special, key=trains_of))
    is_in_order = (trains, special) == (scenario.trains, scenario.special)
    return scenario if is_in_order else replace(scenario, trains=trains, special=special)


def _without_bound(progress: Listener) -> Listener:
    return progress and (lambda state: progress(state._replace(lower_bound=0)))


def _with_situation(result: Result, scenario: Scenario, holding: Holding) -> Result:
    """Without a schedule, nobody is known to be blocked."""
    stays, state = {stay.train: stay for stay in holding.standstills}, scenario.under_way
    if state is None and not (scenario.cancelled or scenario.without_vehicles):
        return result
    held = [stays[train.id] for train in scenario.trains if train.id in stays]
    any_stuck = any(stay.cause == "stuck" for stay in held)
    return replace(
        result,
        status="feasible" if result.found and any_stuck else result.status,
        standstills=tuple(stay for stay in held if result.found or stay.cause == "stuck"),
        cancelled=scenario.cancelled,
        without_vehicles=scenario.without_vehicles,
        contradictions=state.contradictions if state else (),
        moved_on=state.moved_on if state else (),
    )


def _searched(
    request: Request, source: Scenario, scenario: Scenario, holding: Holding, started: float, progress: Listener
) -> tuple[Result, list[str]]:
    """The best schedule on these terms. If there is none, perhaps trains that likely have none among themselves.

    `scenario` is the `source` with its trains in their order of entry.
    """
    own_track = request.search != "auto" and any(resource.opposite for resource in scenario.resources)
    compiled = _compiled(request, scenario, replace(holding.allowance, wrong_line=not own_track))
    run = _run_for(request, compiled, started, _without_bound(progress) if own_track else progress)
    sub, has_way = Subproblem(compiled.problem, run, request.seed), holding.outcome is Outcome.POSSIBLE
    if has_way and request.search == "auto":
        run.grace = 0.0

    def search() -> None:
        if request.search == "paper":
            solve_paper(scenario, request.objective, sub, compiled.allowance)
        elif request.search == "fcfs":
            solve_first_come(sub)
        else:
            guide = None if request.start is None else compiled.guide(request.start)
            solve_auto(sub, request.workers, request.seed, guide)
            if run.best is None and (has_way or (scenario.rules.wait_outside and not run.proved)):
                adopt(sub, compiled.guide(one_by_one(scenario, holding)))

    interrupted = _until_stopped(run, search)
    if run.proved and run.schedule and request.search == "auto":
        finish_with_least_delay(sub, compiled, request.objective, request.start)
    else:
        finish(sub, False)
    if own_track:  # what the search has proved holds only for trains that keep to their own track
        free = Subproblem(_compiled(request, scenario, holding.allowance).problem, run.aside())
        free.bound_alone()
        run.lower_bound = free.run.lower_bound
    schedule = on_tracks(run, compiled, request.start) if run.schedule else None
    result = _claimed(request, request.objective.name, run, started, interrupted)
    if own_track:
        result = replace(result, own_track=True)
    if schedule is None:
        return result, [scenario.trains[number].id for number in run.core]
    return _verified(result, request.objective, source, schedule), []


@paused_collector()
def _compiled(request: Request, scenario: Scenario, allowance: Allowance) -> CompiledScenario:
    few = request.search == "auto" and sum([len(train.route) for train in scenario.trains]) <= _FEW_STEPS
    at_stops = few and ties_at_stops(request.objective, scenario.trains)
    return CompiledScenario(scenario, request.objective, allowance, at_stops=at_stops)


def _run_for(request: Request, compiled: CompiledScenario | CompiledDisplib, started: float, progress: Listener) -> Run:
    wrap_up = min(request.time_limit / 4, _WRAP_UP * compiled.problem.length("checks"))
    deadline = started + request.time_limit - wrap_up
    run = Run(deadline, request.work_limit, request.max_value, progress and partial(_tell, progress, started))
    run.grace = min(request.time_limit, _GRACE)
    return run


def _tell(progress: Callable[[Progress], None], started: float, run: Run) -> None:
    value = None if run.schedule is None else run.schedule.value
    progress(Progress(time.perf_counter() - started, value, min(run.lower_bound, run.upper_bound)))


def _until_stopped(run: Run, search: Callable[[], None]) -> bool:
    """Leave the search's best schedule in the run. Return whether it was interrupted."""
    stop = stoppable(run)
    try:
        search()
        interrupted = stop.pulled
    except KeyboardInterrupt:
        interrupted = run.stopped = True
    end_if_abandoned()
    return interrupted


def _claimed(request: Request, objective: str, run: Run, started: float, interrupted: bool) -> Result:
    """What the engine claims, without the schedule."""
    best = run.schedule
    if best is None and run.lower_bound > run.max_value:
        return Result("infeasible", objective, request.search, interrupted=interrupted)
    return Result(
        "unknown" if best is None else "optimal" if run.lower_bound == best.value else "feasible",
        objective,
        request.search,
        value=None if best is None else best.value,
        lower_bound=run.lower_bound,
        first_seconds=None if run.first_found is None else run.first_found - started,
        estimate=run.estimate,
        interrupted=interrupted,
    )


@paused_collector()
def _verified(result: Result, objective: Objective, scenario: Scenario, schedule: Schedule) -> Result:
    """With the trains in this scenario's order."""
    verdict = verify(scenario, schedule)
    times, measures = TimesView.of({train.id: schedule[train.id] for train in scenario.trains}), verdict.measures
    if verdict.safe and objective is not OBJECTIVES.get(objective.name):
        measures = {**measures, objective.name: objective.evaluate(Running(scenario).as_run(schedule).trains, times)}
    _check_claim(result, verdict, measures)
    unavoidable = tuple(conflict for conflict in verdict.conflicts if is_real(conflict, scenario))
    return replace(result, times=times, measures=measures, unavoidable=unavoidable)


def _check_claim(result: Result, verdict: Verdict, measures: dict[str, int]) -> None:
    """The schedule must have passed the verifier, at the value that the engine claims."""
    if not verdict.safe:
        faults = [conflict for conflict in verdict.conflicts if not conflict.unavoidable]
        raise RuntimeError(f"internal error: the verifier rejected the schedule: {faults}")
    measured = measures[result.objective]
    if measured != result.value or (result.lower_bound or 0) > measured:
        claimed = f"{result.value} with bound {result.lower_bound}"
        raise RuntimeError(f"internal error: {result.objective} is {measured}, not {claimed}")
