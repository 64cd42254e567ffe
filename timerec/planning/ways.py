"""One recorded day, run in each way with the same own delays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from timerec.planning.likeness import ended, unlikeness
from timerec.planning.orders import orders_of
from timerec.planning.own_delays import with_own_delays
from timerec.planning.record import LeftOut, RecordedDay, Skipped, places_of, possible_part
from timerec.railway.objectives import OBJECTIVES, Objective
from timerec.railway.result import Result
from timerec.railway.runs import Times, TimesView, schedule_of
from timerec.railway.scenario import Scenario
from timerec.report.wording.recorded import no_schedule_text
from timerec.solving.solve import solve

WAYS = "recorded", "dispatchers", "timetable", "fcfs", "timerec", "hindsight"
_WORK, _HINDSIGHT = 5_000, 500_000
"""Work limits: where the orders are given, and for the optimum."""


class StudiedDay(NamedTuple):
    date: str
    values: dict[str, int]
    """By the keys of `WAYS`."""
    proved: bool
    """Whether that of `hindsight` is proved optimal."""
    timetable: Scenario
    recorded: Times
    advised: Times
    """How the trains have run under the loop."""
    reordered: tuple[str, ...] = ()
    """The ways for whose very orders no schedule was found, so that the nearest ones count."""
    left_out: tuple[LeftOut, ...] = ()


def study_day(day: RecordedDay, objective: str, time_limit: float) -> StudiedDay | Skipped:
    possible = possible_part(day)
    if isinstance(possible, Skipped):
        return possible
    day, record = possible
    try:
        return _in_all_ways(day, TimesView.of(schedule_of(record)), _Solver(OBJECTIVES[objective], time_limit))
    except _NoScheduleError as error:
        return Skipped(day.date, str(error), places_of(day.left_out))


def _in_all_ways(day: RecordedDay, ran: Times, solver: "_Solver") -> StudiedDay | Skipped:
    from timerec.planning.advised import run_advised  # its signals ask the compiler, which loads numba

    own, objective = with_own_delays(day, ran), solver.objective
    kept = {"dispatchers": solver.keeping(own, ran)}
    if reason := unlikeness(day, ran, kept["dispatchers"].times):
        return Skipped(day.date, reason, places_of(day.left_out))
    advised = run_advised(day.timetable, own, objective.name)
    kept["timetable"] = solver.keeping(own, {train.id: train.planned_times() for train in own.trains})
    kept["timerec"] = solver.keeping(_held(own, advised.held), advised.times)
    runs = {way: one.times for way, one in kept.items()}
    runs["fcfs"] = solver.solved(own, _HINDSIGHT, search="fcfs").times
    values = {way: objective.evaluate(own.trains, runs[way]) for way in WAYS if way in runs}
    best = solver.solved(own, _HINDSIGHT, runs[min(values, key=values.__getitem__)])
    recorded = objective.evaluate(day.timetable.trains, ended(day, ran))
    return StudiedDay(
        day.date,
        {"recorded": recorded, **values, "hindsight": best.measures[objective.name]},
        proved=best.status == "optimal",
        timetable=day.timetable,
        recorded=ran,
        advised=runs["timerec"],
        reordered=tuple(way for way, one in kept.items() if one.reordered),
        left_out=day.left_out,
    )


def _held(own: Scenario, held: Mapping[str, Mapping[int, int]]) -> Scenario:
    """A wait for a train that never came is lost, so no train leaves sooner than it did."""
    trains = (replace(t, not_before=(*t.not_before, *held.get(t.id, {}).items())) for t in own.trains)
    return replace(own, trains=tuple(trains))


class _NoScheduleError(Exception):
    pass


class _Kept(NamedTuple):
    times: Times
    reordered: bool


class _Solver(NamedTuple):
    objective: Objective
    time_limit: float

    def keeping(self, own: Scenario, times: Times) -> _Kept:
        """The earliest schedule with the orders of these times, or with the nearest that the rules allow."""
        ordered = replace(own, special=(*own.special, *orders_of(own, times)))
        result = solve(ordered, self.objective, time_limit=self.time_limit, work_limit=_WORK, start_from=times)
        if result.found:
            return _Kept(result.times, reordered=False)
        return _Kept(self.solved(own, 0, times).times, reordered=True)

    def solved(self, own: Scenario, work: int, start: Times | None = None, search: str = "auto") -> Result:
        for limit in (work, None):
            result = solve(
                own, self.objective, search=search, time_limit=self.time_limit, work_limit=limit, start_from=start
            )
            if result.interrupted:
                raise KeyboardInterrupt
            if result.found:
                return result
        raise _NoScheduleError(no_schedule_text(result.status))
