"""A mark in the diagram for each order that is no hold, so that every order in the list can be found there."""

from collections.abc import Iterable, Iterator, Sequence

from timerec.advice.instructions import Instruction
from timerec.advice.orders import Order, OrderKind
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Train
from timerec.report.pages.chart import Chart, Shape
from timerec.report.pages.line_chart import train_spans
from timerec.report.wording.orders import in_full
from timerec.report.wording.summary import moment

_AT_DEPARTURE = OrderKind.START, OrderKind.FROM_SIDINGS, OrderKind.EXTRA


def order_shapes(
    scenario: Scenario, chart: Chart, orders: Iterable[Order], holds: Sequence[Instruction]
) -> Iterator[Shape]:
    """Those that the `holds` stand for are left out, as they have their bars."""
    drawn, now = {hold.key for hold in holds}, moment(scenario) or 0
    trains = {train.id: train for train in (*scenario.trains, *reversed(scenario.uncut))}
    for order in orders:
        if order.mark in drawn:
            continue
        place = order.stations[-1] if order.kind == OrderKind.SKIP else order.station
        if (y := _height_of(place, trains.get(order.trains[0]), chart)) is not None:
            title = f"Order {order.number}\n{in_full(order, now, chart.clock)}"
            yield Shape("order", [[(_time_of(order), y)] * 2], title, order.trains[0], key=order.mark)


def _time_of(order: Order) -> int:
    if order.kind == OrderKind.CROSS:
        return order.until  # when the second train has come
    if order.kind in _AT_DEPARTURE and order.time is not None:
        return order.time
    return order.start


def _height_of(place: str, train: Train | None, chart: Chart) -> float | None:
    """A junction has several rows, and the train tells which. A live schedule lacks the trains beyond its horizon."""
    if train and (step := train.step_at(place)) is not None:
        return sum(train_spans(train, chart)[step]) / 2
    rows = (row for row in chart.rows if row.kind == "station" and row.label == place)
    return next(((row.top + row.bottom) / 2 for row in rows), None)
