"""The holds and the orders that a result amounts to."""

from collections.abc import Container, Sequence
from dataclasses import replace

from timerec.advice.holds import instructions
from timerec.advice.instructions import Instruction
from timerec.advice.occupation import waits
from timerec.advice.orders import Order, OrderKind, SecondPart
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
    timetable = timetable or scenario
    changes = timetable_orders(timetable, schedule)
    leaving = {(o.trains[::-1], o.time) for o in changes if o.kind in (OrderKind.TURN, OrderKind.FORM)}
    running = [order for order in running_orders(scenario, schedule, held) if not _only_repeats(order, leaving)]
    return _with_parts([*changes, *running], timetable)


def _only_repeats(order: Order, leaving: Container[tuple[tuple[str, ...], int | None]]) -> bool:
    """The order for a new working says when its train leaves, so its wait for the arriving train needs none."""
    return order.kind == OrderKind.HOLD and (order.trains, order.time) in leaving


def _with_parts(orders: list[Order], scenario: Scenario) -> list[Order]:
    parts = {t.id: SecondPart(t.id, t.part_of, t.route[0].place) for t in scenario.trains if t.part_of}
    if not parts:
        return orders
    return [replace(o, parts=tuple(parts[name] for name in sorted(o.all_trains & parts.keys()))) for o in orders]
