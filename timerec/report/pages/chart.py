"""What a diagram is made of, before it is drawn. Across is time in seconds; down is pixels."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from operator import itemgetter
from typing import NamedTuple

from timerec.advice.instructions import Instruction, InstructionKind
from timerec.clock import ONE_DAY, Clock
from timerec.railway.conflict import Conflict
from timerec.report.pages.geography import Band
from timerec.report.wording.instructions import instruction_text
from timerec.report.wording.summary import conflict_sentence

Vertex = tuple[float, float]
Stroke = Sequence[Vertex]
KEPT_LINES = 512
"""How many drawn lines are remembered. From one schedule to the next, most trains keep theirs."""
MARGIN = 20.0
"""Room above and below the rows, for the trains' labels."""
COLOURS = 7
_TIME = itemgetter(0)


class Row(NamedTuple):
    """A labelled stretch of the vertical axis."""

    kind: str
    """`station`, `block`, `throat`, `resource` for DISPLIB's, or `branch` for the caption above one."""
    label: str
    top: float
    bottom: float
    parallel: bool = False
    """Whether another track runs beside it."""
    name: str = ""
    """What it is called, where the label does not say so."""
    sort: str = ""
    """A station is a `loop`, where trains can pass; a `stop`, with one track for a train; or a `halt`."""

    @property
    def is_signalled(self) -> bool:
        return self.sort in ("loop", "stop")


class Shape(NamedTuple):
    style: str
    """Its CSS classes; the first says what it is."""
    lines: Sequence[Stroke]
    title: str = ""
    train: str | None = None
    label: str = ""
    key: str = ""
    """By which an entry of a list finds its mark."""

    @property
    def kind(self) -> str:
        return self.style.partition(" ")[0]

    @property
    def period(self) -> tuple[float, float]:
        """A line that is no box runs forwards in time."""
        times = [time for line in self.lines for time, _ in (line if line[0] == line[-1] else (line[0], line[-1]))]
        return min(times), max(times)


@dataclass(frozen=True, slots=True)
class Chart:
    """What all schedules of one problem share."""

    height: float
    rows: list[Row]
    spans: Mapping[str, Band]
    """Each resource's top and bottom."""
    backdrop: list[Shape]
    legend: list[tuple[str, str]]
    """Styles and their meanings."""
    clock: Clock = ONE_DAY
    repeats: Mapping[str, Mapping[str, Band]] = field(default_factory=dict)
    """A junction is drawn again where a branch meets it. By its resource and the branch's track, that row."""

    def all_spans(self, name: str) -> list[Band]:
        """Every row in which a resource is drawn."""
        return [self.spans[name], *dict.fromkeys(self.repeats.get(name, {}).values())]


def box(start: float, end: float, span: Band) -> list[Vertex]:
    top, bottom = span
    return [(start, top), (end, top), (end, bottom), (start, bottom), (start, top)]


def joined(spans: Iterable[Band]) -> list[Band]:
    """The spans, with those that touch as one."""
    found: list[Band] = []
    for top, bottom in sorted(spans):
        if found and top <= found[-1][1] + 0.01:
            found[-1] = found[-1][0], max(bottom, found[-1][1])
        else:
            found.append((top, bottom))
    return found


def between(lines: Iterable[Stroke], start: float, end: float) -> list[Stroke]:
    """The parts of lines that run forwards in time."""
    parts: list[Stroke] = []
    for line in lines:
        if line[0][0] < end and line[-1][0] > start:
            inside = line[bisect_left(line, start, key=_TIME) : bisect_right(line, end, key=_TIME)]
            parts.append((*_crossing(line, start), *inside, *_crossing(line, end)))
    return parts


def _crossing(line: Stroke, time: float) -> list[Vertex]:
    i = bisect_left(line, (time,))
    if not 0 < i < len(line) or line[i][0] == time:
        return []
    (a, top), (b, bottom) = line[i - 1], line[i]
    return [(time, top + (bottom - top) * (time - a) / (b - a))]


def hold_title(hold: Instruction, clock: Clock, now: int | None = None) -> str:
    """With `now`, times are as they are said then."""
    start, end = (clock.time(t) if now is None else clock.spoken(t, now, exact=True) for t in (hold.start, hold.end))
    when = f"from {start}" if hold.kind == InstructionKind.STAY else f"{start} to {end}"
    return f"{instruction_text(hold, clock)}\n{when}"


def conflict_marks(chart: Chart, conflicts: Sequence[Conflict]) -> Iterator[Shape]:
    """A mark for each conflict, numbered as in the list: a box around its time and resources."""
    for number, conflict in enumerate(conflicts, 1):
        spans = joined(span for name in conflict.resources if name in chart.spans for span in chart.all_spans(name))
        boxes = [box(conflict.start, conflict.end, span) for span in spans or [(0, MARGIN)]]
        title = f"{'Unavoidable conflict' if conflict.unavoidable else 'Conflict'} {number}"
        title += f"\n{conflict_sentence(conflict, chart.clock)}"
        yield Shape("conflict", boxes, title, label=str(number), key=f"conflict-{number}")
