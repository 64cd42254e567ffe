"""A DISPLIB problem's diagram. It has no geography, so each resource gets a row, and each occupation a bar."""

from collections import Counter
from collections.abc import Iterator, Sequence

from timerec.advice.instructions import Instruction
from timerec.advice.occupation import Use, costs, paths, train_name, uses
from timerec.railway.displib import DisplibProblem, Event
from timerec.report.pages.chart import COLOURS, MARGIN, Chart, Row, Shape, Vertex, box, hold_title

_ROW = 14.0
_HEIGHTS = 200.0, 3000.0


def resource_chart(problem: DisplibProblem, schedules: Sequence[Sequence[Event]]) -> Chart:
    """A row for each resource that any of the schedules uses."""
    routes = [[use.resource for use in uses(problem, path)] for events in schedules for path in paths(problem, events)]
    names = _along_routes(routes)
    height = min(max(_ROW * len(names), _HEIGHTS[0]), _HEIGHTS[1])
    step = height / max(1, len(names))
    spans = {name: (MARGIN + i * step, MARGIN + (i + 1) * step) for i, name in enumerate(names)}
    rows = [Row("resource", name, *span) for name, span in spans.items()]
    return Chart(height + 2 * MARGIN, rows, spans, [], [("bars c0", "occupied, a colour for each train")])


def occupation_shapes(
    problem: DisplibProblem, chart: Chart, events: Sequence[Event], holds: Sequence[Instruction]
) -> Iterator[Shape]:
    by_train, cost = paths(problem, events), Counter[int]()
    for (train, _), amount in costs(problem, events).items():
        cost[train] += amount
    held = [_joined(uses(problem, path)) for path in by_train]
    last = max((use.start if use.end is None else use.end for each in held for use in each), default=0)
    for train, each in enumerate(held):
        if each:
            bars = [box(u.start, last if u.end is None else u.end, chart.spans[u.resource]) for u in each]
            name = train_name(train)
            start, end = chart.clock.time(each[0].start), chart.clock.time(by_train[train][-1].time)
            title = f"{name}\n{start} to {end}\ncosts {cost[train]}"
            yield Shape(f"bars c{train % COLOURS}", bars, title, name, label=str(train))
    for hold in holds:
        if hold.place in chart.spans and not hold.outside:
            y = sum(chart.spans[hold.place]) / 2
            line: list[Vertex] = [(hold.start, y), (hold.end, y)]
            yield Shape("wait standing", [line], hold_title(hold, chart.clock), hold.train, key=hold.key)


def _joined(held: Iterator[Use]) -> list[Use]:
    """One train's uses, with those of one resource that run into each other as one."""
    joined: list[Use] = []
    latest: dict[str, int] = {}
    for use in held:
        i = latest.get(use.resource)
        if i is not None and (end := joined[i].end) is not None and end >= use.start:
            joined[i] = joined[i]._replace(end=None if use.end is None else max(end, use.end))
        else:
            latest[use.resource] = len(joined)
            joined.append(use)
    return joined


def _along_routes(routes: list[list[str]]) -> list[str]:
    """The resources in an order that keeps neighbours on a route together, starting from the longest route."""
    order: list[str] = []
    for route in sorted((list(dict.fromkeys(route)) for route in routes), key=len, reverse=True):
        rank = {name: i for i, name in enumerate(order)}
        known = [rank[name] for name in route if name in rank]
        if known and known[0] > known[-1]:
            route.reverse()
        # What is new follows the known resource before it, or else leads up to the first known one.
        after = min(known[0], known[-1]) - 1 if known else len(order)
        keys = {name: (i, -1) for name, i in rank.items()}
        for position, name in enumerate(route):
            after = rank.get(name, after)
            keys.setdefault(name, (after, position))
        order = sorted(keys, key=keys.__getitem__)
    return order
