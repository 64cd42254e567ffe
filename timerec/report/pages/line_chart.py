"""A scenario's train diagram: stations and blocks down, a line for each train."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, pairwise, repeat
from operator import attrgetter
from typing import NamedTuple

from timerec.advice.gaps import gaps
from timerec.advice.instructions import Instruction, InstructionKind
from timerec.advice.vehicles import new_workings
from timerec.clock import NEVER, Clock, span
from timerec.railway.days import number_of
from timerec.railway.network import Resource
from timerec.railway.places import Places, whereabouts
from timerec.railway.running import Running
from timerec.railway.runs import Schedule, Times, schedule_of
from timerec.railway.scenario import Scenario
from timerec.railway.special import Closure, Restriction, workings
from timerec.railway.trains import Train
from timerec.report.pages.chart import (
    COLOURS,
    KEPT_LINES,
    MARGIN,
    Chart,
    Row,
    Shape,
    Stroke,
    Vertex,
    between,
    box,
    hold_title,
    joined,
)
from timerec.report.pages.geography import Band, Branch, lay_out
from timerec.report.wording.rules import describe

_GAP = 46.0
"""Between one line and the next."""
_STUB = 600
"""Seconds. So long is the mark of a train that stays until further notice."""
_KINDS = {"station": "station", "block": "block", "entry_exit": "throat"}
_HOLD_STYLES = {InstructionKind.HOLD: "wait", InstructionKind.STAND: "wait", InstructionKind.TRACK: "reroute"}
_SORTS = {"loop": "loop", "stop": "station without a loop", "halt": "halt"}
_DERIVED_ID = re.compile(r".-.+\.(exit|entry|\d+)$")


def line_chart(scenario: Scenario, height: int | None = None, only: Schedule | None = None) -> Chart:
    """If it is for `only` one schedule, a train that runs to time needs no timetable behind its line."""
    lines = lay_out(scenario)
    place_of = {resource.id: resource.place for resource in scenario.resources if resource.type == "station"}
    height = height or max(440, 34 * len(set(place_of.values())))
    scale, margin = height / sum(line.length for line in lines), max(MARGIN, height / 24)
    gap = max(_GAP, height / 12)  # a page shrinks a tall chart, and the caption must still fit
    spans: dict[str, Band] = {}
    repeats: dict[str, dict[str, Band]] = {}
    rows, y = [], margin

    def repeat_junction(name: str | None, line: Branch) -> float:
        """Add its row at `y`, if the line meets an earlier one in a station. Returns the row's height."""
        own = [r for r in scenario.resources if r.type == "station" and r.place == place_of.get(name or "")]
        if not own:
            return 0
        top, bottom = spans[own[0].id]
        rows.append(Row("station", own[0].place, y, y + bottom - top, sort=_sort(own)))
        for resource in own:
            linked = (b if a == resource.id else a for a, b in scenario.links if resource.id in (a, b))
            tracks = [track for track in linked if track in line.spans]
            repeats.setdefault(resource.id, {}).update(dict.fromkeys(tracks, (y, y + bottom - top)))
        return bottom - top

    for line in lines:
        if spans:
            rows.append(Row("branch", _caption(scenario, line), y + gap / 2, y + gap - 8))
            y += gap
        y += repeat_junction(line.leaves, line)
        spans |= {name: (y + scale * top, y + scale * bottom) for name, (top, bottom) in line.spans.items()}
        y += scale * line.length
        y += repeat_junction(line.joins, line)
    chart = Chart(y + margin, rows, spans, [], [], scenario.clock, repeats)
    styles, parallel = styles_of(scenario), _side_by_side(spans)
    backdrop = [
        Shape(f"planned {styles[t.category.id]}", _runs(t, t.planned_times(), chart), train=t.id)
        for t in scenario.trains
        if not only or t.id not in only or list(only[t.id].times) != t.planned_times()
    ]
    for whole, first, last, _, _ in gaps(scenario):
        planned = whole.planned_times()
        if lines_left_out := between(_runs(whole, planned, chart), planned[first + 1], planned[last]):
            backdrop.append(Shape(f"cancelled {styles[whole.category.id]}", lines_left_out, train=whole.id))
    backdrop += _closures(scenario, chart)
    used = {train.category.id for train in scenario.trains}
    legend = [(f"train {styles[c.id]}", c.name or c.id) for c in scenario.categories if c.id in used]
    rows += _rows(scenario, spans, parallel)
    if len(sorts := {row.sort for row in rows if row.sort}) > 1:
        legend += [(sort, meaning) for sort, meaning in _SORTS.items() if sort in sorts]
    if any(row.parallel for row in rows):
        legend.append(("parallel", "double track"))
    return replace(chart, rows=rows, backdrop=backdrop, legend=legend)


