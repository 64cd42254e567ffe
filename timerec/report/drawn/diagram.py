"""The train diagram as an SVG file."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from timerec.railway.conflict import Conflict
from timerec.railway.displib import DisplibProblem, Event
from timerec.railway.scenario import Scenario
from timerec.railway.trains import Times, UnderWay
from timerec.report.drawn.chart import conflict_marks
from timerec.report.drawn.drawing import Drawing, sample, text_width
from timerec.report.drawn.line_chart import line_chart, train_shapes
from timerec.report.drawn.resource_chart import occupation_shapes, resource_chart
from timerec.report.said.instructions import Instruction, instructions
from timerec.report.said.occupation import waits
from timerec.report.text import asset, escaped

_LEGEND_WIDTH = 1000
_LEGEND_ROW = 20


class Layer(NamedTuple):
    """A schedule with its marks."""

    times: Times
    events: Sequence[Event]
    holds: Sequence[Instruction] = ()
    conflicts: Sequence[Conflict] = ()


def draw(problem: Scenario | DisplibProblem, layers: Sequence[Layer], now: int | None = None) -> Drawing:
    if isinstance(problem, Scenario):
        chart = line_chart(problem)
        shapes = [train_shapes(problem, chart, layer.times, layer.holds) for layer in layers]
    else:
        chart = resource_chart(problem, [layer.events for layer in layers])
        shapes = [occupation_shapes(problem, chart, layer.events, layer.holds) for layer in layers]
    marked = [[*each, *conflict_marks(chart, layer.conflicts)] for each, layer in zip(shapes, layers, strict=True)]
    return Drawing(chart, marked, now)


def diagram_svg(
    problem: Scenario | DisplibProblem,
    schedule: Times | Sequence[Event],
    conflicts: Sequence[Conflict] = (),
    under_way: UnderWay | None = None,
) -> str:
    """The schedule over the planned paths, with its waits, the closures and the given conflicts."""
    if isinstance(problem, Scenario):
        times = schedule if isinstance(schedule, Mapping) else {}
        # A schedule under `check` may lack a train. Its planned path is drawn, and a conflict says so.
        whole = replace(
            problem, trains=tuple(t for t in problem.trains if len(times.get(t.id, ())) == len(t.route) + 1)
        )
        layer = Layer(
            {train.id: times[train.id] for train in whole.trains}, (), instructions(whole, times, under_way), conflicts
        )
    else:
        events = () if isinstance(schedule, Mapping) else schedule
        layer = Layer({}, events, waits(problem, events), conflicts)
    drawing = draw(problem, [layer], under_way.now if under_way else None)
    legend, top = _legend(drawing.legend())
    width, height = drawing.width, drawing.height + top + 10
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" class="diagram" width="{width}" height="{height}"'
            f' viewBox="0 0 {width} {height}" role="img" aria-label="Train diagram of {escaped(problem.name)}">',
            f"<style>{asset('diagram.css')}</style>",
            f'<rect width="{width}" height="{height}" rx="6" fill="#fff"/>',
            f'<text class="heading" x="12" y="22">{escaped(problem.name)}</text>',
            *legend,
            f'<g transform="translate(0 {top})">{drawing.markup()}{drawing.signposts()}</g></svg>\n',
        ]
    )


def _legend(entries: Sequence[tuple[str, str]]) -> tuple[list[str], int]:
    """The legend's markup, and where it ends."""
    parts, x, y = [], 10.0, 34
    for style, meaning in entries:
        room = 46 + 0.85 * text_width(meaning)
        if x > 10 and x + room > _LEGEND_WIDTH:
            x, y = 10.0, y + _LEGEND_ROW
        text = f'<text x="31" y="10">{escaped(meaning)}</text>'
        parts.append(f'<g class="legend" transform="translate({x:.0f} {y})">{sample(style)}{text}</g>')
        x += room
    return parts, y + _LEGEND_ROW
