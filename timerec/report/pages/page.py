"""The dispatcher's page: one HTML file that needs no network. The desk fills the same frame."""

from base64 import b64encode
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from string import Template

from timerec.advice.advise import holds_of, orders_for
from timerec.advice.disturbances import disruption_begins
from timerec.advice.orders import Order, numbered
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.running import Running
from timerec.railway.runs import schedule_of
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery
from timerec.railway.traffic import is_real
from timerec.railway.verify import earliest_events, verify
from timerec.report.pages import panels
from timerec.report.pages.diagram import Layer, draw
from timerec.report.pages.drawing import AXIS, TICKS
from timerec.report.text import asset, count, escaped
from timerec.report.wording import comparison, summary
from timerec.report.wording.dates import date_text
from timerec.report.wording.events import event_lines
from timerec.report.wording.names import PartNames

_HELP = "Drag or use the arrow keys to move. Zoom with Ctrl and the wheel, or + and −. Click a train to follow it."


def page_html(
    problem: Scenario | DisplibProblem,
    results: Mapping[str, Result],
    *,
    refresh: int | None = None,
    expires: float | None = None,
    warnings: Sequence[str] = (),
    notice: str = "",
    orders: Sequence[Order] | None = None,
) -> str:
    """The results side by side, each with its diagram and orders, and the conflicts before them.

    With `refresh`, the page reloads itself every so many seconds. After the Unix time `expires`, it raises the alarm.
    The `warnings` and the `notice` stand at the top. A live loop has its own `orders`.
    """
    before = unhindered(problem)
    opening = next((view for view, name in enumerate(results) if name == "total-delay"), 0)
    layers = [_layer(problem, result, orders) if result.found else before for result in results.values()]
    drawing = draw(problem, [*layers, before])
    alarm = dict.fromkeys(line for result in results.values() for line in summary.alarm(problem, result))
    notice = PartNames(problem)(notice)
    notes = [notice, *summary.assumptions(problem)] if isinstance(problem, Scenario) else [notice]
    plans = "".join(panels.plan(result) for result in results.values() if isinstance(result, Recovery))
    rows = len(results) + 2 if isinstance(problem, Scenario) else 0
    parts = {
        "about": about(problem),
        "head": f'<noscript><meta http-equiv="refresh" content="{refresh}"></noscript>' if refresh else "",
        "notices": panels.notice([*alarm, *warnings], alarm=True) + plans + panels.notice(notes),
        "options": _options(results),
        "status": _statuses(problem, results, before, bool(warnings)),
        "canvas": panels.picture(drawing),
        "legend": panels.legend(drawing),
        "help": _HELP,
        "aside": _lists(problem, list(results.values()), layers, before),
        "comparison": panels.comparison_table(results, problem.clock) if isinstance(problem, Scenario) else "",
    }
    settings = {"refresh": refresh, "expires": expires and round(expires), "opening": opening}
    if isinstance(problem, Scenario):
        settings["trouble"] = disruption_begins(problem, layers[opening].orders if layers else ())
    style = f"body {{ --rows: {rows}; }}" + asset("static.css")
    return framed(problem.name, parts, settings, style, asset("static.js"))[0]


def _layer(problem: Scenario | DisplibProblem, result: Result, orders: Sequence[Order] | None) -> Layer:
    holds = holds_of(problem, result)
    if orders is None and isinstance(problem, Scenario):
        orders = numbered(orders_for(problem, result, holds), summary.moment(problem) or 0)
    return Layer(result.runs, result.events, holds, result.unavoidable, orders or ())


def framed(
    name: str, parts: Mapping[str, str], settings: Mapping[str, object], style: str, script: str, allowed: str = ""
) -> tuple[str, str]:
    """A page with this style and script after the common ones, and the security policy that it states."""
    style = asset("diagram.css") + asset("page.css") + style
    script = '"use strict";\n' + asset("viewport.js") + asset("page.js") + script
    policy = (
        f"default-src 'none'; base-uri 'none'; form-action 'none'; img-src data:; style-src {digest(style)};"
        f" script-src {digest(script)}{allowed}"
    )
    data = {"axis": AXIS, "ticks": " ".join(map(str, TICKS)), **settings}
    attributes = "".join(f' data-{key}="{escaped(str(value))}"' for key, value in data.items() if value is not None)
    html = Template(asset("page.html")).substitute(
        defaultdict(str, parts), name=escaped(name), settings=attributes, style=style, script=script, policy=policy
    )
    return html, policy