def _closures(scenario: Scenario, chart: Chart) -> Iterator[Shape]:
    """The resources of a section that are closed together make one box."""
    places, boxes = Places(scenario), defaultdict[tuple[str, str, int, int], list[Band]](list)
    closures: dict[str, list[Closure]] = defaultdict(list)
    for rule in scenario.special:
        if isinstance(rule, Closure):
            closures[rule.resource].append(rule)
    for rule in scenario.special:
        if isinstance(rule, Closure | Restriction):
            if isinstance(rule, Restriction):
                style, names = "slow", rule.resources
            else:
                style, names = "partial" if _leaves_a_track(rule, closures, chart) else "whole", (rule.resource,)
            boxes[style, describe(rule, scenario, places), rule.start, rule.end] += chain.from_iterable(
                map(chart.all_spans, names)
            )
    for (style, title, start, end), parts in boxes.items():
        yield Shape(f"closure {style}", [box(start, end, part) for part in joined(parts)], title)


def _leaves_a_track(rule: Closure, closures: Mapping[str, Sequence[Closure]], chart: Chart) -> bool:
    """Whether a track beside the closed one is open for some of the time. `closures` are those of each resource."""

    def is_closed(name: str) -> bool:
        return any(not c.tracks and c.start <= rule.start and rule.end <= c.end for c in closures.get(name, ()))

    top, bottom = chart.spans[rule.resource]
    beside = (name for name, (upper, lower) in chart.spans.items() if upper < bottom - 0.01 and top < lower - 0.01)
    return bool(rule.tracks) or not all(map(is_closed, beside))


def train_shapes(scenario: Scenario, chart: Chart, schedule: Times | Schedule) -> Iterator[Shape]:
    styles, state, schedule = styles_of(scenario), scenario.under_way, schedule_of(schedule)
    now = state.now if state else 0
    times = {name: run.times for name, run in schedule.items()}
    trains = {train.id: train for train in Running(scenario).as_run(schedule).trains if times.get(train.id)}
    kinds = dict.fromkeys((rule.trains for rule in workings(scenario.special)), "vehicles")
    for (a, b), kind in (kinds | dict.fromkeys(new_workings(scenario), "turn")).items():
        if a in trains and b in trains and trains[a].arrives(times[a]):
            start, end = (times[a][-2], max(times[b][:2])) if kind == "turn" else (times[a][-1], times[b][0])
            y = _middle(train_spans(trains[a], chart)[-1])
            line: list[Vertex] = [(start, y), (end, y)]
            if start < end:
                yield Shape(f"{kind} {styles[trains[a].category.id]}", [line], f"The vehicles of {a} become {b}", a)
    for train in trains.values():
        style, own = styles[train.category.id], times[train.id]
        runs = _runs(train, own, chart)
        if state and (past := len(state.times.get(train.id, ()))):
            last_time, last_y = runs[-1][-1]
            if not train.arrives(own) and last_time < now:
                runs = [*runs[:-1], [*runs[-1], (now, last_y)]]  # it has stood there since
            facts = sorted(set(range(min(past, len(own)))).difference(state.assumed.get(train.id, ())))
            yield from _by_knowledge(train, style, runs, {j: own[j] for j in facts}, now)
            style += " begun"
        number = number_of(train.part_of or train.id)
        yield Shape(f"train {style}", runs, _title(train, own, now, chart.clock), train.id, label=number)
        if jumps := [[run[-1], following[0]] for run, following in pairwise(runs)]:
            yield Shape(f"jump {style}", jumps, train=train.id)
    for train, line in _stubs(scenario, chart, schedule):
        style, number = styles[train.category.id], number_of(train.part_of or train.id)
        yield Shape(f"train {style}", [line], _title(train, (), now, chart.clock), train.id, label=number)


def _stubs(scenario: Scenario, chart: Chart, schedule: Schedule) -> Iterator[tuple[Train, list[Vertex]]]:
    """A short line for each train that never sets out. In one station they follow each other, and none is hidden."""
    now = scenario.under_way.now if scenario.under_way else 0
    waiting = (train for train in scenario.trains if train.id in schedule and not schedule[train.id].times)
    free_from: dict[Band, int] = {}
    for train in sorted(waiting, key=attrgetter("entry")):
        row = train_spans(train, chart)[0]
        start = max(train.entry, free_from.get(row, now))
        free_from[row] = start + _STUB + _STUB // 5
        y = _middle(row)
        yield train, [(start, y), (start + _STUB, y)]


def _middle(span: Band) -> float:
    return sum(span) / 2


