"""What a solve is asked to do, checked before any work starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Integral, Real

from timerec.errors import InputError
from timerec.railway.displib import DisplibProblem, Event
from timerec.railway.objectives import OBJECTIVES, Objective
from timerec.railway.runs import Schedule
from timerec.railway.scenario import Scenario
from timerec.railway.train_changes import check_intervals, check_trains

SEARCHES = ("auto", "paper", "fcfs")
_LATEST = 10**10


@dataclass(slots=True)
class Request:
    problem: Scenario | DisplibProblem
    objective: Objective
    search: str = "auto"
    time_limit: float = 30
    workers: int = 1
    seed: int = 0
    work_limit: int | None = None
    max_value: int | None = None
    start: Schedule | None = None
    """A scenario's schedule to start from."""
    start_events: Sequence[Event] | None = None
    """A DISPLIB problem's."""
    explains: bool = True
    """Whether to find the cost of the dispatcher's decisions, and the reason if there is no schedule."""

    def __post_init__(self) -> None:
        if self.search not in SEARCHES:
            raise InputError(f"unknown search {self.search!r}; choose from {', '.join(SEARCHES)}")
        if not (isinstance(self.time_limit, Real) and self.time_limit >= 0):
            raise InputError(f"time_limit must be a number of seconds from 0, not {self.time_limit!r}")
        if not callable(self.objective.penalties):
            raise InputError(f"objective {self.objective.name!r}: penalties must be a function of a train")
        if self.objective.combine not in ("sum", "max"):
            raise InputError(f"objective {self.objective.name!r}: combine must be 'sum' or 'max'")
        self.workers, self.seed = _whole("workers", self.workers, 1, 256), _whole("seed", self.seed, -(2**64), 2**64)
        if self.work_limit is not None:
            self.work_limit = _whole("work_limit", self.work_limit, 0, 10**15)
        if self.max_value is not None:
            self.max_value = _whole("max_value", self.max_value, 0, 10**18)
        if isinstance(self.problem, Scenario):
            self._check_scenario(self.problem)
        elif not isinstance(self.problem, DisplibProblem):
            raise InputError(f"expected what timerec.read returns, not a {type(self.problem).__name__}")
        elif self.objective is not OBJECTIVES["total-delay"]:
            raise InputError(f"{self.problem.name}: a DISPLIB problem brings its own objective")
        elif self.search == "paper":
            raise InputError(
                f"{self.problem.name}: the paper's search needs a scenario's fixed routes; use auto or fcfs"
            )
        elif self.start is not None:
            raise InputError("start_from must be a DISPLIB solution's events")

    def _check_scenario(self, scenario: Scenario) -> None:
        if self.start_events is not None:
            raise InputError("start_from must give each train's times by its id")
        check_trains(scenario.trains, scenario.resources, scenario.special)
        check_intervals(scenario.rules, scenario.trains)
        state = scenario.under_way
        if state is None:
            return
        _whole("under_way.now", state.now, 0, _LATEST)
        for name, moment in state.not_before.items():
            _whole(f"under_way.not_before of train {name}", moment, 0, _LATEST)
        trains = {train.id: train for train in scenario.trains}
        for name, facts in state.times.items():
            if name not in trains:
                raise InputError(f"under_way names train {name!r}, which {scenario.name} does not have")
            for fact in (fact for fact in facts if not (type(fact) is int and 0 <= fact <= _LATEST)):
                _whole(f"under_way: each time of train {name}", fact, 0, _LATEST)
            if len(facts) > len(trains[name].route) + 1 or any(a > b for a, b in pairwise(facts)):
                raise InputError(f"under_way: train {name} needs at most one time a step and its end, in time order")


def _whole(name: str, value: object, least: int, most: int) -> int:
    if not (isinstance(value, (int, Integral)) and least <= int(value) <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
    return int(value)
