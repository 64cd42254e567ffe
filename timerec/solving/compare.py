"""All objectives and the dispatchers' rule, side by side."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from timerec.errors import InputError
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Progress, Result
from timerec.railway.runs import Schedule, Times
from timerec.railway.scenario import Scenario
from timerec.report.reporter import with_reports
from timerec.solving.solve import solve


def compare(
    scenario: Scenario,
    *,
    time_limit: float = 30,
    workers: int | None = None,
    seed: int = 0,
    start_from: Times | Schedule | None = None,
    progress: Callable[[Progress], None] | None = None,
) -> dict[str, Result]:
    """Solve under each objective, for up to `time_limit` seconds each, and first come, first served (key `fcfs`).

    No other schedule of the comparison beats one under its own objective. Ctrl-C gives what there is so far.
    `start_from` is a schedule for the first search to start from.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("only a scenario has objectives to compare; a DISPLIB problem brings its own")
    results = {"fcfs": solve(scenario, search="fcfs", time_limit=time_limit, progress=progress)}
    for name in sorted(OBJECTIVES, key=lambda name: name != "total-delay"):  # its schedule is a good start for all
        last = list(results.values())[-1]
        if last.status == "infeasible":
            results[name] = replace(last, objective=name, search="auto")
        elif last.interrupted:
            results[name] = Result("unknown", name, lower_bound=0, interrupted=True)
        else:
            start = _best_for(name, results.values())
            results[name] = solve(
                scenario,
                name,
                time_limit=time_limit,
                workers=workers,
                seed=seed,
                start_from=start_from if start_from and name == "total-delay" else start.times if start else None,
                progress=progress,
            )
    best = {**{name: _improved(name, results) for name in OBJECTIVES}, "fcfs": results["fcfs"]}
    return {name: with_reports(result, scenario, name) for name, result in best.items()}


def _best_for(name: str, results: Iterable[Result]) -> Result | None:
    found = [result for result in results if result.found]
    return min(found, key=lambda r: (len(r.standstills), r.measures[name], r.measures["total-delay"]), default=None)


def _improved(name: str, results: dict[str, Result]) -> Result:
    """The objective's result, with the best schedule that any of the searches found for it."""
    own = results[name]

    def is_on_its_terms(other: Result) -> bool:
        """A search that was cut short may hold other trains, and let others stand."""
        same_held = not own.found or other.standstills == own.standstills
        return other.found and same_held and other.measures[name] >= (own.lower_bound or 0)

    best = _best_for(name, filter(is_on_its_terms, [own, *results.values()]))
    if best is None or best is own:
        return own
    value = best.measures[name]
    # A bound of 0 is also that of a search whose terms were not settled.
    is_proved = value == own.lower_bound and (value > 0 or "optimal" in (own.status, best.status)) and not best.stuck
    return replace(
        own,
        status="optimal" if is_proved else "feasible",
        value=value,
        measures=best.measures,
        times=best.times,
        unavoidable=best.unavoidable,
        standstills=best.standstills,
    )
