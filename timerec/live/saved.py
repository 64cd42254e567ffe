"""A schedule as the live system keeps it: with its moment, its cause, and what in it is reported or assumed."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from timerec.railway.conflict import Conflict
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Meet, Separation, SpecialRule, Turnaround
from timerec.railway.trains import Train, UnderWay


class Run(NamedTuple):
    """One train's times. The first `past` of them lie behind it; those that are not `reported` are assumed."""

    times: list[int]
    past: int
    reported: list[int]
    delay: int
    """How late it enters."""

    @property
    def assumed(self) -> list[int]:
        return [step for step in range(self.past) if step not in self.reported]


@dataclass(frozen=True, slots=True)
class Saved:
    """One rescheduling. If it found no schedule, `failure` says why, and it has no runs."""

    number: int
    now: int
    cause: str
    result: Result
    runs: dict[str, Run]
    closures: tuple[Closure, ...] = ()
    failure: str = ""

    @property
    def under_way(self) -> UnderWay:
        return UnderWay(self.now, {id_: run.times[: run.past] for id_, run in self.runs.items() if run.past})

    def trains(self, timetable: Scenario) -> tuple[Train, ...]:
        return tuple(replace(t, delay=self.runs[t.id].delay) for t in timetable.trains if t.id in self.runs)

    def scenario(self, timetable: Scenario) -> Scenario:
        """The part of the timetable that this schedule covers."""
        return part_of(timetable, self.trains(timetable), self.closures)

    def with_ended(self, timetable: Scenario, ended: Mapping[str, Run]) -> "Saved":
        """The day so far: this schedule, and the trains that had left before it."""
        both = {**ended, **self.runs}
        runs = {train.id: both[train.id] for train in timetable.trains if train.id in both}
        times = {id_: run.times for id_, run in runs.items()}
        day = replace(self, runs=runs)
        trains = day.trains(timetable)
        measures = {name: objective.evaluate(trains, times) for name, objective in OBJECTIVES.items()}
        objective = OBJECTIVES[self.result.objective]
        settled = objective.evaluate((train for train in trains if train.id not in self.runs), times)
        bound = self.result.lower_bound or 0
        bound = bound + settled if objective.combine == "sum" else max(bound, settled)
        value = measures[objective.name]
        status = "optimal" if value == bound else self.result.status
        result = replace(self.result, status=status, value=value, lower_bound=bound, measures=measures, times=times)
        return replace(day, result=result)

    def row(self) -> tuple[Any, ...]:
        """Its row of the table `schedules`."""
        result = self.result
        data = {
            "lower_bound": result.lower_bound,
            "solve_seconds": result.solve_seconds,
            "measures": result.measures,
            "runs": {id_: run._asdict() for id_, run in self.runs.items()},
            "closures": [asdict(closure) for closure in self.closures],
            "unavoidable": [asdict(conflict) for conflict in result.unavoidable],
        }
        columns = self.number, self.now, self.cause, result.objective, result.status, result.value, self.failure
        return *columns, json.dumps(data, separators=(",", ":"))

    @classmethod
    def from_row(cls, row: tuple[Any, ...]) -> "Saved":
        number, now, cause, objective, status, value, failure, text = row
        data = json.loads(text)
        runs = {id_: Run(**run) for id_, run in data["runs"].items()}
        result = Result(
            status,
            objective,
            value=value,
            lower_bound=data["lower_bound"],
            solve_seconds=data["solve_seconds"],
            measures=data["measures"],
            times={id_: run.times for id_, run in runs.items()},
            unavoidable=tuple(
                Conflict(**c | {"trains": tuple(c["trains"]), "resources": tuple(c["resources"])})
                for c in data["unavoidable"]
            ),
        )
        return cls(number, now, cause, result, runs, tuple(Closure(**c) for c in data["closures"]), failure)


def part_of(timetable: Scenario, trains: tuple[Train, ...], closures: tuple[Closure, ...]) -> Scenario:
    """The scenario of these trains and closures, with the special rules all of whose trains are among them."""
    ids = {train.id for train in trains}
    rules = [rule for rule in timetable.special if not isinstance(rule, Closure) and ids.issuperset(_trains(rule))]
    return replace(timetable, trains=trains, special=(*rules, *closures))


def _trains(rule: SpecialRule) -> tuple[str, ...]:
    if isinstance(rule, Meet | Turnaround):
        return rule.trains
    return (rule.train,) if isinstance(rule, Separation) else ()
