"""A schedule as the live system keeps it: with its moment, its cause, and what in it is reported or assumed."""

import json
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from timerec.formats.solution import standstill_data
from timerec.railway.conflict import Conflict
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Result, Standstill
from timerec.railway.running import Running
from timerec.railway.runs import TimesView
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.situation.record import Record

_TOLD = "cancelled", "without_vehicles", "contradictions", "moved_on"


class Run(NamedTuple):
    """One train's times. The first `past` of them lie behind it; those that are not `reported` are assumed."""

    times: list[int]
    past: int
    reported: list[int]
    delay: int
    """How late it enters."""
    not_before: Sequence[Sequence[int]] = ()
    fails_at: int | None = None
    origin: str | None = None
    """The resource where it starts, if that is not the timetable's."""
    route: Sequence[str] | None = None
    """If it leaves its own track."""
    tracks: Mapping[str, str] | None = None
    min_dwell: int | None = None
    """If late trains have been seen to stop for longer than their category says."""

    @property
    def assumed(self) -> list[int]:
        return [step for step in range(self.past) if step not in self.reported]

    def data(self) -> dict[str, Any]:
        return {key: value for key, value in self._asdict().items() if value not in (None, ())}

    def of(self, train: Train) -> Train:
        """The train with what was known of it."""
        not_before = tuple((step, time) for step, time in self.not_before)
        return replace(
            train.stopping_for(self.min_dwell), delay=self.delay, not_before=not_before, fails_at=self.fails_at
        )


def schedule_of(runs: Mapping[str, Run]) -> TimesView:
    routes = {id_: run.route for id_, run in runs.items() if run.route}
    tracks = {id_: run.tracks for id_, run in runs.items() if run.tracks}
    return TimesView({id_: run.times for id_, run in runs.items()}, routes, tracks)


@dataclass(frozen=True, slots=True)
class Saved:
    """One rescheduling. If it found no schedule, `failure` says why, and it has no runs."""

    number: int
    now: int
    cause: str
    result: Result
    runs: dict[str, Run]
    timetable: Scenario
    """As it had been amended by then."""
    last_event: int
    failure: str = ""

    @property
    def scenario(self) -> Scenario:
        """The part of the timetable that this schedule covers, at its moment."""
        entered = {id_: run for id_, run in self.runs.items() if run.past}
        trains = {t.id: self.runs[t.id].of(t) for t in self.timetable.trains if t.id in self.runs}
        state = UnderWay(
            self.now,
            {id_: run.times[: run.past] for id_, run in entered.items()},
            routes={
                n: r.route[: max(r.past, trains[n].next_signal(r.past - 1))] for n, r in entered.items() if r.route
            },
            assumed={id_: run.assumed for id_, run in entered.items()},
            contradictions=self.result.contradictions,
            moved_on=self.result.moved_on,
        )
        return replace(self.timetable.of_trains(trains.values()), under_way=state)

    def at(self, now: int, records: Mapping[str, Record] = {}) -> "Saved":
        """Later on, if every train has kept to it. A report that bears it out has made no new schedule."""
        runs = {id_: run._replace(past=max(run.past, bisect_left(run.times, now))) for id_, run in self.runs.items()}
        for id_ in runs.keys() & records.keys():
            run, reports = runs[id_], records[id_].times
            past = max([run.past, *(j + 1 for j in reports if j < len(run.times) and run.times[j] <= now)])
            runs[id_] = run._replace(past=past, reported=sorted({*run.reported, *(j for j in reports if j < past)}))
        return replace(self, now=now, runs=runs)

    def with_ended(self, ended: Mapping[str, Run]) -> "Saved":
        """The day so far: this schedule, and the trains that had left before it."""
        trains = self.timetable.trains
        known = {t.id: ended[t.id] for t in trains if t.id in ended and len(ended[t.id].times) == len(t.route) + 1}
        runs = {t.id: self.runs.get(t.id) or known[t.id] for t in trains if t.id in self.runs or t.id in known}
        day, times = replace(self, runs=runs), schedule_of(runs)
        trains = Running(day.scenario).as_run(times).trains
        measures = {name: objective.evaluate(trains, times) for name, objective in OBJECTIVES.items()}
        objective = OBJECTIVES[self.result.objective]
        settled = objective.evaluate((train for train in trains if train.id not in self.runs), times)
        bound = self.result.lower_bound or 0
        bound = bound + settled if objective.combine == "sum" else max(bound, settled)
        value = measures[objective.name]
        status = "optimal" if value == bound and not self.result.stuck else self.result.status
        result = replace(self.result, status=status, value=value, lower_bound=bound, measures=measures, times=times)
        if (free := result.without_decisions) and free.value is not None:
            free = replace(free, value=value - (self.result.decisions_cost or 0), lower_bound=None)
        return replace(day, result=replace(result, without_decisions=free))

    def row(self) -> tuple[Any, ...]:
        """Its row of the table `schedules`."""
        result, free = self.result, self.result.without_decisions
        data = {
            "lower_bound": result.lower_bound,
            "solve_seconds": result.solve_seconds,
            "measures": result.measures,
            "runs": {id_: run.data() for id_, run in self.runs.items()},
            "unavoidable": [asdict(conflict) for conflict in result.unavoidable],
            "standstills": [standstill_data(standstill) for standstill in result.standstills],
            "without_decisions": free and {"status": free.status, "value": free.value, "lower_bound": free.lower_bound},
            "kept_orders": result.kept_orders,
            **{key: told for key in _TOLD if (told := getattr(result, key))},
        }
        columns = self.number, self.now, self.cause, result.objective, result.status, result.value, self.failure
        return *columns, json.dumps(data, separators=(",", ":")), self.last_event

    @classmethod
    def from_row(cls, row: tuple[Any, ...], timetable: Callable[[Iterable[str]], Scenario]) -> "Saved":
        """`timetable` gives the one that it was made for, from the ids of its trains."""
        number, now, cause, objective, status, value, failure, text, last_event = row
        data = json.loads(text)
        runs, free = {id_: Run(**run) for id_, run in data["runs"].items()}, data.get("without_decisions")
        result = Result(
            status,
            objective,
            value=value,
            lower_bound=data["lower_bound"],
            solve_seconds=data["solve_seconds"],
            measures=data["measures"],
            times=schedule_of(runs),
            unavoidable=tuple(
                Conflict(**c | {"trains": tuple(c["trains"]), "resources": tuple(c["resources"])})
                for c in data["unavoidable"]
            ),
            standstills=tuple(Standstill(**{k: _tuples(v) for k, v in s.items()}) for s in data.get("standstills", ())),
            without_decisions=free and Result(objective=objective, **free),
            kept_orders=data.get("kept_orders", 0),
            **{key: _tuples(data.get(key, [])) for key in _TOLD},
        )
        return cls(number, now, cause, result, runs, timetable(runs), last_event, failure)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
