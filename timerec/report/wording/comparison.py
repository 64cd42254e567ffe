"""What is said of several schedules for one problem, side by side."""

from collections.abc import Mapping

from timerec.railway.result import Result
from timerec.railway.service import Recovery
from timerec.report.wording.summary import FIRST_COME, headline, losses, proof


def twins(results: Mapping[str, Result]) -> dict[str, str]:
    """For each result whose schedule an earlier one has too, the first such."""
    schedules = {name: (result.runs, result.events) for name, result in results.items() if result.found}
    same = {}
    for name, schedule in schedules.items():
        first = next(earlier for earlier, its in schedules.items() if its == schedule)
        if first != name:
            same[name] = first
    return same


def best_measures(results: Mapping[str, Result]) -> dict[str, int]:
    """The least value of each measure among the schedules that hold the fewest trains for good."""
    best: dict[str, int] = {}
    fewest = min((len(result.standstills) for result in results.values() if result.found), default=0)
    for result in results.values():
        if len(result.standstills) == fewest:
            for measure, value in result.measures.items():
                best[measure] = min(value, best.get(measure, value))
    return best


def is_best(measure: str, result: Result, results: Mapping[str, Result]) -> bool:
    """A schedule that holds more trains for good is never the best, whatever the others then add up to."""
    fewest = min(len(each.standstills) for each in results.values() if each.found)
    return len(result.standstills) == fewest and result.measures.get(measure) == best_measures(results)[measure]


def common_losses(results: Mapping[str, Result]) -> str:
    """What several schedules all lose alike, which need only be said once."""
    each = [losses(result) for result in results.values() if result.found]
    return each[0] if len(each) > 1 and len(set(each)) == 1 else ""


def standing(name: str, result: Result, with_losses: bool = True) -> str:
    """The status of a row of the comparison. The dispatchers' rule minimises nothing, so it has no gap there."""
    if isinstance(result, Recovery):  # its bound is for the plan's cost, which is not among the measures
        return headline(result)
    status = FIRST_COME if name == "fcfs" and result.found else proof(result)
    return "; ".join(filter(None, [losses(result), status])) if with_losses else status
