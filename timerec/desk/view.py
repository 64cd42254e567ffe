"""The desk's page, and the parts of it that an answer brings."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from hashlib import sha256
from importlib.resources import files

from timerec.advice.locations import Location
from timerec.advice.orders import Order, due
from timerec.clock import Clock
from timerec.desk.effects import reading
from timerec.desk.handles import Sections, crossings, handles
from timerec.desk.question import Edits
from timerec.desk.seat import Parts
from timerec.desk.solved import Solved
from timerec.formats.events.reader import entry_data
from timerec.live.store.orders import BookLine
from timerec.railway.events import Closed, Entry, Failed, PlanChange
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.places import Places
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.report.pages import panels
from timerec.report.pages.chart import conflict_marks
from timerec.report.pages.diagram import Layer, named_shapes
from timerec.report.pages.drawing import Drawing
from timerec.report.pages.line_chart import former_shapes, hold_shapes, line_chart, train_shapes
from timerec.report.pages.order_marks import order_shapes
from timerec.report.pages.page import about, framed, unhindered
from timerec.report.text import escaped, listed
from timerec.report.wording import summary
from timerec.report.wording.events import closures_in_force, direction, tell
from timerec.report.wording.names import PartNames

NOT_COMPARED = '<h2>Alternatives</h2><p class="none">Not compared yet. {}</p>'.format(
    '<button type="button" id="resume" class="action">Search on, and compare</button>'
)
_ACKNOWLEDGE_ALL = '<button type="button" id="acknowledge-all" class="action">Acknowledge all</button>'
_SCRIPTS = "link.js", "gestures.js", "forms.js", "station.js", "shift.js", "plans.js", "paths.js", "desk.js"
_FEW_STEPS = 500
_HELP = (
    "Drag a train to delay it, or over track to close or slow it. Click a train, a closure or a station's name."
    " Shift and drag moves the view."
)


def page(timetable: Scenario, live: bool, steps: Edits) -> tuple[str, str]:
    """Until the first answer it shows the planned paths. It opens with these `steps`."""
    drawing = Drawing(line_chart(timetable), [[]])
    choices = list(OBJECTIVES) if live else [*OBJECTIVES, "fcfs"]
    slots = "controls", "tools", "under", "aside", "below"
    parts = dict(zip(slots, _asset("parts.html").split("<!---->"), strict=True)) | {
        "about": about(timetable),
        "options": "".join(f"<option>{name}</option>" for name in choices),
        "status": panels.badge("feasible", "Connecting…"),
        "canvas": panels.picture(drawing),
        "help": _HELP,
        "comparison": NOT_COMPARED,
    }
    identity = repr((live, timetable.name, [train.id for train in timetable.trains], steps))
    settings = {
        "mode": "live" if live else "what-if",
        "steps": json.dumps(steps),
        "desk": sha256(identity.encode()).hexdigest()[:16],
    }
    script = "".join(map(_asset, _SCRIPTS))
    return framed(timetable.name, parts, settings, _asset("desk.css"), script, "; connect-src 'self'")


def _asset(name: str) -> str:
    return (files("timerec.desk") / "assets" / name).read_text(encoding="utf-8")


def is_large(scenario: Scenario) -> bool:
    """Whether it pays to send the lines ahead of the orders."""
    return sum(len(train.route) for train in scenario.trains) > _FEW_STEPS


class Picture:
    """A schedule in two instalments. Its lines come first, as wording its orders takes longer than solving."""

    def __init__(self, new: Solved, old: Solved | None, sections: Sections) -> None:
        scenario, runs = new.scenario, new.result.runs
        chart = line_chart(scenario, only=runs)
        layer = Layer(runs, (), conflicts=new.result.unavoidable) if new.result.found else unhindered(scenario)
        self._new, self._sections, self._chart, self._runs = new, sections, chart, layer.runs
        shapes = [*train_shapes(scenario, chart, layer.runs), *conflict_marks(chart, layer.conflicts)]
        if old is not None:
            former, times = old.result.runs, {name: run.times for name, run in layer.runs.items()}
            moved = [t for t in old.running_at(new.now).values() if former[t.id].times != times.get(t.id)]
            shapes = [*former_shapes(scenario, chart, moved, former), *shapes]
        self._drawing = Drawing(chart, [named_shapes(scenario, shapes)], summary.moment(scenario))

    def lines(self) -> Parts:
        """The diagram, with the old lines behind the trains that have moved."""
        grips = handles(self._new, self._runs, self._chart, self._sections)
        return {"handles": grips, "canvas": panels.picture(self._drawing), "outcome": self._new}

    def details(self, orders: Sequence[Order], news: Sequence[panels.News], note: str = "") -> Parts:
        """The marks on the lines, and the lists."""
        new, scenario, result = self._new, self._new.scenario, self._new.result
        rings, swaps = crossings(new, self._chart, self._sections)
        ordered = order_shapes(scenario, self._chart, due(orders, new.now), new.holds)
        marks = named_shapes(scenario, [*hold_shapes(scenario, self._chart, self._runs, new.holds), *ordered, *rings])
        plain = replace(result, without_decisions=None, kept_orders=0)  # what decisions cost stands with the costs
        notes = [note, *summary.kept_orders(result), *summary.cost_of_decisions(result, scenario)]
        notes += summary.assumptions(scenario)
        heading = _ACKNOWLEDGE_ALL if any(each.button for each in news) else ""
        return {
            "marks": {"paths": self._drawing.more(marks), "swaps": swaps},
            "legend": panels.legend(self._drawing),
            "about": about(scenario),
            "status": panels.status(result, problem=scenario),
            "notices": _alarm(new),
            "instructions": panels.orders(scenario, plain, due(orders, new.now), new.holds, 0, news, heading),
            "late": panels.late(scenario, result, 0),
            "notes": escaped(" ".join(filter(None, notes))),
        }


def _alarm(outcome: Solved) -> str:
    """Stuck trains, with a button for each event that would free them."""
    stuck = [stay for stay in outcome.result.standstills if stay.cause == "stuck"]
    if not stuck:
        return ""
    buttons, trains = [], {train.id: train for train in outcome.scenario.trains}
    for stay in stuck:
        train = trains[stay.train]
        place, on_line, _ = Location.of_step(train, stay.step)
        words = f"Set {train.id} back to {place}, and end it" if on_line else f"End {train.id} at {place}"
        buttons.append(
            button(PartNames(outcome.scenario)(words), "event", json.dumps({"train": train.id, "ends": place}))
        )
    text = escaped(" ".join(summary.alarm(outcome.scenario, outcome.result)[::2]))
    ways = f"To free them: {' '.join(buttons)} or withdraw a report that was wrong."
    return f'<p class="notice alarm" role="alert">{text} <span>{ways}</span></p>'


def alternatives_html(results: Mapping[str, Result], chosen: str, clock: Clock) -> str:
    table = panels.comparison_table(results, clock, reading) or '<p class="none">There is no schedule to compare.</p>'
    row = f'<tr data-of="{list(results).index(chosen)}"'
    marked = table.replace(row, f'{row} aria-current="true"')
    return f"<h2>Alternatives <span>click a row to see its schedule</span></h2>{marked}"


def events_html(
    timetable: Scenario,
    now: int,
    steps: Sequence[Sequence[Entry]],
    warnings: Sequence[str],
    stored: Sequence[Entry] = (),
) -> str:
    """The tab's own steps, the newest first, and then the events that are `stored`."""
    rows, places, named = [], Places(timetable), PartNames(timetable)
    ends = dict(closures_in_force(timetable, 0))

    def ended(entry: Entry) -> str:
        """Its own words would say that it lasts on after a reopening."""
        if entry.withdraw or not isinstance(entry.event, Closed) or entry.event not in timetable.amendments:
            return ""
        end = ends.get(entry.event, entry.event.start)
        return f" (lifted at {timetable.clock.spoken(end, now, exact=True)})" if end < entry.event.end else ""

    for number, step in reversed(list(enumerate(steps))):
        text = named(listed([told(entry, timetable, now, places) + ended(entry) for entry in step]))
        more = "".join(f"<em>Warning: {escaped(named(each))}.</em>" for each in warnings if number == len(steps) - 1)
        buttons = _find_a_plan(step, now) + button("Undo", "undo", str(number), text)
        rows.append(f'<li class="own"><span>{escaped(text)}{more}</span>{buttons}')
    for entry in stored:
        text = named(told(entry, timetable, now, places)) + ended(entry)
        rows.append(
            f'<li class="stored"><span>{escaped(text)}</span>{_find_a_plan([entry], now)}{withdrawal(entry, text)}'
        )
    return f"<ol>{''.join(rows)}</ol>" if rows else '<p class="none">None yet. Drag in the diagram, or add one.</p>'


