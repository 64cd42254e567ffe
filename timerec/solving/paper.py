"""The paper's rescheduling step as published: SelectPreparationModel, Prepare, SeparateAndScheduleRelatedJobs."""

from timerec.compile.scenario import Allowance, CompiledScenario
from timerec.engine.model.problem import FAR
from timerec.engine.paper.bound_heuristics import Estimator, estimate, matching_bound, prepare
from timerec.engine.paper.separation_heuristics import RelatedJobs
from timerec.engine.proof.subproblem import Subproblem
from timerec.railway.objectives import OBJECTIVES, Objective
from timerec.railway.scenario import Scenario

_WEIGHTED = OBJECTIVES["max-weighted-delay"], OBJECTIVES["total-weighted-delay"]
_TOTALS = OBJECTIVES["total-delay"], OBJECTIVES["total-weighted-delay"]


def select_preparation_model(objective: Objective) -> Objective:
    """SelectPreparationModel: the objective under which Prepare solves each pair of trains."""
    return OBJECTIVES["max-weighted-delay" if objective in _WEIGHTED else "max-delay"]


def solve_paper(scenario: Scenario, objective: Objective, sub: Subproblem, allowance: Allowance) -> None:
    run = sub.run
    alone = sub.bound_alone()
    if alone is None:
        return
    preparation_model = select_preparation_model(objective)
    preparation = CompiledScenario(scenario, preparation_model, allowance).problem
    delays = prepare(Subproblem(preparation, run.aside()))
    if objective is preparation_model or FAR in delays.values():
        run.raise_bound(max(delays.values(), default=0))
    elif objective in _TOTALS:
        run.raise_bound(matching_bound(delays, alone))
    if run.proved:
        return
    estimator: Estimator = (
        "rows" if objective is OBJECTIVES["late-trains"] else "sum" if objective in _TOTALS else "largest"
    )
    run.estimate = estimate(delays, sub.trains, estimator)
    spans = [sum(train.durations) + train.category.stop_time + train.category.start_time for train in scenario.trains]
    RelatedJobs(sub, delays, estimator, spans).separate_and_schedule_related_jobs()
