"""The holds and the orders that a result amounts to."""

from collections.abc import Sequence

from timerec.advice.holds import instructions
from timerec.advice.instructions import Instruction
from timerec.advice.occupation import waits
from timerec.advice.orders import Order
from timerec.advice.running_orders import running_orders
from timerec.advice.timetable_orders import timetable_orders
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario


def holds_of(problem: Scenario | DisplibProblem, result: Result) -> list[Instruction]:
    if not result.found:
        return []
    if isinstance(problem, Scenario):
        return instructions(problem, result.runs, result.standstills)
    return waits(problem, result.events)


def orders_for(
    scenario: Scenario, result: Result, held: Sequence[Instruction] | None = None, timetable: Scenario | None = None
) -> list[Order]:
    """Before they have numbers. The `timetable` also has the trains that the schedule does not cover."""
    if not result.found:
        return []
    schedule = result.runs
    if held is None:
        held = holds_of(scenario, result) if schedule else []
    return timetable_orders(timetable or scenario, schedule) + running_orders(scenario, schedule, held)
