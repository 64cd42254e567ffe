"""The part of a train diagram in which two trains change their order."""

from collections.abc import Iterator
from dataclasses import replace

from timerec.advice.reordering import Reordering
from timerec.railway.runs import Times
from timerec.railway.scenario import Scenario
from timerec.report.pages.chart import MARGIN, Chart, Shape, between
from timerec.report.pages.drawing import Drawing, Sight
from timerec.report.pages.line_chart import line_chart, train_shapes
from timerec.report.text import escaped

_WIDTH = 460
_AROUND = 8 * 60
"""How much is shown before and after, in seconds."""
_BESIDE = 70
"""How much of the line is shown above and below, in pixels."""
_COLOURS = "c0", "c6"


def close_up(scenario: Scenario, times: Times, reordering: Reordering, label: str) -> str:
    """An SVG for a page that has the diagram's styles. Its scales depend on the reordering, and not on the times."""
    chart = _cropped(line_chart(scenario), reordering)
    sight = Sight(reordering.start - _AROUND, reordering.end + _AROUND, _WIDTH)
    drawing = Drawing(chart, [list(_trains(scenario, chart, times, reordering, sight))], sight=sight)
    size = f"0 0 {drawing.width} {drawing.height}"
    return f'<svg class="diagram" viewBox="{size}" role="img" aria-label="{escaped(label)}">{drawing.markup()}</svg>'


def _cropped(chart: Chart, reordering: Reordering) -> Chart:
    edges = [y for name in reordering.track for y in chart.spans[name]]
    top, bottom = max(0, min(edges) - _BESIDE), min(chart.height, max(edges) + _BESIDE)
    rows = [row for row in chart.rows if top + MARGIN / 4 < (row.top + row.bottom) / 2 < bottom - MARGIN / 4]
    return replace(
        chart,
        height=bottom - top,
        rows=[row._replace(top=row.top - top, bottom=row.bottom - top) for row in rows],
        spans={name: (upper - top, lower - top) for name, (upper, lower) in chart.spans.items()},
        backdrop=[],
    )


def _trains(scenario: Scenario, chart: Chart, times: Times, reordering: Reordering, sight: Sight) -> Iterator[Shape]:
    """The two trains in colour and the others in grey, each named where it comes into sight."""
    colours = dict(zip(reordering.trains, _COLOURS, strict=True))
    for shape in train_shapes(scenario, chart, times):
        lines = between(shape.lines, sight.start, sight.end)
        if shape.kind != "train" or not lines:
            continue
        colour = colours.get(shape.train or "", "other")
        yield shape._replace(style=f"train {colour}", lines=lines, label="")
        if inside := [(time, y) for line in lines for time, y in line if MARGIN <= y <= chart.height - MARGIN]:
            yield Shape(f"name {colour}", [inside], label=shape.label)
