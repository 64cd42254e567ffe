"""A schedule as the live system keeps it: with its moment, its cause, and what in it is reported or assumed."""

import json
from bisect import bisect_left
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, NamedTuple

from timerec.formats.solution import standstill_data
from timerec.railway.conflict import Conflict
from timerec.railway.days import number_of
from timerec.railway.journeys import Loss, loss
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Result, Standstill
from timerec.railway.running import Running
from timerec.railway.runs import TimesView, TrainRun
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.railway.under_way import UnderWay
from timerec.situation.record import Record

_TOLD = "cancelled", "without_vehicles", "contradictions", "moved_on"
_RUN_KEYS = "times", "past", "reported", "delay", "not_before", "fails_at", "origin", "route", "tracks", "min_dwell"


@dataclass(frozen=True, slots=True)
class TrainState:
    """What was known of a train when its run was planned, beyond the timetable."""

    delay: int
    """How late it enters."""
    not_before: tuple[tuple[int, int], ...] = ()
    fails_at: int | None = None
    origin: str | None = None
    """The resource where it starts, if that is not the timetable's."""
    min_dwell: int | None = None
    """If late trains have been seen to stop for longer than their category says."""
    seen_at: int | None = None
    """The step at which it was reported failed, also if it can go on since."""

    def applied_to(self, train: Train) -> Train:
        train = train.stopping_for(self.min_dwell)
        return replace(train, delay=self.delay, not_before=self.not_before, fails_at=self.fails_at)


class SavedRun(NamedTuple):
    """One train as the database keeps it."""

    run: TrainRun
    state: TrainState

    def data(self) -> dict[str, Any]:
        """For JSON."""
        run, state = self
        optional = {"not_before": state.not_before, "route": run.route, "tracks": dict(run.tracks)}
        data = {"times": run.times, "past": run.past, "reported": run.reported, "delay": state.delay}
        data |= {key: value for key, value in optional.items() if value}
        given = {"fails_at": state.fails_at, "origin": state.origin, "min_dwell": state.min_dwell}
        if state.seen_at != state.fails_at:
            data["seen_at"] = state.seen_at
        return data | {key: value for key, value in given.items() if value is not None}

    @classmethod
    def from_data(cls, stored: Mapping[str, Any] | Sequence[Any]) -> "SavedRun":
        """Up to schema 3, the table `trains` had the values without their keys."""
        data = stored if isinstance(stored, Mapping) else dict(zip(_RUN_KEYS, stored, strict=False))
        run = TrainRun(data["times"], data.get("route") or (), data.get("tracks") or {}, data["past"], data["reported"])
        not_before = _tuples(data.get("not_before", []))
        fails_at = data.get("fails_at")
        seen_at = data.get("seen_at", fails_at)  # it is stored only where they differ, and never in schemas 1 to 3
        state = TrainState(data["delay"], not_before, fails_at, data.get("origin"), data.get("min_dwell"), seen_at)
        return cls(run, state)


class ReportKey(NamedTuple):
    """What tells a report from the others."""

    train: str
    step: int
    time: int | None
    """None for a failure, whose time is only an estimate."""


class Obstacle(NamedTuple):
    """Why a rescheduling has found no schedule. While it stays the same, the history gets no further line."""

    kind: Literal["limit", "time", "clash"]
    """A limit of the solver, a search that has run out of time, or a proof that there is no schedule."""
    trains: tuple[str, ...] = ()
    """Those that clash."""

    @classmethod
    def of(cls, result: Result) -> "Obstacle":
        if result.status != "infeasible":
            return cls("time")
        return cls("clash", tuple(sorted(result.clash.trains)) if result.clash else ())


