"""A result's orders as plain records, for a DataFrame or for JSON."""

from typing import Any, NamedTuple

from timerec.advice.advise import holds_of, orders_for
from timerec.advice.instructions import Instruction
from timerec.advice.orders import Order, OrderKind, numbered
from timerec.clock import ONE_DAY, Clock
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.report.text import with_full_stop
from timerec.report.wording.instructions import instruction_text
from timerec.report.wording.orders import in_full
from timerec.report.wording.summary import moment


class OrderRecord(NamedTuple):
    number: int
    kind: str
    train: str
    place: str
    """The station that must act."""
    time: int
    """When the order takes effect."""
    leaves: int | None
    """The time of leaving that it names, to the second."""
    other_train: str | None
    """The one that the train waits for, crosses or becomes."""
    other_place: str | None
    """The booked crossing, the skipped stop, or the end of what is cancelled or run on the other line."""
    track: str | None
    cause: str | None
    first_cause: str | None
    sentence: str


def order_records(problem: Scenario | DisplibProblem, result: Result) -> list[dict[str, Any]]:
    """The orders that the command lists. A DISPLIB problem has no stations to tell, so each wait is one."""
    if isinstance(problem, Scenario):
        now = moment(problem) or 0
        records = [_of_order(order, now, problem.clock) for order in numbered(orders_for(problem, result), now)]
    else:
        waits = sorted(holds_of(problem, result), key=lambda wait: wait.start)
        records = [_of_wait(number, wait) for number, wait in enumerate(waits, 1)]
    return [record._asdict() for record in records]


def _of_order(order: Order, now: int, clock: Clock) -> OrderRecord:
    cause, first = order.cause, order.first_cause
    other_train = cause.other if cause else None
    other_place = order.location.towards if order.location else None
    return OrderRecord(
        number=order.number,
        kind=order.kind.value,
        train=order.trains[0],
        place=order.station,
        time=order.start,
        leaves=order.time,
        other_train=order.trains[1] if len(order.trains) > 1 else other_train,
        other_place=order.stations[1] if len(order.stations) > 1 else other_place,
        track=order.track.name if order.track else None,
        cause=cause.kind.value if cause else None,
        first_cause=first.kind.value if first else None,
        sentence=in_full(order, now, clock),
    )


def _of_wait(number: int, wait: Instruction) -> OrderRecord:
    text = instruction_text(wait, ONE_DAY)
    return OrderRecord(
        number=number,
        kind=OrderKind.HOLD.value,
        train=wait.train,
        place=wait.place,
        time=wait.start,
        leaves=wait.end,
        other_train=wait.other,
        other_place=None,
        track=None,
        cause=wait.cause.kind.value if wait.cause else None,
        first_cause=None,
        sentence=with_full_stop(text[:1].upper() + text[1:]),
    )
