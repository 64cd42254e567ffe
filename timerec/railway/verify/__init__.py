"""The independent verifier. It shares no code with the engine or the rule compiler, so that it can catch them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from timerec.errors import InputError
from timerec.railway.conflict import Verdict
from timerec.railway.displib import DisplibProblem, Event
from timerec.railway.running import Running, Unhindered
from timerec.railway.runs import Schedule, Times, schedule_of
from timerec.railway.scenario import Scenario
from timerec.railway.under_way import UnderWay
from timerec.railway.verify.alone import earliest_events
from timerec.railway.verify.events import judge_events
from timerec.railway.verify.times import judge_times
from timerec.railway.verify.vehicles import vehicle_faults

__all__ = ["earliest_events", "vehicle_faults", "verify"]


def verify(
    problem: Scenario | DisplibProblem,
    schedule: Times | Schedule | Sequence[Event] | None = None,
    *,
    under_way: UnderWay | None = None,
) -> Verdict:
    """A schedule's conflicts, each once and in time order, and its measures.

    Without a schedule, every train runs as if it were alone. An incomplete or malformed schedule is a conflict too,
    and has no measures. With trains under way, conflicts that no decision can still prevent are `unavoidable`.
    Where events have cut or cancelled trains, the `vehicle_faults` say what that leaves wrong with their vehicles.
    """
    if isinstance(problem, Scenario):
        scenario = replace(problem, under_way=under_way) if under_way else problem
        times = Running(scenario).unhindered() if schedule is None else schedule
        runs = schedule_of(times) if isinstance(times, Mapping) else {}
        conflicts, measures = judge_times(scenario, runs, is_timetable=isinstance(times, Unhindered))
    elif under_way is not None:
        raise InputError(f"{problem.name}: a DISPLIB problem states its trains under way by start bounds")
    else:
        conflicts, measures = judge_events(problem, earliest_events(problem) if schedule is None else schedule)
    in_order = sorted(dict.fromkeys(conflicts), key=lambda c: (c.start, c.end, c.trains, c.rule))
    faults = vehicle_faults(problem) if isinstance(problem, Scenario) else []
    return Verdict(tuple(in_order), measures, tuple(faults))