@dataclass(frozen=True, slots=True)
class Saved:
    """One rescheduling. If it found no schedule, `failure` says why, and it has no runs."""

    number: int
    now: int
    cause: str
    result: Result
    runs: dict[str, TrainRun]
    states: dict[str, TrainState]
    timetable: Scenario
    """As it had been amended by then."""
    last_event: int
    failure: str = ""
    provisional: bool = False
    """Whether time ran out before its past was settled."""
    obstacle: Obstacle | None = None
    """The `failure`, as data. Those of schemas 1 to 3 have none."""
    set_aside: tuple[ReportKey, ...] = ()
    """The reports that its past does not keep to."""

    @property
    def saved_runs(self) -> dict[str, SavedRun]:
        return {id_: SavedRun(run, self.states[id_]) for id_, run in self.runs.items()}

    @property
    def scenario(self) -> Scenario:
        """The part of the timetable that this schedule covers, at its moment."""
        entered = {id_: run for id_, run in self.runs.items() if run.past}
        trains = {t.id: self.states[t.id].applied_to(t) for t in self.timetable.trains if t.id in self.runs}
        routes = {}
        for id_, run in entered.items():
            if run.route:
                settled = max(run.past, trains[id_].next_signal(run.past - 1))
                routes[id_] = list(run.route[:settled])
        state = UnderWay(
            self.now,
            {id_: list(run.times[: run.past]) for id_, run in entered.items()},
            routes=routes,
            assumed={id_: run.assumed for id_, run in entered.items()},
            contradictions=self.result.contradictions,
            moved_on=self.result.moved_on,
            provisional=self.provisional,
            failures={id_: state.seen_at for id_, state in self.states.items() if state.seen_at is not None},
        )
        return replace(self.timetable.of_trains(trains.values()), under_way=state)

    @property
    def loss(self) -> Loss | None:
        """On the service days that it covers, with the trains beyond its horizon. None if all of them run whole."""
        timetable = self.timetable.cancelling(self.result.cancelled)  # a stored one comes without its cancellations
        days = set(map(_date_in, self.runs))
        trains = tuple(train for train in timetable.trains if _date_in(train.id) in days)
        uncut = tuple(train for train in timetable.uncut if _date_in(train.id) in days)
        return loss(replace(timetable, trains=trains, uncut=uncut)) if uncut else None

    def at(self, now: int, records: Mapping[str, Record] = {}) -> "Saved":
        """Later on, if every train has kept to it. A report that bears it out has made no new schedule."""
        runs = {}
        for id_, run in self.runs.items():
            reports = records[id_].times if id_ in records else {}
            borne_out = [step + 1 for step in reports if step < len(run.times) and run.times[step] <= now]
            past = max(run.past, bisect_left(run.times, now), *borne_out)
            reported = sorted({*run.reported, *(step for step in reports if step < past)})
            runs[id_] = replace(run, past=past, reported=reported)
        return replace(self, now=now, runs=runs)

    def with_ended(self, ended: Mapping[str, SavedRun]) -> "Saved":
        """The day so far: this schedule, and the trains that had left before it."""
        own, runs, states = self.saved_runs, {}, {}
        for train in self.timetable.trains:
            if train.id in own:
                runs[train.id], states[train.id] = own[train.id]
            elif train.id in ended and ended[train.id].run.is_whole(train):  # it may have been cut short since
                runs[train.id], states[train.id] = ended[train.id]
        day, times = replace(self, runs=runs, states=states), TimesView.of(runs)
        trains = Running(day.scenario).as_run(runs).trains
        measures = {name: objective.evaluate(trains, times) for name, objective in OBJECTIVES.items()}
        objective = OBJECTIVES[self.result.objective]
        settled = objective.evaluate((train for train in trains if train.id not in self.runs), times)
        bound = self.result.lower_bound or 0
        bound = bound + settled if objective.combine == "sum" else max(bound, settled)
        value = measures[objective.name]
        proved = value == bound and not self.result.stuck and not self.provisional
        status = "optimal" if proved else self.result.status
        result = replace(self.result, status=status, value=value, lower_bound=bound, measures=measures, times=times)
        free = result.without_decisions
        if free and free.value is not None:
            free = replace(free, value=value - (self.result.decisions_cost or 0), lower_bound=None)
        return replace(day, result=replace(result, without_decisions=free))

    def row(self) -> tuple[Any, ...]:
        """Its row of the table `schedules`."""
        result, free = self.result, self.result.without_decisions
        data = {
            "lower_bound": result.lower_bound,
            "solve_seconds": result.solve_seconds,
            "measures": result.measures,
            "runs": {id_: run.data() for id_, run in self.saved_runs.items()},
            "unavoidable": [asdict(conflict) for conflict in result.unavoidable],
            "standstills": [standstill_data(standstill) for standstill in result.standstills],
            "without_decisions": free and {"status": free.status, "value": free.value, "lower_bound": free.lower_bound},
            "kept_orders": result.kept_orders,
            "provisional": self.provisional,
            "obstacle": self.obstacle,
            "set_aside": self.set_aside,
            **{key: getattr(result, key) for key in _TOLD if getattr(result, key)},
        }
        columns = self.number, self.now, self.cause, result.objective, result.status, result.value, self.failure
        return *columns, json.dumps(data, separators=(",", ":")), self.last_event

    @classmethod
    def from_row(cls, row: tuple[Any, ...], timetable: Callable[[Iterable[str]], Scenario]) -> "Saved":
        """`timetable` gives the one that it was made for, from the ids of its trains."""
        number, now, cause, objective, status, value, failure, text, last_event = row
        data = json.loads(text)
        runs, states, free = {}, {}, data.get("without_decisions")
        for id_, stored in data["runs"].items():
            runs[id_], states[id_] = SavedRun.from_data(stored)
        result = Result(
            status,
            objective,
            value=value,
            lower_bound=data["lower_bound"],
            solve_seconds=data["solve_seconds"],
            measures=data["measures"],
            times=TimesView.of(runs),
            unavoidable=tuple(
                Conflict(**c | {"trains": tuple(c["trains"]), "resources": tuple(c["resources"])})
                for c in data["unavoidable"]
            ),
            standstills=tuple(Standstill(**{k: _tuples(v) for k, v in s.items()}) for s in data.get("standstills", ())),
            without_decisions=free and Result(objective=objective, **free),
            kept_orders=data.get("kept_orders", 0),
            **{key: _tuples(data.get(key, [])) for key in _TOLD},
        )
        return replace(
            cls(number, now, cause, result, runs, states, timetable(runs), last_event, failure),
            provisional=data.get("provisional", False),
            obstacle=Obstacle(*_tuples(data["obstacle"])) if data.get("obstacle") else None,
            set_aside=tuple(ReportKey(*key) for key in data.get("set_aside", ())),
        )


def _date_in(run: str) -> str:
    """Empty in a database of one day."""
    return run.removeprefix(number_of(run))


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value
