"""The paths of extra trains as an SVG file that shows only their own hours."""

from collections.abc import Container, Iterator, Sequence

from timerec.railway.paths import TrainPath
from timerec.report.pages.chart import Shape, between
from timerec.report.pages.drawing import Drawing, Sight
from timerec.report.pages.line_chart import line_chart, train_shapes
from timerec.report.text import asset, escaped
from timerec.report.wording.dates import name_and_date
from timerec.report.wording.paths import diagram_caption

_AROUND = 15 * 60
"""How much is shown before and after, in seconds."""
_SECONDS_A_PIXEL = 12
_NARROWEST, _WIDEST = 1000, 12000
_TOP = 54
"""The height of the heading and the caption."""


def paths_svg(paths: Sequence[TrainPath], remarks: Sequence[str] = ()) -> str:
    """The paths are of one schedule."""
    scenario, runs = paths[0].scenario, paths[0].result.runs
    start, end = max(0, min(path.leaves for path in paths) - _AROUND), max(path.arrives for path in paths) + _AROUND
    sight = Sight(start, end, min(max((end - start) // _SECONDS_A_PIXEL, _NARROWEST), _WIDEST))
    chart, extras = line_chart(scenario, None, runs), {path.train.id for path in paths}
    shapes = [part for shape in train_shapes(scenario, chart, runs) for part in _in_sight(shape, sight, extras)]
    drawing = Drawing(chart, [shapes], sight=sight)
    caption = " ".join([diagram_caption(paths), *remarks])
    width, height, name = drawing.width, drawing.height + _TOP + 10, escaped(scenario.name)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" class="diagram" width="{width}" height="{height}"'
            f' viewBox="0 0 {width} {height}" role="img" aria-label="Train diagram of {name}">',
            f"<style>{asset('diagram.css')}</style>",
            f'<rect width="{width}" height="{height}" rx="6" fill="#fff"/>',
            f'<text class="heading" x="12" y="22">{escaped(name_and_date(scenario))}</text>',
            f'<text class="note" x="12" y="42">{escaped(caption)}</text>',
            f'<g transform="translate(0 {_TOP})">{drawing.markup()}{drawing.signposts()}</g></svg>\n',
        ]
    )


def _in_sight(shape: Shape, sight: Sight, extras: Container[str]) -> Iterator[Shape]:
    """An extra train in colour, and any other in grey."""
    lines = between(shape.lines, sight.start, sight.end)
    if shape.kind == "train" and lines:
        yield shape._replace(style="train c0" if shape.train in extras else "train", lines=lines)
