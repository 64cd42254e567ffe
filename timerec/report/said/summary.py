"""What the terminal, the page and the spreadsheet say alike about results and conflicts."""

from collections.abc import Mapping

from timerec.clock import clock, span
from timerec.railway.conflict import Conflict
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Clash, Result
from timerec.railway.scenario import Scenario
from timerec.railway.trains import UnderWay
from timerec.report.said.instructions import Instruction, instructions
from timerec.report.said.occupation import waits
from timerec.report.text import listed

_READINGS = {"max-delay": span, "total-delay": span, "max-wait": span, "makespan": clock}
_FCFS = "first come, first served"


def figure(measure: str, value: int) -> str:
    """A measure's value, and for seconds also as a time: 2875 s (47:55)."""
    return f"{value} s ({_READINGS[measure](value)})" if measure in _READINGS else str(value)


def proof(result: Result) -> str:
    """How much is proved, in a few words."""
    if result.status == "optimal":
        return "proved optimal"
    if result.status == "infeasible":
        return "proved infeasible"
    if result.gap is None:
        return "not proved optimal" if result.found else "nothing found"
    return f"lower bound {result.lower_bound}, gap {max(result.gap, 0.001):.1%}"  # an open gap never reads as 0.0%


def headline(result: Result) -> str:
    if result.status == "infeasible":
        return "No schedule exists: proved infeasible"
    if result.value is None:
        ended = "before the search was interrupted" if result.interrupted else "by this search within its limits"
        return f"No schedule found {ended}; one may still exist"
    objective = "objective" if result.objective == "displib" else result.objective
    by_rule = result.search == "fcfs" and result.status == "feasible"
    return f"{objective} {figure(result.objective, result.value)}: {_FCFS if by_rule else proof(result)}"


def remarks(result: Result) -> list[str]:
    """What else there is to know about the search."""
    lines = []
    if result.interrupted and result.status == "feasible":
        lines.append("Interrupted: this is the best schedule found so far.")
    if result.status == "unknown" and result.lower_bound:
        lines.append(f"No schedule has a value below {result.lower_bound}.")
    if result.estimate is not None:
        lines.append(f"The paper's Estimate gives {result.estimate}: an estimate only, not a bound.")
    return lines + (_clash(result.clash) if result.clash else [])


def _clash(clash: Clash) -> list[str]:
    parts = ("Trains that clash", clash.trains), ("Rules that bind them", clash.rules)
    lines = [f"{label}: {listed(names)}" for label, names in parts if names]
    return lines + [f"Remedy: {remedy}" for remedy in clash.remedies]


def holds(problem: Scenario | DisplibProblem, result: Result, under_way: UnderWay | None = None) -> list[Instruction]:
    if not result.found:
        return []
    if isinstance(problem, Scenario):
        return instructions(problem, result.times, under_way)
    return waits(problem, result.events)


def twins(results: Mapping[str, Result]) -> dict[str, str]:
    """For each result whose schedule an earlier one has too, the first such."""
    first: dict[object, str] = {}
    for name, result in results.items():
        if result.found:
            first.setdefault(_schedule(result), name)
    same = {name: first[_schedule(result)] for name, result in results.items() if result.found}
    return {name: twin for name, twin in same.items() if twin != name}


def _schedule(result: Result) -> object:
    return frozenset((train, tuple(times)) for train, times in result.times.items()), result.events


def best_measures(results: Mapping[str, Result]) -> dict[str, int]:
    """The least value of each measure among the schedules."""
    best: dict[str, int] = {}
    for result in results.values():
        for measure, value in result.measures.items():
            best[measure] = min(value, best.get(measure, value))
    return best


def standing(name: str, result: Result) -> str:
    """The status of a row of the comparison. The dispatchers' rule minimises nothing, so it has no gap there."""
    return _FCFS if name == "fcfs" and result.found else proof(result)


def when(conflict: Conflict) -> str:
    return clock(conflict.start) + (f"-{clock(conflict.end)}" if conflict.end > conflict.start else "")


def conflict_sentence(conflict: Conflict) -> str:
    detail = f": {conflict.detail}" if conflict.detail else ""
    return f"{conflict.rule}, {listed(conflict.trains)}, {conflict.place}, {when(conflict)}{detail}"
