"""The independent verifier. It shares no code with the engine or the rule compiler, so that it can catch them."""

from collections.abc import Sequence
from dataclasses import replace

from timerec.errors import InputError
from timerec.railway.conflict import Conflict, Verdict
from timerec.railway.displib import DisplibProblem, Event
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Schedule, Times, UnderWay
from timerec.railway.verify.alone import earliest_events
from timerec.railway.verify.changes import judge_changes
from timerec.railway.verify.events import judge_events
from timerec.railway.verify.times import judge_times

__all__ = ["earliest_events", "verify", "verify_again"]


def verify(
    problem: Scenario | DisplibProblem,
    schedule: Times | Sequence[Event] | None = None,
    *,
    under_way: UnderWay | None = None,
) -> Verdict:
    """A schedule's conflicts, each once and in time order, and its measures.

    Without a schedule, every train runs as if it were alone. An incomplete or malformed schedule is a conflict too,
    and has no measures. With trains under way, conflicts that no decision can still prevent are `unavoidable`.
    """
    if isinstance(problem, Scenario):
        conflicts, measures = judge_times(replace(problem, under_way=under_way) if under_way else problem, schedule)
    elif under_way is not None:
        raise InputError(f"{problem.name}: a DISPLIB problem states its trains under way by start bounds")
    else:
        conflicts, measures = judge_events(problem, earliest_events(problem) if schedule is None else schedule)
    return _verdict(conflicts, measures)


def verify_again(scenario: Scenario, schedule: Schedule) -> Verdict:
    """The verdict of `verify`. It comes sooner if most trains run just as they did in the last call."""
    return _verdict(*judge_changes(scenario, schedule))


def _verdict(conflicts: list[Conflict], measures: dict[str, int]) -> Verdict:
    in_order = sorted(dict.fromkeys(conflicts), key=lambda c: (c.start, c.end, c.trains, c.rule))
    return Verdict(tuple(in_order), measures)