def _by_knowledge(
    train: Train, style: str, runs: Sequence[Stroke], reports: Mapping[int, int], now: int
) -> Iterator[Shape]:
    """A line that has begun, in its parts. From one report to the next it is reported, unless it skips a signal."""
    known = joined(
        (reports[i], reports[j]) for i, j in pairwise(reports) if not any(map(train.can_wait, range(i + 1, j - 1)))
    )
    edges = [0, *chain.from_iterable(known), now]
    periods = {"reported": known, "assumed": zip(edges[::2], edges[1::2], strict=True), "ahead": [(now, NEVER)]}
    for kind, some in periods.items():
        if lines := [line for start, end in some if start < end for line in between(runs, start, end)]:
            yield Shape(f"{kind} {style}", lines, train=train.id)
    heights = dict(chain.from_iterable(runs)) if reports else {}
    ends = (t for j, t in reports.items() if t in heights and not (j - 1 in reports and j + 1 in reports))
    dots: list[list[Vertex]] = [[(time, heights[time])] * 2 for time in ends]
    if dots:
        yield Shape(f"report {style}", dots, train=train.id)


def hold_shapes(scenario: Scenario, chart: Chart, schedule: Schedule, holds: Sequence[Instruction]) -> Iterator[Shape]:
    styles, trains = styles_of(scenario), {train.id: train for train in Running(scenario).as_run(schedule).trains}
    now = scenario.under_way.now if scenario.under_way else 0
    stubs = {train.id: line for train, line in _stubs(scenario, chart, schedule)}
    for hold in holds:
        train = trains[hold.train]
        line = stubs.get(train.id) or _hold_line(hold, train, schedule[hold.train].times, chart)
        style = f"{_HOLD_STYLES.get(hold.kind, hold.kind)} {styles[train.category.id]}"
        title = hold_title(hold, chart.clock, now)
        if hold.kind == InstructionKind.STAY and train.id not in stubs:
            # Its order leads to where it begins. To show all of it would take the rest of the day.
            start, y = line[0]
            yield Shape(style, [[(start + _STUB, y), (NEVER, y)]], title, train.id)
            line = [(start, y), (start + _STUB, y)]
        yield Shape(style, [line], title, train.id, key=hold.key)


def _hold_line(hold: Instruction, train: Train, times: Sequence[int], chart: Chart) -> list[Vertex]:
    spans = train_spans(train, chart)

    def ends(step: int) -> Band:
        """Where the train enters the step, and where it leaves it."""
        top, bottom = spans[step]
        return (top, bottom) if train.odd_at(step) else (bottom, top)

    if hold.kind == InstructionKind.REROUTE:
        steps = range(hold.step, min(len(train.route), len(times)))
        return [(times[j], ends(j)[0]) for j in steps if times[j] <= hold.end]
    near, far = ends(hold.step)
    if train.route[hold.step].type == "station":
        y = near if hold.outside else far
        return [(hold.start, y), (hold.end, y)]
    y, half = _middle(spans[hold.step]), train.durations[hold.step] // 2
    halts = times[hold.step] + half
    return [(max(halts, hold.start - half), y), (max(halts, hold.end - half), y)]


def former_shapes(scenario: Scenario, chart: Chart, trains: Iterable[Train], schedule: Schedule) -> Iterator[Shape]:
    """The lines that these trains had in an earlier schedule."""
    styles = styles_of(scenario)
    for train in trains:
        if runs := _runs(train, schedule[train.id].times, chart):
            yield Shape(f"former {styles.get(train.category.id, '')}".strip(), runs, train=train.id)


def styles_of(scenario: Scenario) -> dict[str, str]:
    """A colour for each category, whichever trains run. When the colours run out they repeat, dashed."""
    return {category.id: f"c{i % COLOURS} d{i // COLOURS % 3}" for i, category in enumerate(scenario.categories)}


def _caption(scenario: Scenario, line: Branch) -> str:
    place = {resource.id: resource.place for resource in scenario.resources}
    ends = [f"{word} {place[name]}" for word, name in (("from", line.leaves), ("to", line.joins)) if name is not None]
    return " ".join(["branch", *ends]) if ends else "separate line"


def _rows(scenario: Scenario, spans: Mapping[str, Band], parallel: set[str]) -> list[Row]:
    """Resources side by side, as the blocks of a double track are, share a row.

    The open line lies between the stations above and below it. Its ids are shown only if someone has chosen them.
    """
    rows: dict[tuple[str, float, float], list[Resource]] = defaultdict(list)
    for resource in scenario.resources:
        top, bottom = spans[resource.id]
        rows[_KINDS[resource.type], round(top, 1), round(bottom, 1)].append(resource)
    places, found = Places(scenario), []
    for (kind, top, bottom), resources in rows.items():
        chosen = (r.place for r in resources if kind == "station" or not _DERIVED_ID.search(r.id))
        label, beside = " / ".join(dict.fromkeys(chosen)), not parallel.isdisjoint(r.id for r in resources)
        name = "" if kind == "station" else ", ".join(filter(None, [label, places.where(resources[0].id)]))
        found.append(Row(kind, label, top, bottom, kind != "station" and beside, name, _sort(resources)))
    return found


