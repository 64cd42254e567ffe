"""A scenario's train diagram: stations and blocks down, a line for each train."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from timerec.clock import clock, span
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure
from timerec.railway.trains import Times, Train
from timerec.report.drawn.chart import COLOURS, MARGIN, Chart, Point, Row, Shape, box, hold_title
from timerec.report.drawn.geography import Line, Span, lay_out
from timerec.report.said.instructions import Instruction

_GAP = 46.0
"""Between one line and the next."""
_KINDS = {"station": "station", "block": "block", "entry_exit": "throat"}


def line_chart(scenario: Scenario) -> Chart:
    lines = lay_out(scenario)
    places = {resource.place for resource in scenario.resources if resource.type == "station"}
    height = max(440, 34 * len(places))
    scale, margin = height / sum(line.length for line in lines), max(MARGIN, height / 24)
    spans: dict[str, Span] = {}
    rows, y = [], margin
    for line in lines:
        if spans:
            rows.append(Row("branch", _caption(scenario, line), y + 8, y + _GAP - 8))
            y += _GAP
        spans |= {name: (y + scale * top, y + scale * bottom) for name, (top, bottom) in line.spans.items()}
        y += scale * line.length
    styles, parallel = _styles(scenario), _side_by_side(spans)
    backdrop = [
        Shape(f"planned {styles[t.category.id]}", _runs(t, t.planned_times(), spans), train=t.id)
        for t in scenario.trains
    ]
    for rule in scenario.special:
        if isinstance(rule, Closure):
            title = f"{rule.resource} closed\n{clock(rule.start)} to {clock(rule.end)}"
            style = "closure partial" if rule.resource in parallel else "closure whole"
            backdrop.append(Shape(style, [box(rule.start, rule.end, spans[rule.resource])], title))
    legend = [(f"train {styles[c.id]}", c.name or c.id) for c in scenario.categories if c.id in styles]
    rows += _rows(scenario, spans, parallel)
    if any(row.parallel for row in rows):
        legend.append(("parallel", "double track"))
    return Chart(y + margin, rows, spans, backdrop, legend)


def train_shapes(scenario: Scenario, chart: Chart, times: Times, holds: Sequence[Instruction]) -> Iterator[Shape]:
    styles, trains = _styles(scenario), {train.id: train for train in scenario.trains}
    for train in (train for train in scenario.trains if train.id in times):
        style, runs = styles[train.category.id], _runs(train, times[train.id], chart.spans)
        yield Shape(f"train {style}", runs, _title(train, times[train.id]), train.id, label=train.id)
        if jumps := [[run[-1], following[0]] for run, following in pairwise(runs)]:
            yield Shape(f"jump {style}", jumps, train=train.id)
    for number, hold in enumerate(holds, 1):
        train = trains[hold.train]
        y = chart.spans[train.route[hold.step].id][train.odd != hold.outside]
        style = f"{'outside' if hold.outside else 'wait'} {styles[train.category.id]}"
        yield Shape(style, [[(hold.start, y), (hold.end, y)]], hold_title(hold), train.id, key=f"hold-{number}")


def _styles(scenario: Scenario) -> dict[str, str]:
    """A colour for each category in use. When the colours run out they repeat, dashed."""
    used = {train.category.id for train in scenario.trains}
    names = [category.id for category in scenario.categories if category.id in used]
    return {name: f"c{i % COLOURS} d{i // COLOURS % 3}" for i, name in enumerate(names)}


def _caption(scenario: Scenario, line: Line) -> str:
    place = {resource.id: resource.place for resource in scenario.resources}
    ends = [f"{word} {place[name]}" for word, name in (("from", line.leaves), ("to", line.joins)) if name is not None]
    return " ".join(["branch", *ends]) if ends else "separate line"


def _rows(scenario: Scenario, spans: Mapping[str, Span], parallel: set[str]) -> list[Row]:
    """Resources side by side, as the blocks of a double track are, share a row."""
    names: dict[tuple[str, float, float], dict[str, None]] = defaultdict(dict)
    for resource in scenario.resources:
        top, bottom = spans[resource.id]
        names[_KINDS[resource.type], round(top, 1), round(bottom, 1)][resource.place] = None
    return [
        Row(kind, " / ".join(labels), top, bottom, kind != "station" and not parallel.isdisjoint(labels))
        for (kind, top, bottom), labels in names.items()
    ]


def _side_by_side(spans: Mapping[str, Span]) -> set[str]:
    """The resources that share their stretch of the axis with another."""
    found, reach, reaching = set(), 0.0, ""
    for name, (top, bottom) in sorted(spans.items(), key=lambda item: item[1]):
        if top < reach - 0.01:
            found |= {name, reaching}
        if bottom > reach:
            reach, reaching = bottom, name
    return found


def _runs(train: Train, times: Sequence[int], spans: Mapping[str, Span]) -> list[list[Point]]:
    """The train's line, broken where it changes to track that is drawn elsewhere. It waits at a station's far end."""
    runs: list[list[Point]] = []
    reached = None
    for j, resource in enumerate(train.route):
        near, far = spans[resource.id] if train.odd else spans[resource.id][::-1]
        if reached is None or abs(near - reached) > 0.01:
            runs.append([(times[j], near)])
        if resource.type == "station" and times[j] + train.durations[j] < times[j + 1]:
            runs[-1].append((times[j] + train.durations[j], far))
        runs[-1].append((times[j + 1], far))
        reached = far
    return runs


def _title(train: Train, times: Sequence[int]) -> str:
    late = times[-1] - train.due
    return "\n".join(
        [
            f"{train.id}, {train.category.name or train.category.id}, priority {train.priority}",
            f"{train.route[0].place} {clock(times[0])} to {train.route[-1].place} {clock(times[-1])}",
            (f"ends {span(late)} late" if late > 0 else "ends on time")
            + (f"; disturbed by {span(train.delay)} on entry" if train.delay else ""),
        ]
    )
