"""The train diagram as an SVG file."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from textwrap import wrap
from typing import NamedTuple

from timerec.advice.holds import instructions
from timerec.advice.instructions import Instruction
from timerec.advice.occupation import waits
from timerec.advice.orders import Order
from timerec.railway.conflict import Conflict
from timerec.railway.displib import DisplibProblem, Event
from timerec.railway.result import Standstill
from timerec.railway.runs import Schedule, Times, schedule_of
from timerec.railway.scenario import Scenario
from timerec.report.pages.chart import Shape, conflict_marks
from timerec.report.pages.drawing import Drawing, Sight, sample, text_width
from timerec.report.pages.line_chart import hold_shapes, line_chart, train_shapes
from timerec.report.pages.order_marks import order_shapes
from timerec.report.pages.resource_chart import occupation_shapes, resource_chart
from timerec.report.text import asset, escaped
from timerec.report.wording.dates import name_and_date
from timerec.report.wording.events import event_lines, events_note
from timerec.report.wording.names import PartNames
from timerec.report.wording.summary import assumptions, lost_journeys, moment

_LEGEND_WIDTH = 1000
_LEGEND_ROW = 20
_NOTE_LETTERS = 130


class Layer(NamedTuple):
    """A schedule with its marks."""

    runs: Schedule
    events: Sequence[Event]
    holds: Sequence[Instruction] = ()
    conflicts: Sequence[Conflict] = ()
    orders: Sequence[Order] = ()


def draw(
    problem: Scenario | DisplibProblem, layers: Sequence[Layer], sight: Sight | None = None, height: int | None = None
) -> Drawing:
    shapes: Sequence[Iterable[Shape]]
    if isinstance(problem, Scenario):
        chart = line_chart(problem, height, layers[0].runs if sight else None)
        shapes = [
            chain(
                train_shapes(problem, chart, layer.runs),
                hold_shapes(problem, chart, layer.runs, layer.holds),
                order_shapes(problem, chart, layer.orders, layer.holds),
            )
            for layer in layers
        ]
    else:
        chart = resource_chart(problem, [layer.events for layer in layers])
        shapes = [occupation_shapes(problem, chart, layer.events, layer.holds) for layer in layers]
    marked = [[*each, *conflict_marks(chart, layer.conflicts)] for each, layer in zip(shapes, layers, strict=True)]
    return Drawing(chart, [named_shapes(problem, layer) for layer in marked], moment(problem), sight)


def named_shapes(problem: Scenario | DisplibProblem, shapes: Iterable[Shape]) -> list[Shape]:
    """With the names that people use for second parts in their titles."""
    told = PartNames(problem)
    return [shape._replace(title=told(shape.title)) for shape in shapes]


def diagram_svg(
    problem: Scenario | DisplibProblem,
    schedule: Times | Schedule | Sequence[Event],
    conflicts: Sequence[Conflict] = (),
    standstills: Sequence[Standstill] = (),
    warnings: Sequence[str] = (),
    *,
    with_holds: bool = True,
    remarks: Sequence[str] | None = None,
) -> str:
    """The schedule over the planned paths, with its waits, the closures and the given conflicts.

    The `remarks` stand above it. By default they say what cut and cancelled trains have lost.
    """
    notes = [("warning", text) for text in warnings]
    if isinstance(problem, Scenario):
        runs = schedule_of(schedule) if isinstance(schedule, Mapping) else {}
        staying = {stay.train for stay in standstills}
        # Under `check`, a train may have too few times or too many. Then only its planned path is drawn.
        given = [train for train in problem.trains if train.id in runs]
        ending = {t.id for t in given if runs[t.id].is_whole(t)}
        whole = problem.of_trains(train for train in given if train.id in ending or train.id in staying)
        drawn = {train.id: runs[train.id] for train in whole.trains}
        layer = Layer(drawn, (), instructions(whole, drawn, standstills) if with_holds else (), conflicts)
        told = events_note(event_lines(problem, with_measures=not remarks))
        remarks = lost_journeys(problem) if remarks is None else remarks
        notes += [("note", text) for text in (told, *remarks, *assumptions(problem))]
    else:
        events = () if isinstance(schedule, Mapping) else schedule
        layer = Layer({}, events, waits(problem, events), conflicts)
    drawing = draw(problem, [layer])
    lines = [(style, line) for style, text in notes for line in wrap(PartNames(problem)(text), _NOTE_LETTERS)]
    legend, top = _legend(drawing.legend(), 34 + _LEGEND_ROW * len(lines))
    width, height = drawing.width, drawing.height + top + 10
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" class="diagram" width="{width}" height="{height}"'
            f' viewBox="0 0 {width} {height}" role="img" aria-label="Train diagram of {escaped(problem.name)}">',
            f"<style>{asset('diagram.css')}</style>",
            f'<rect width="{width}" height="{height}" rx="6" fill="#fff"/>',
            f'<text class="heading" x="12" y="22">{escaped(name_and_date(problem))}</text>',
            *(
                f'<text class="{style}" x="12" y="{42 + _LEGEND_ROW * i}">{escaped(line)}</text>'
                for i, (style, line) in enumerate(lines)
            ),
            *legend,
            f'<g transform="translate(0 {top})">{drawing.markup()}{drawing.signposts()}</g></svg>\n',
        ]
    )


def _legend(entries: Sequence[tuple[str, str]], y: int) -> tuple[list[str], int]:
    """The legend's markup, and where it ends."""
    parts, x = [], 10.0
    for style, meaning in entries:
        room = 46 + 0.85 * text_width(meaning)
        if x > 10 and x + room > _LEGEND_WIDTH:
            x, y = 10.0, y + _LEGEND_ROW
        text = f'<text x="31" y="10">{escaped(meaning)}</text>'
        parts.append(f'<g class="legend" transform="translate({x:.0f} {y})">{sample(style)}{text}</g>')
        x += room
    return parts, y + _LEGEND_ROW
