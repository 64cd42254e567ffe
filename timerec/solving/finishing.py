"""From a scenario's best value to its schedule: the least delay among equals, and no hold that its tracks make idle."""

from collections.abc import Iterable
from operator import le

import numpy as np

from timerec.compile.scenario import CompiledScenario
from timerec.engine.auto import follow
from timerec.engine.finish import finish, repriced
from timerec.engine.model.problem import FAR, NONE, Problem, Solution
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Run
from timerec.railway.objectives import OBJECTIVES, Objective
from timerec.railway.runs import Schedule
from timerec.railway.trains import Train


def ties_at_stops(objective: Objective, trains: Iterable[Train]) -> bool:
    """Whether the delay at stops decides between schedules of equal value. If not, that at the ends does."""
    return objective is not OBJECTIVES["stop-delay"] and any(train.stops and train.calls()[1:] for train in trains)


def finish_with_least_delay(
    sub: Subproblem, compiled: CompiledScenario, objective: Objective, start: Schedule | None
) -> None:
    """Among equals, the schedule to start from is kept, with its tracks."""
    run = sub.run
    if run.start is not None and start is not None and compiled.chooses_pools and not run.spent:
        guide = compiled.guide(start)
        if _strays(run.start, guide):
            run.start = _followed(compiled.problem, guide, run.aside()).run.start or run.start
    if not (compiled.at_stops or run.spent) and ties_at_stops(objective, compiled.trains):
        finish(repriced(sub, compiled.with_ties_at_stops()), True)
    else:
        finish(sub, compiled.at_stops or objective is not OBJECTIVES["total-delay"])


def on_tracks(run: Run, compiled: CompiledScenario, earlier: Schedule | None) -> Schedule:
    """The run's best schedule. If a train gets another track than the search gave it, a wait for that one can go."""
    assert run.best is not None
    schedule = compiled.schedule(run.best, earlier)
    while compiled.chooses_pools and not run.spent and _strays(run.best, guide := compiled.guide(schedule)):
        finish(again := _followed(compiled.problem, guide, run.aside()), False)
        if (best := again.run.best) is None or best.value > run.best.value:
            break
        sooner = compiled.schedule(best, earlier)
        pairs = [(sooner[name].times, own.times) for name, own in schedule.items()]
        if all(new == old for new, old in pairs) or not all(all(map(le, new, old)) for new, old in pairs):
            break
        run.best, schedule = best, sooner
    return schedule


def _strays(solution: Solution, guide: np.ndarray) -> bool:
    return bool(((guide[1] != NONE) & (guide[1] != solution.events["via"])).any())


def _followed(p: Problem, guide: np.ndarray, run: Run) -> Subproblem:
    """On the guide's very paths. A guide settles only conflicts, and a train would sooner change its pool than wait."""
    sub, latest, taken = Subproblem(p, run), p.edges["latest"], guide[1][p.edges["source"]]
    open_until = latest.copy()
    try:
        latest[(taken != NONE) & (taken != np.arange(len(latest)))] = -FAR
        follow(sub, guide)
    finally:
        latest[:] = open_until
    return sub
