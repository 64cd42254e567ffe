"""One recorded day, run in each way with the same own delays."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from timerec.errors import InputError
from timerec.planning.orders import orders_of
from timerec.planning.own_delays import with_own_delays
from timerec.planning.record import RecordedDay, Skipped, as_recorded
from timerec.railway.objectives import OBJECTIVES, Objective
from timerec.railway.result import Result
from timerec.railway.runs import Times, TimesView, schedule_of
from timerec.railway.scenario import Scenario
from timerec.solving.solve import solve

WAYS = {
    "recorded": "the record's own figure",
    "dispatchers": "the record's orders, run through the model",
    "timetable": "the timetable's orders",
    "fcfs": "first come, first served",
    "timerec": "the live loop, which knows only the reports so far",
    "hindsight": "the optimum, knowing all delays in advance",
}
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


def study_day(day: RecordedDay, objective: str, time_limit: float) -> StudiedDay | Skipped:
    record = as_recorded(day)
    if isinstance(record, Skipped):
        return record
    ran = TimesView.of(schedule_of(record))
    own, solver = with_own_delays(day, ran), _Solver(OBJECTIVES[objective], time_limit)
    from timerec.planning.advised import run_advised  # its signals ask the compiler, which loads numba

    advised = run_advised(day.timetable, own, objective)
    orders: dict[str, tuple[Scenario, Times]] = {
        "dispatchers": (own, ran),
        "timetable": (own, {train.id: train.planned_times() for train in own.trains}),
        "timerec": (_held(own, advised.held), advised.times),
    }
    kept = {way: solver.keeping(*given) for way, given in orders.items()}
    reordered = tuple(way for way, result in kept.items() if not result.found)
    kept |= {way: solver.solved(orders[way][0], 0, orders[way][1]) for way in reordered}
    kept["fcfs"] = solver.solved(own, _HINDSIGHT, search="fcfs")
    results = {way: kept[way] for way in WAYS if way in kept}
    values = {name: solver.objective.evaluate(own.trains, result.times) for name, result in results.items()}
    best = solver.solved(own, _HINDSIGHT, results[min(values, key=values.__getitem__)].times)
    ended = {t.id: [*ran[t.id][:-1], ran[t.id][-2] + t.durations[-1]] for t in day.timetable.trains}
    values = {"recorded": solver.objective.evaluate(day.timetable.trains, ended), **values}
    values["hindsight"] = best.measures[objective]
    proved = best.status == "optimal"
    return StudiedDay(day.date, values, proved, day.timetable, ran, results["timerec"].times, reordered)


def _held(own: Scenario, held: Mapping[str, Mapping[int, int]]) -> Scenario:
    """A wait for a train that never came is lost, so no train leaves sooner than it did."""
    trains = (replace(t, not_before=(*t.not_before, *held.get(t.id, {}).items())) for t in own.trains)
    return replace(own, trains=tuple(trains))


class _Solver(NamedTuple):
    objective: Objective
    time_limit: float

    def keeping(self, own: Scenario, times: Times) -> Result:
        """The earliest schedule with the orders of these times, if the rules allow one."""
        ordered = replace(own, special=(*own.special, *orders_of(own, times)))
        return solve(ordered, self.objective, time_limit=self.time_limit, work_limit=_WORK, start_from=times)

    def solved(self, own: Scenario, work: int, start: Times | None = None, search: str = "auto") -> Result:
        for limit in (work, None):
            result = solve(
                own, self.objective, search=search, time_limit=self.time_limit, work_limit=limit, start_from=start
            )
            if result.interrupted:
                raise KeyboardInterrupt
            if result.found:
                return result
        raise InputError(f"{own.name}: no schedule was found for a recorded day ({result.status})")
