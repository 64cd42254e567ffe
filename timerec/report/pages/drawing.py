"""A chart as SVG. The page's script zooms the same markup, by the classes and `data-` attributes given here."""

import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, count, islice
from statistics import fmean, median
from typing import NamedTuple

from timerec.report.pages.chart import KEPT_LINES, Chart, Row, Shape, Vertex, box
from timerec.report.text import escaped, printable, width

AXIS = 24
"""The height of the time axis."""
TICKS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400)
_DAY = TICKS[-1]
_LETTER = 7.7
"""A generous width of a letter."""
_LONGEST_LABEL = 28
_SCREEN = 1200
_NAME = 12
"""The height of a row's label."""
_LEADER = 20
"""The width of the line from a station's name to its row."""
_LEGIBLE_BLOCK = 14
"""Where the usual block is drawn lower than this, only the stations are."""
_ROW_RANK = ("station", "branch", "resource", "block", "throat")
_MEANINGS = {
    "report": "report",
    "reported": "reported",
    "assumed": "assumed",
    "ahead": "planned",
    "planned": "timetable",
    "cancelled": "cancelled",
    "former": "before the change",
    "swap": "crossing: click to swap",
    "wait": "held",
    "outside": "held before it starts",
    "stay": "stays until further notice",
    "reroute": "on the other track",
    "order": "any other order",
    "jump": "on to a branch",
    "vehicles": "vehicles between trips",
    "turn": "turn-back, or vehicles swapped",
    "closure slow": "speed restriction",
    "closure whole": "closed",
    "closure partial": "one track closed",
    "conflict": "conflict",
}


class Sight(NamedTuple):
    """A part of the day, drawn so many pixels wide."""

    start: int
    end: int
    width: int

    def of(self, shapes: Iterable[Shape]) -> list[Shape]:
        return [shape for shape in shapes if shape.period[0] < self.end and shape.period[1] > self.start]