def _sort(resources: Sequence[Resource]) -> str:
    if resources[0].type != "station":
        return ""
    if all(resource.halt for resource in resources):
        return "halt"
    directions = {resource.direction for resource in resources}
    return "loop" if sum(resource.capacity for resource in resources) > len(directions) else "stop"


def _side_by_side(spans: Mapping[str, Band]) -> set[str]:
    """The resources that share their stretch of the axis with another."""
    found, reach, reaching = set(), 0.0, ""
    for name, (top, bottom) in sorted(spans.items(), key=lambda item: item[1]):
        if top < reach - 0.01:
            found |= {name, reaching}
        if bottom > reach:
            reach, reaching = bottom, name
    return found


class _Geometry(NamedTuple):
    """All that a train's line depends on, but for its times."""

    spans: tuple[Band, ...]
    types: tuple[str, ...]
    durations: tuple[int, ...]
    dwells: tuple[int, ...]
    reverses: tuple[int, ...]
    odd: bool
    starting: int


def train_spans(train: Train, chart: Chart) -> tuple[Band, ...]:
    """Where each step is drawn. A train that comes to a junction only on a branch stays in that branch's rows."""
    ids = [resource.id for resource in train.route]
    spans = [chart.spans[name] for name in ids]
    for j, name in enumerate(ids):
        if rows := chart.repeats.get(name):
            beside = ids[max(0, j - 1) : j] + ids[j + 1 : j + 2]
            if beside and all(track in rows for track in beside):
                spans[j] = rows[beside[0]]
    return tuple(spans)


def _runs(train: Train, times: Sequence[int], chart: Chart) -> Sequence[Stroke]:
    """The train's line, broken where it changes to track that is drawn elsewhere.

    It waits at a station's far end. On the open line it stands in the middle of its block, as the far end of the last
    block could not be told from the station beyond.
    """
    steps = train_spans(train, chart), tuple(map(attrgetter("type"), train.route)), train.durations, train.dwells
    return _traced(_Geometry(*steps, train.reverses, train.odd, train.category.start_time), tuple(times))


@lru_cache(KEPT_LINES)
def _traced(geometry: _Geometry, times: tuple[int, ...]) -> Sequence[Stroke]:
    runs: list[list[Vertex]] = []
    run: list[Vertex]
    reached, odd, starting = -1.0, geometry.odd, geometry.starting
    dwells, ends = geometry.dwells or repeat(0), chain(times[1:], [None])
    steps = zip(geometry.spans, geometry.types, geometry.durations, dwells, times, ends, strict=False)
    for j, (stretch, type_, duration, dwell, enters, end) in enumerate(steps):
        near, far = stretch if odd else stretch[::-1]
        if not -0.01 <= near - reached <= 0.01:
            run = [(enters, near)]
            runs.append(run)
        if j in geometry.reverses:
            odd, far = not odd, near
        through = enters + duration - dwell
        leaves = through if end is None else end
        middle, half = _middle(stretch), duration // 2
        if type_ != "station" and end is None:
            run.append((enters + half, middle))
            break
        if type_ == "station" and through < leaves:
            run.append((through, far))
        elif through + starting < leaves:
            run += [(enters + half, middle), (leaves - half, middle)]
        run.append((leaves, far))
        reached = far
    return tuple(map(tuple, runs))


def _title(train: Train, times: Sequence[int], now: int, clock: Clock) -> str:
    about = f"{train.id}, {train.category.name or train.category.id}, priority {train.priority}"
    origin, destination = train.route[0].place, train.route[-1].place
    if len(times) < 2:
        due = clock.spoken(train.booked(1), now)
        return f"{about}\n{origin} to {destination}, due to leave at {due}\ndoes not leave until further notice"
    way = f"{origin} {clock.spoken(times[1], now)} to {destination}"
    if not train.arrives(times):
        return f"{about}\n{way}\nstays {whereabouts(train, len(times) - 1)} until further notice"
    late = times[-1] - train.due
    ends = f"ends {span(late)} late" if late > 0 else "ends on time"
    if train.delay:
        ends += f"; {span(train.delay)} late on entry"
    return f"{about}\n{way} {clock.spoken(times[-2], now)}\n{ends}"