def digest(text: str) -> str:
    return f"'sha256-{b64encode(sha256(text.encode()).digest()).decode()}'"


def about(problem: Scenario | DisplibProblem) -> str:
    parts, now = [summary.trains(problem), date_text(problem)], summary.moment(problem)
    if now is not None:
        parts.append(f"as of {summary.clock_for(problem).spoken(now, now, exact=True)}")
    return ", ".join(filter(None, parts))


def unhindered(problem: Scenario | DisplibProblem) -> Layer:
    """Every train as if it were alone."""
    if isinstance(problem, Scenario):
        times = Running(problem).unhindered()
        conflicts = [conflict for conflict in verify(problem, times).conflicts if is_real(conflict, problem)]
        return Layer(schedule_of(times), (), conflicts=conflicts)
    events = earliest_events(problem)
    return Layer({}, events, conflicts=verify(problem, events).conflicts)


def _views(parts: Iterable[str]) -> str:
    return "\n".join(f'<div data-view="{i}"{" hidden" if i else ""}>{part}</div>' for i, part in enumerate(parts))


def _options(results: Mapping[str, Result]) -> str:
    twins = comparison.twins(results)
    labels = [name + (f" (same as {twins[name]})" if name in twins else "") for name in results]
    options = [*zip((f"schedule {name}" for name in results), labels, strict=True), ("before", "before rescheduling")]
    return "".join(f'<option value="{escaped(value)}">{escaped(label)}</option>' for value, label in options)


def _statuses(problem: Scenario | DisplibProblem, results: Mapping[str, Result], before: Layer, doubtful: bool) -> str:
    style = "infeasible" if before.conflicts or doubtful else "optimal"
    last = panels.badge(style, f"Before rescheduling: {count(len(before.conflicts), 'conflict')}")
    return _views([*(panels.status(result, doubtful, problem) for result in results.values()), last])


def _events(scenario: Scenario, results: Sequence[Result]) -> str:
    has_plan = any(isinstance(result, Recovery) and result.plan for result in results)
    lines = event_lines(scenario, with_measures=not has_plan)
    if not lines:
        return ""
    items = "".join(f"<li>{escaped(line)}" for line in lines)
    return (
        f'<section id="events" aria-label="Events"><h2>Events <span>{len(lines)}</span></h2><ul>{items}</ul></section>'
    )


def _lists(
    problem: Scenario | DisplibProblem, results: Sequence[Result], layers: Sequence[Layer], before: Layer
) -> str:
    sections, holds = [], []
    for view, (result, layer) in enumerate(zip(results, layers, strict=True)):
        if isinstance(problem, Scenario):
            holds.append(panels.orders(problem, result, layer.orders, layer.holds, view))
        else:
            holds.append(panels.waits(problem, result, layer.holds, view))
    if isinstance(problem, Scenario):
        sections.append(_events(problem, results))
        late = [panels.late(problem, result, view) for view, result in enumerate(results)]
        late.append('<h2>Late trains</h2><p class="none">Choose a schedule above.</p>')
        sections.append(f'<section id="late" aria-label="Late trains">{_views(late)}</section>')
    none = "None: here each train runs as if it were alone. Choose a schedule above."
    holds.append(f'<h2>Orders</h2><p class="none">{none}</p>')
    conflicts = panels.conflicts(problem, before.conflicts, len(results)) or '<p class="none">None.</p>'
    sections += [
        f'<section id="instructions" aria-label="Orders">{_views(holds)}</section>',
        '<section id="conflicts" aria-label="Conflicts before rescheduling">',
        f"<h2>Conflicts before <span>{len(before.conflicts)}</span></h2>{conflicts}</section>",
    ]
    return "\n".join(sections)