class Drawing:
    """One chart with a layer of shapes for each schedule, all on one scale."""

    def __init__(
        self, chart: Chart, layers: Sequence[Sequence[Shape]], now: int | None = None, sight: Sight | None = None
    ) -> None:
        """Without a `sight` it shows all the traffic, as wide as that needs."""
        if sight:
            chart = replace(chart, backdrop=sight.of(chart.backdrop))
            layers = [sight.of(shapes) for shapes in layers]
        self.chart, self._layers, self._now = chart, layers, now
        self._shapes = [*chart.backdrop, *chain.from_iterable(layers)]
        self.start, self.end = sight[:2] if sight else _period(self._shapes, now)
        self._plot = sight.width if sight else round(min(max((self.end - self.start) / 8, 1000), 12000))
        self._scale = self._plot / (self.end - self.start)
        blocks = [row.bottom - row.top for row in chart.rows if row.kind in ("block", "resource")]
        self._block = median(blocks) if blocks else chart.height
        self._left = round(_LEADER + 8 + max(map(_label_width, chart.rows), default=0))
        self.width, self.height = self._left + self._plot + 16, round(chart.height) + AXIS + 2

    def legend(self) -> list[tuple[str, str]]:
        drawn = {style for shape in self._shapes for style in (shape.kind, shape.style)}
        return self.chart.legend + [(style, meaning) for style, meaning in _MEANINGS.items() if style in drawn]

    def markup(self) -> str:
        """The axes and the plot, `width` by `height`. Only the first layer shows."""
        height, layers = round(self.chart.height), list(enumerate(self._layers))
        grid, times = self._ticks()
        coarse = " coarse" if self._block < _LEGIBLE_BLOCK else ""
        data = [*map(self._path, self.chart.backdrop), *(_layer(i, map(self._path, shapes)) for i, shapes in layers)]
        labels = [_layer(i, self._labels(shapes)) for i, shapes in layers]
        now = "" if self._now is None else f' data-now="{self._now}"'
        if changes := self.chart.clock.shifts(int(self.start), int(self.end)):
            now += f' data-shifts="{json.dumps(changes)}"'
        if self._now is not None:
            title = f"now {self.chart.clock.time(self._now)}"
            data.append(self._path(Shape("now", [[(self._now, 0), (self._now, height)]], title)))
        return "\n".join(
            [
                f'<g class="times" transform="translate({self._left} {AXIS - 8})">{times}</g>',
                f'<svg class="places{coarse}" y="{AXIS}" width="{self._left}" height="{height}">',
                *self._row_labels(),
                f'</svg><svg class="plot" x="{self._left}" y="{AXIS}" width="{self._plot}" height="{height}"'
                f' data-start="{self.start}" data-end="{self.end}" data-block="{self._block / _LEGIBLE_BLOCK:.3f}"'
                f"{now}>",
                f'<g class="rows{coarse}">{"".join(map(self._row, self.chart.rows))}</g>',
                f'<path class="grid" d="{grid}"/><g class="data">',
                *data,
                '</g><g class="labels">',
                *labels,
                '</g><rect class="frame" width="100%" height="100%"/></svg>',
            ]
        )

    def more(self, shapes: Sequence[Shape]) -> str:
        """The markup of shapes without labels that join a layer later. The legend takes them in."""
        self._shapes += shapes
        return "\n".join(map(self._path, shapes))

    def signposts(self) -> str:
        """The stations' names again at every screen's width, for a file in which the axis scrolls out of sight."""
        return "".join(
            f'<text class="signpost" x="{self._left + x}" y="{AXIS + row.top - 2:.1f}">'
            f"{escaped(_row_label(row))}</text>"
            for x in range(_SCREEN, self._plot - _SCREEN // 4, _SCREEN)
            for row in self.chart.rows
            if row.is_signalled
        )

    def _x(self, time: float) -> float:
        return (time - self.start) * self._scale

    def _ticks(self) -> tuple[str, str]:
        steps = chain(TICKS, (TICKS[-1] * 2**n for n in count(1)))
        step = next(step for step in steps if step * self._scale >= 80)
        moments = range(max(0, -(-self.start // step) * step), self.end + 1, step)
        grid = "".join(f"M{self._x(time):.1f} 0V{self.chart.height:.0f}" for time in moments)
        texts = []
        for time in moments:
            with_day = time == moments[0] or time % _DAY < step
            label = self.chart.clock.spoken(time, (self._now or 0) if with_day else time, exact=True)
            texts.append(f'<text x="{self._x(time):.1f}">{label}</text>')
        return grid, "".join(texts)

    def _row(self, row: Row) -> str:
        style = f"{_row_style(row)} parallel" if row.parallel else _row_style(row)
        return (
            f'<rect class="{style}" y="{row.top:.2f}" width="{self._plot}"'
            f' height="{row.bottom - row.top:.2f}" data-name="{escaped(row.name or row.label)}"/>'
        )

    def _row_labels(self) -> Iterator[str]:
        """A station with signals always has its name, with a line to its row. The others have one if there is room."""
        labelled = (row for row in self.chart.rows if row.label)
        rows = sorted(labelled, key=lambda row: (not row.is_signalled, _ROW_RANK.index(row.kind), row.top))
        middles = [(row.top + row.bottom) / 2 for row in rows]
        named = _spread(middles[: sum(row.is_signalled for row in rows)], 6, self.chart.height - 6)
        taken, leaders, x = set[int](), "", self._left - _LEADER - 2
        for row, middle, y in zip(rows, middles, [*named, *middles[len(named) :]], strict=True):
            room = range(round(y) - 5, round(y) + 6)
            shown = row.is_signalled or taken.isdisjoint(room)
            taken.update(room if shown else ())
            if row.is_signalled:
                leaders += f"M{x + 2},{y:.1f} {self._left},{middle:.1f}"
            more = f' data-y="{middle:.1f}"'
            if not shown:
                more += ' display="none"'
            yield f'<text class="{_row_style(row)}" x="{x}" y="{y:.1f}" dy="4"{more}>{escaped(_row_label(row))}</text>'
        yield f'<path class="leader" d="{leaders}"/>'

    def _path(self, shape: Shape) -> str:
        start, scale, lines = self.start, self._scale, shape.lines
        if shape.kind in ("closure", "conflict", "stay"):
            lines = [[(min(max(time, start - 1), self.end + 1), y) for time, y in line] for line in lines]
        d = "".join(_written(tuple(line), start, scale) for line in lines)
        title = "\n".join(map(escaped, shape.title.split("\n")))
        train = "" if shape.train is None else f' data-train="{escaped(shape.train)}"'
        key = f' data-key="{shape.key}"' if shape.key else ""
        return f'<path class="{shape.style}"{train}{key} d="{d}">{title and f"<title>{title}</title>"}</path>'

    def _labels(self, shapes: Sequence[Shape]) -> Iterator[str]:
        """Each label goes to the first free spot along its shape. They keep the order of their shapes."""
        taken: set[tuple[int, int]] = set()
        for shape in shapes:
            if shape.label:
                text = _short(shape.label)
                half = _LETTER * width(text) / 2 + 2
                spots = ((min(max(x, half), self._plot - half), y) for x, y in self._spots(shape, half))
                first = next(spots)
                x, y = next((at for at in chain([first], spots) if taken.isdisjoint(_cells(*at, half))), first)
                taken.update(_cells(x, y, half))
                yield f'<text class="{shape.style}" x="{x:.1f}" y="{y:.1f}" dy="4">{escaped(text)}</text>'

    def _spots(self, shape: Shape, half: float) -> Iterator[tuple[float, float]]:
        line = shape.lines[0]
        ahead = list(islice((point for point in line[1:] if point[0] >= self.start), 40))
        if line[0][0] >= self.start or not ahead:
            yield self._x(line[0][0]), line[0][1] + (-10 if line[-1][1] >= line[0][1] else 10)
        for time, y in ahead:
            yield self._x(time) + half + 2, y


@lru_cache(KEPT_LINES)
def _written(line: tuple[Vertex, ...], start: int, scale: float) -> str:
    return "M" + " ".join([f"{(time - start) * scale:.2f},{_height(y)}" for time, y in line])


@lru_cache(4096)
def _height(y: float) -> str:
    """All trains pass the same few."""
    return f"{y:.1f}"


def sample(style: str) -> str:
    """A piece of a shape for the legend, 26 by 12."""
    if style == "swap":
        return '<path class="swap" d="M13,6 13,6"/><path class="eye" d="M13,6 13,6"/>'
    points: list[Vertex] = [(3, 6), (23, 6)]
    if style.split()[0] in ("closure", "conflict", "bars", "parallel"):
        points = box(2, 24, (1, 11))
    elif style in ("report", "order", "loop"):
        points = box(2, 24, (4, 8)) if style == "loop" else [(13, 6), (13, 6)]
    return f'<path class="{style}" d="M{" ".join(f"{x},{y}" for x, y in points)}"/>'


def text_width(text: str) -> float:
    return _LETTER * width(printable(text))


def _period(shapes: Sequence[Shape], now: int | None) -> tuple[int, int]:
    """The time to show. A closure or a conflict may last far longer than the traffic, and does not widen it."""
    moments: list[float] = [] if now is None else [now]
    for shape in shapes:
        if shape.kind in ("conflict", "stay"):
            moments.append(shape.lines[0][0][0])
        elif shape.kind != "closure":
            moments += shape.period
    first, last = int(min(moments, default=0)), int(max(moments, default=0))
    margin = min(max(2, (last - first) // 50), 300)
    return first - margin, last + margin


def _layer(index: int, parts: Iterable[str]) -> str:
    hidden = ' display="none"' if index else ""
    return "\n".join([f'<g data-view="{index}"{hidden}>', *parts, "</g>"])


def _short(label: str) -> str:
    label = printable(label)
    return label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"


def _row_style(row: Row) -> str:
    return f"{row.kind} {row.sort}".strip()


def _spread(ys: Sequence[float], low: float, high: float) -> list[float]:
    """Labels in order, moved apart by the least that lets each be read. The page's script does the same."""
    gap = min(_NAME, (high - low) / max(1, len(ys) - 1))
    groups: list[list[float]] = []
    for i, y in enumerate(ys):
        groups.append([y - i * gap])
        while len(groups) > 1 and fmean(groups[-2]) > fmean(groups[-1]):
            groups[-2:] = [groups[-2] + groups[-1]]
    firsts = [min(max(fmean(group), low), high - gap * (len(ys) - 1)) for group in groups for _ in group]
    return [first + i * gap for i, first in enumerate(firsts)]


def _row_label(row: Row) -> str:
    """Of tracks side by side with long names, the first stands for all."""
    first, beside, _ = row.label.partition(" / ")
    return _short(f"{first} / …" if row.parallel and beside and len(row.label) > _LONGEST_LABEL / 2 else row.label)


def _label_width(row: Row) -> float:
    return text_width(_row_label(row)) * (0.94 if row.sort == "loop" else 0.82)


def _cells(x: float, y: float, half: float) -> list[tuple[int, int]]:
    """The cells of a coarse grid that a label covers."""
    columns, rows = range(int(x - half) // 6, int(x + half) // 6 + 1), range(int(y - 5) // 6, int(y + 5) // 6 + 1)
    return [(column, row) for column in columns for row in rows]
