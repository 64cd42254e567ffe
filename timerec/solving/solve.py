"""One solve: from a scenario or a DISPLIB problem to a verified schedule."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace

from timerec.collector import paused_collector
from timerec.errors import InputError
from timerec.railway.displib import DisplibProblem, Event
from timerec.railway.objectives import Objective, select_model
from timerec.railway.result import Progress, Result
from timerec.railway.runs import Schedule, Times, schedule_of
from timerec.railway.scenario import Scenario
from timerec.railway.under_way import UnderWay
from timerec.report.reporter import with_reports
from timerec.solving.kernels import warm_up
from timerec.solving.request import Request

_BRIEF = 1
"""Seconds. One full collection of garbage can take a tenth of that, so it waits until so short a solve has ended."""


def solve(
    problem: Scenario | DisplibProblem,
    objective: str | Objective | None = None,
    *,
    search: str = "auto",
    time_limit: float = 30,
    workers: int | None = None,
    seed: int = 0,
    work_limit: int | None = None,
    max_value: int | None = None,
    start_from: Times | Schedule | Sequence[Event] | None = None,
    under_way: UnderWay | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Find the best schedule within `time_limit` seconds. Ctrl-C returns the best one so far.

    objective: a name, or an `Objective`; by default the scenario's own, or total delay. A DISPLIB problem has its own.
    search: `auto` (complete), `paper` (the procedures as published) or `fcfs` (first come, first served).
    workers: threads; by default one for each core, up to four, or one if there is a work limit.
    work_limit: about this many search nodes. With one worker and the same `seed`, the result repeats.
    max_value: the paper's MaxB. A schedule that costs more does not count.
    start_from: an earlier schedule, whose train orders are kept unless others are better.
    under_way: what has already happened, in place of the scenario's own.
    progress: called at each improvement, and a few times a second.
    """
    if workers is None:
        workers = min(4, cores()) if work_limit is None else 1
    if under_way is not None:
        if isinstance(problem, DisplibProblem):
            raise InputError(f"{problem.name}: a DISPLIB problem brings its own starting positions")
        problem = replace(problem, under_way=under_way) if isinstance(problem, Scenario) else problem
    if isinstance(problem, Scenario) and not problem.trains:
        raise InputError(f"{problem.name}: no train is left to run")
    if objective is None:
        objective = problem.objective if isinstance(problem, Scenario) else "total-delay"
    request = Request(
        problem,
        select_model(objective),
        search,
        time_limit,
        workers,
        seed,
        work_limit,
        max_value,
        schedule_of(start_from) if isinstance(start_from, Mapping) else None,
        None if isinstance(start_from, Mapping) else start_from,
    )
    warm_up(search)
    from timerec.solving.pipeline import run_request  # numba loads only when there is something to solve

    with paused_collector() if time_limit <= _BRIEF else nullcontext():
        return with_reports(run_request(request, time.perf_counter(), progress), problem)


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