def _find_a_plan(entries: Sequence[Entry], now: int) -> str:
    """The button, if any of these events blocks track."""
    for event in (entry.event for entry in entries if not entry.withdraw):
        if isinstance(event, Failed) or (isinstance(event, Closed) and not event.speed and event.end > now):
            return button("Find a plan", "plan", "find")
    return ""


def told(entry: Entry, timetable: Scenario, now: int, places: Places) -> str:
    when = f" (from {timetable.clock.spoken(entry.at, now, exact=True)} on)" if entry.at else ""
    text = tell(entry.event, timetable, now, places) + direction(entry.event, timetable, places)
    return f"withdraw: {text}{when}" if entry.withdraw else text + when


def withdrawal(entry: Entry, about: str) -> str:
    if isinstance(entry.event, PlanChange):  # what has been carried out must stay, and that takes a search
        return button("Withdraw", "plan", "withdraw", about)
    return button("Withdraw", "event", json.dumps(entry_data(Entry(entry.event, withdraw=True))), about)


def awaiting_ok(line: BookLine) -> panels.News:
    kind, order = line.change
    return panels.News(kind, order, button("OK", "acknowledge", str(line.id), f"order {order.number}"))


def button(words: str, action: str, value: str, about: str = "") -> str:
    label = f' aria-label="{escaped(words)}: {escaped(about)}"' if about else ""
    return f'<button type="button" class="action" data-{action}="{escaped(value)}"{label}>{escaped(words)}</button>'
