"""The dispatcher's page: one HTML file that needs no network."""

from base64 import b64encode
from collections.abc import Iterable, Mapping, Sequence
from hashlib import sha256
from string import Template

from timerec.clock import clock, span
from timerec.railway.conflict import Conflict
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.traffic import is_real
from timerec.railway.verify import earliest_events, verify
from timerec.report.drawn.diagram import Layer, draw
from timerec.report.drawn.drawing import AXIS, TICKS, sample
from timerec.report.said import summary
from timerec.report.said.instructions import Instruction
from timerec.report.said.occupation import train_name
from timerec.report.text import asset, count, escaped, listed

_SCRIPTS = "viewport.js", "desk.js"
_THEN = {"hold": "; leaves {}", "outside": "; enters {}", "stand": "; goes on {}"}


def page_html(
    problem: Scenario | DisplibProblem,
    results: Mapping[str, Result],
    *,
    refresh: int | None = None,
    warnings: Sequence[str] = (),
    notice: str = "",
) -> str:
    """The results side by side, each with its diagram and instructions, and the conflicts before them.

    With `refresh`, the page reloads itself every so many seconds. The `warnings` and the `notice` stand at the top.
    """
    before = _before(problem)
    opening = next((view for view, name in enumerate(results) if name == "total-delay"), 0)
    layers = [
        Layer(result.times, result.events, summary.holds(problem, result), result.unavoidable)
        if result.found
        else before
        for result in results.values()
    ]
    now = problem.under_way.now if isinstance(problem, Scenario) and problem.under_way else None
    drawing = draw(problem, [*layers, before])
    alarm = dict.fromkeys(line for result in results.values() for line in summary.alarm(problem, result))
    notes = [notice, *summary.assumptions(problem)] if isinstance(problem, Scenario) else [notice]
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
        notice=_notice([*alarm, *warnings], alarm=True) + _notice(notes),
        late=_late(problem, list(results.values())) if isinstance(problem, Scenario) else "",
        options=_options(results),
        statuses=_statuses(results, before, bool(warnings)),
        size=f"{drawing.width} {drawing.height}",
        diagram=drawing.markup(),
        legend="".join(_legend_entry(*entry) for entry in drawing.legend()),
        instructions=_instructions(problem, list(results.values()), layers),
        conflict_count=len(before.conflicts),
        conflicts=_conflicts(problem, before.conflicts, len(results)) or '<p class="none">None.</p>',
        comparison=_comparison(results) if isinstance(problem, Scenario) else "",
        rows=len(results) + 2 if isinstance(problem, Scenario) else 0,
    )


def _before(problem: Scenario | DisplibProblem) -> Layer:
    """Every train as if it were alone."""
    if isinstance(problem, Scenario):
        times = Running(problem).unhindered()
        return Layer(times, (), conflicts=[c for c in verify(problem, times).conflicts if is_real(c, problem)])
    events = earliest_events(problem)
    return Layer({}, events, conflicts=verify(problem, events).conflicts)


def _notice(lines: Sequence[str], alarm: bool = False) -> str:
    role, text = ' alarm" role="alert' * alarm, " ".join(filter(None, lines))
    return f'<p class="notice{role}">{escaped(text)}</p>' if text else ""


def _late(scenario: Scenario, results: Sequence[Result]) -> str:
    parts = []
    for view, result in enumerate(results):
        entries = [
            _entry(
                "",
                late.arrival,
                [late.train],
                f"<time>{clock(late.arrival)}</time><span><b>{escaped(late.train)}</b> reaches {escaped(late.place)}"
                f" <b>{span(late.delay)}</b> late<small>; planned {clock(late.planned)}</small></span>",
            )
            for late in summary.late_trains(scenario, result)
        ]
        none = f'<p class="none">{"No train is late." if result.found and not result.standstills else "None."}</p>'
        parts.append(f"<h2>Late trains <span>{len(entries)}</span></h2>{_list(entries, view) or none}")
    before = '<h2>Late trains</h2><p class="none">Choose a schedule above.</p>'
    return f'<section id="late" aria-label="Late trains">{_views([*parts, before])}</section>'


def _views(parts: Iterable[str]) -> str:
    return "\n".join(f'<div data-view="{i}"{" hidden" if i else ""}>{part}</div>' for i, part in enumerate(parts))


def _options(results: Mapping[str, Result]) -> str:
    twins = summary.twins(results)
    labels = [name + (f" (same as {twins[name]})" if name in twins else "") for name in results]
    options = [*zip((f"schedule {name}" for name in results), labels, strict=True), ("before", "before rescheduling")]
    return "".join(f'<option value="{escaped(value)}">{escaped(label)}</option>' for value, label in options)


def _statuses(results: Mapping[str, Result], before: Layer, doubtful: bool) -> str:
    """A schedule is green only if it can be relied on."""
    styles = ["unknown" if doubtful or r.stuck else "feasible" if r.standstills else r.status for r in results.values()]
    headlines = (escaped(summary.headline(result)) for result in results.values())
    parts = [f'<p class="status {style}">{text}</p>' for style, text in zip(styles, headlines, strict=True)]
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
            f"<small>{_THEN.get(hold.kind, '').format(clock(hold.end))}</small></span>",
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
