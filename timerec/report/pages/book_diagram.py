"""The train diagram of a contingency plan: the stretch and the hours that its blockade disturbs."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from timerec.advice.instructions import Instruction
from timerec.railway.service import ServicePlan
from timerec.report.pages.chart import MARGIN, Chart, Shape, Stroke, between
from timerec.report.pages.drawing import Drawing, Sight
from timerec.report.pages.geography import Band
from timerec.report.pages.line_chart import hold_shapes, line_chart, train_shapes
from timerec.report.wording.book import Section
from timerec.report.wording.service import turning_places

_WIDTH = 680
_BEFORE, _AFTER = 45 * 60, 75 * 60
_BESIDE = 3
"""So many more stations with signals are shown on each side."""
_LONG_HOLD = 1800


def blockade_drawing(
    plan: ServicePlan, holds: Sequence[Instruction], section: Section, start: int, end: int, height: int
) -> Drawing:
    """It holds only what is in sight, and no tooltips, as a book has many of them."""
    scenario, runs = replace(plan.scenario, under_way=None), plan.result.runs  # it is all a plan, and has no past
    sight = Sight(max(0, start - _BEFORE), end + _AFTER, _WIDTH)
    places = {*section.ends, *turning_places(scenario)}
    places.update(hold.place for hold in holds if hold.wait >= _LONG_HOLD and hold.start <= end and hold.end >= start)

    top, bottom = _stretch(line_chart(scenario, height), places)
    chart = line_chart(scenario, round(height * (height - 2 * MARGIN) / (bottom - top)), runs)
    top, bottom = _stretch(chart, places)
    band = top - MARGIN, bottom + MARGIN
    shapes = [*train_shapes(scenario, chart, runs), *hold_shapes(scenario, chart, runs, holds)]
    rows = [row for row in chart.rows if top <= (row.top + row.bottom) / 2 <= bottom]
    cropped = replace(
        chart,
        height=band[1] - band[0],
        rows=[row._replace(top=row.top - band[0], bottom=row.bottom - band[0]) for row in rows],
        backdrop=list(_in_sight(chart.backdrop, sight, band)),
    )
    return Drawing(cropped, [list(_in_sight(shapes, sight, band))], sight=sight)


def _stretch(chart: Chart, places: Collection[str]) -> Band:
    """The rows of these places, those between them, and a few beside."""
    stations = [row for row in chart.rows if row.is_signalled or (row.kind == "station" and row.label in places)]
    stations.sort(key=lambda row: row.top)
    wanted = [index for index, row in enumerate(stations) if row.label in places]
    shown = stations[max(0, wanted[0] - _BESIDE) : wanted[-1] + _BESIDE + 1]
    return shown[0].top, shown[-1].bottom


def _in_sight(shapes: Iterable[Shape], sight: Sight, band: Band) -> Iterator[Shape]:
    """The shapes, moved up to the band's top. A train is named where it comes into sight."""
    top, bottom = band
    for shape in shapes:
        lines = shape.lines if shape.kind == "closure" else between(shape.lines, sight.start, sight.end)
        seen = filter(None, (_within(line, band) for line in lines))
        moved = [[(time, y - top) for time, y in line] for line in seen]
        if moved:
            yield Shape(shape.style, moved)
        inside = [(time, y) for line in moved for time, y in line if MARGIN <= y <= bottom - top - MARGIN]
        if shape.label and inside:
            yield Shape(shape.style.replace(shape.kind, "name", 1), [inside], label=shape.label)


def _within(line: Stroke, band: Band) -> Stroke:
    """The line from where it first touches the band to where it last does."""
    top, bottom = band
    touching = [i for i, ((_, a), (_, b)) in enumerate(pairwise(line)) if min(a, b) < bottom and max(a, b) > top]
    return line[touching[0] : touching[-1] + 2] if touching else ()
