"""The dispatcher's page: one HTML file that needs no network."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from string import Template

from timerec.clock import clock
from timerec.railway.conflict import Conflict
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.trains import UnderWay
from timerec.railway.verify import earliest_events, verify
from timerec.railway.verify.running import unhindered_times
from timerec.report.drawn.diagram import Layer, draw
from timerec.report.drawn.drawing import AXIS, TICKS, sample
from timerec.report.said import summary
from timerec.report.said.instructions import Instruction
from timerec.report.said.occupation import train_name
from timerec.report.text import asset, count, escaped, listed

_SCRIPTS = "viewport.js", "desk.js"
_ALARMS = "out of date", "no longer in force"
"""A notice that begins so is shown as a warning."""


def page_html(
    problem: Scenario | DisplibProblem,
    results: Mapping[str, Result],
    *,
    under_way: UnderWay | None = None,
    refresh: int | None = None,
    notice: str = "",
) -> str:
    """The results side by side, each with its diagram and instructions, and the conflicts before them.

    With `refresh`, the page reloads itself every so many seconds. `notice` stands at the top.
    """
    before = _before(problem, under_way)
    opening = next((view for view, name in enumerate(results) if name == "total-delay"), 0)
    layers = [
        Layer(result.times, result.events, summary.holds(problem, result, under_way), result.unavoidable)
        if result.found
        else before
        for result in results.values()
    ]
    now = under_way.now if under_way else None
    drawing = draw(problem, [*layers, before], now)
    script = '"use strict";\n' + "".join(map(asset, _SCRIPTS))
    settings = {"axis": AXIS, "ticks": " ".join(map(str, TICKS)), "now": now, "refresh": refresh, "opening": opening}
    return Template(asset("page.html")).substitute(
        name=escaped(problem.name),
        about=count(len(problem.trains), "train") + ("" if now is None else f", as of {clock(now)}"),
        settings="".join(f' data-{key}="{value}"' for key, value in settings.items() if value is not None),
        style=asset("diagram.css") + asset("page.css"),
        script=script,
        script_hash=b64encode(sha256(script.encode()).digest()).decode(),
        refresh=f'<noscript><meta http-equiv="refresh" content="{refresh}"></noscript>' if refresh else "",
        notice=_notice(notice),
        options=_options(results),
        statuses=_statuses(results, before),
        size=f"{drawing.width} {drawing.height}",
        diagram=drawing.markup(),
        legend="".join(_legend_entry(*entry) for entry in drawing.legend()),
        instructions=_instructions(problem, list(results.values()), layers),
        conflict_count=len(before.conflicts),
        conflicts=_conflicts(problem, before.conflicts, len(results)) or '<p class="none">None.</p>',
        comparison=_comparison(results) if isinstance(problem, Scenario) else "",
        rows=len(results) + 2 if isinstance(problem, Scenario) else 0,
    )


def _before(problem: Scenario | DisplibProblem, under_way: UnderWay | None) -> Layer:
    """Every train as if it were alone."""
    if isinstance(problem, Scenario):
        times = {train.id: unhindered_times(train, under_way) for train in problem.trains}
        return Layer(times, (), conflicts=verify(problem, times, under_way=under_way).conflicts)
    events = earliest_events(problem)
    return Layer({}, events, conflicts=verify(problem, events).conflicts)


def _notice(notice: str) -> str:
    alarm = ' alarm" role="alert' if notice.lower().startswith(_ALARMS) else ""
    return f'<p class="notice{alarm}">{escaped(notice)}</p>' if notice else ""


def _views(parts: Iterable[str]) -> str:
    return "\n".join(f'<div data-view="{i}"{" hidden" if i else ""}>{part}</div>' for i, part in enumerate(parts))


def _options(results: Mapping[str, Result]) -> str:
    twins = summary.twins(results)
    labels = [name + (f" (same as {twins[name]})" if name in twins else "") for name in results]
    options = [*zip((f"schedule {name}" for name in results), labels, strict=True), ("before", "before rescheduling")]
    return "".join(f'<option value="{escaped(value)}">{escaped(label)}</option>' for value, label in options)


def _statuses(results: Mapping[str, Result], before: Layer) -> str:
    parts = [f'<p class="status {r.status}">{escaped(summary.headline(r))}</p>' for r in results.values()]
    status, text = "infeasible" if before.conflicts else "optimal", count(len(before.conflicts), "conflict")
    return _views([*parts, f'<p class="status {status}">Before rescheduling: {text}</p>'])


def _legend_entry(style: str, meaning: str) -> str:
    return f'<li><svg class="diagram" width="26" height="12" aria-hidden="true">{sample(style)}</svg>{escaped(meaning)}'


def _instructions(problem: Scenario | DisplibProblem, results: Sequence[Result], layers: Sequence[Layer]) -> str:
    parts = []
    for view, (result, layer) in enumerate(zip(results, layers, strict=True)):
        part = f"<h2>Instructions <span>{len(layer.holds)}</span></h2>" if result.found else "<h2>No schedule</h2>"
        part += "".join(f'<p class="remark">{escaped(remark)}</p>' for remark in summary.remarks(result))
        if result.unavoidable:
            part += '<p class="remark">No decision can still prevent:</p>'
            part += _conflicts(problem, result.unavoidable, view)
        if result.found:
            part += _holds(layer.holds, view) or '<p class="none">No train is held.</p>'
        else:
            part += '<p class="none">The diagram shows the trains before rescheduling.</p>'
        parts.append(part)
    none = '<p class="none">None: here each train runs as if it were alone. Choose a schedule above.</p>'
    return _views([*parts, f"<h2>Instructions</h2>{none}"])


def _holds(holds: Sequence[Instruction], view: int) -> str:
    entries = [
        _entry(
            f"hold-{number}",
            hold.start,
            [hold.train] if hold.cause.other is None else [hold.train, hold.cause.other],
            f"<time>{clock(hold.start)}</time><span><b>{escaped(hold.order)}</b> {escaped(hold.reason)}"
            f"<small>; {'enters' if hold.outside else 'leaves'} {clock(hold.end)}</small></span>",
        )
        for number, hold in enumerate(holds, 1)
    ]
    return _list(entries, view)


def _conflicts(problem: Scenario | DisplibProblem, conflicts: Sequence[Conflict], view: int) -> str:
    entries = []
    for number, c in enumerate(conflicts, 1):
        trains = c.trains if isinstance(problem, Scenario) else [train_name(int(train)) for train in c.trains]
        what = f"<b>{escaped(listed(trains))}</b>, {escaped(c.rule)}, {escaped(c.place)}"
        detail = escaped("; ".join(filter(None, [c.detail, "unavoidable" * c.unavoidable])))
        text = (
            f"<time>{clock(c.start)}</time><span><i>{number}</i> {what}<small>{detail and ': '}{detail}</small></span>"
        )
        entries.append(_entry(f"conflict-{number}", c.start, trains, text))
    return _list(entries, view)


def _entry(key: str, start: int, trains: Sequence[str], content: str) -> str:
    names = "&#10;".join(map(escaped, trains))
    data = f'data-key="{key}" data-start="{start}" data-trains="{names}"'
    return f'<li><button type="button" tabindex="-1" {data}>{content}</button>'


def _list(entries: Sequence[str], view: int) -> str:
    return "\n".join([f'<ol class="entries" data-of="{view}">', *entries, "</ol>"]) if entries else ""


def _comparison(results: Mapping[str, Result]) -> str:
    best, twins = summary.best_measures(results), summary.twins(results)
    if not best:
        return ""
    several = len(results) > 1
    rows = []
    for view, (name, result) in enumerate(results.items()):
        cells = []
        for measure, least in best.items():
            value = result.measures.get(measure)
            mark = ' class="best"' if several and value == least else ""
            cells.append("<td>" if value is None else f'<td{mark} title="{summary.figure(measure, value)}">{value}')
        same = f" <em>same schedule as {escaped(twins[name])}</em>" if name in twins else ""
        rows.append(
            f'<tr data-of="{view}"><th scope="row"><button type="button">{escaped(name)}</button>{"".join(cells)}'
            f'<td>{result.solve_seconds:.3f}<td class="words">{summary.standing(name, result)}{same}'
        )
    head = "".join(f'<th scope="col">{escaped(name)}' for name in ("minimised", *best, "seconds"))
    caption = "The best of each column is marked. " * several + "Delays, waits and makespan are in seconds."
    return (
        f'<table><caption>{caption}</caption><thead><tr>{head}<th scope="col" class="words">status</thead>'
        f"<tbody>{''.join(rows)}</tbody></table>"
    )
