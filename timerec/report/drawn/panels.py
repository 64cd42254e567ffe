"""The parts of a page around its diagram. Each schedule is a view, and a part shows one view at a time."""

from collections.abc import Callable, Mapping, Sequence

from timerec.clock import clock, span
from timerec.railway.conflict import Conflict
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.report.drawn.drawing import Drawing, sample
from timerec.report.said import summary
from timerec.report.said.instructions import Instruction
from timerec.report.said.occupation import train_name
from timerec.report.text import count, escaped, listed

_THEN = {"hold": "; leaves {}", "outside": "; enters {}", "stand": "; goes on {}"}


def picture(drawing: Drawing) -> str:
    size = f"{drawing.width} {drawing.height}"
    return f'<svg class="diagram" viewBox="0 0 {size}" aria-hidden="true">{drawing.markup()}</svg>'


def legend(drawing: Drawing) -> str:
    return "".join(
        f'<li><svg class="diagram" width="26" height="12" aria-hidden="true">{sample(style)}</svg>{escaped(meaning)}'
        for style, meaning in drawing.legend()
    )


def notice(lines: Sequence[str], alarm: bool = False) -> str:
    role, text = ' alarm" role="alert' * alarm, " ".join(filter(None, lines))
    return f'<p class="notice{role}">{escaped(text)}</p>' if text else ""


def badge(style: str, text: str) -> str:
    return f'<p class="status {style}">{escaped(text)}</p>'


def status(result: Result, doubtful: bool = False) -> str:
    """A schedule is green only if it can be relied on."""
    if doubtful or result.stuck:
        return badge("unknown", f"Not to be relied on: {summary.headline(result)}")
    impaired = result.standstills or result.unavoidable or result.without_vehicles
    return badge("feasible" if impaired and result.found else result.status, summary.headline(result))


def late(scenario: Scenario, result: Result, view: int) -> str:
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
    entries += [
        _entry(
            "",
            r.arrival,
            [r.train],
            f"<time>{clock(r.arrival)}</time><span><b>{escaped(r.train)}</b> is late at {count(r.stops, 'stop')}, by"
            f" <b>{span(r.worst)}</b> at {escaped(r.place)}"
            f"<small>; back on time at {escaped(r.on_time_at)}</small></span>",
        )
        for r in summary.recovering_trains(scenario, result)
    ]
    none = f'<p class="none">{"No train is late." if result.found else "None."}</p>'
    if result.standstills:
        none = f'<p class="remark">No arrival can be given for {count(len(result.standstills), "train")}.</p>'
    rows = none * bool(result.standstills or not entries) + _list(entries, view)
    return f"<h2>Late trains <span>{len(entries)}</span></h2>{rows}"


def instructions(
    problem: Scenario | DisplibProblem,
    result: Result,
    holds: Sequence[Instruction],
    view: int,
    news: Mapping[Instruction, tuple[str, str]] | None = None,
    heading: str = "",
) -> str:
    """`news` has a word and more markup for each instruction that stands out; one that is not in `holds` is lifted."""
    news = news or {}
    part = f"<h2>Instructions <span>{len(holds)}</span>{heading}</h2>" if result.found else "<h2>No schedule</h2>"
    part += "".join(f'<p class="remark">{escaped(remark)}</p>' for remark in summary.remarks(result))
    if result.unavoidable:
        part += f'<p class="remark">No decision can still prevent:</p>{conflicts(problem, result.unavoidable, view)}'
    if not result.found:
        return part + '<p class="none">The diagram shows the trains before rescheduling.</p>'
    keys = {hold: f"hold-{number}" for number, hold in enumerate(holds, 1)}
    shown = sorted({**keys, **news}, key=lambda hold: hold.start) if news else holds
    entries = [_hold(hold, keys.get(hold, ""), *news.get(hold, ("", ""))) for hold in shown]
    return part + (_list(entries, view) or '<p class="none">No train is held.</p>')


def _hold(hold: Instruction, key: str, word: str, more: str) -> str:
    tag = word and f'<mark class="{word}">{word}</mark> '
    then = _THEN.get(hold.kind, "").format(clock(hold.end)) if hold.reason else ""  # or else the order says it
    text = (
        f"<time>{clock(hold.start)}</time><span>{tag}<b>{escaped(hold.order)}</b> {escaped(hold.reason)}"
        f"<small>{then}</small></span>"
    )
    trains = [hold.train] if hold.cause.other is None else [hold.train, hold.cause.other]
    return _entry(key, hold.start, trains, text) + more


def conflicts(problem: Scenario | DisplibProblem, found: Sequence[Conflict], view: int) -> str:
    entries = []
    for number, c in enumerate(found, 1):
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


def comparison(results: Mapping[str, Result], reading: Callable[[str, int], str] | None = None) -> str:
    """With a `reading`, the measures are written in its way, and not in seconds."""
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
            if value is None:
                cells.append("<td>")
            else:
                text = reading(measure, value) if reading else value
                cells.append(f'<td{mark} title="{summary.figure(measure, value)}">{text}')
        same = f" <em>same schedule as {escaped(twins[name])}</em>" if name in twins else ""
        rows.append(
            f'<tr data-of="{view}"><th scope="row"><button type="button">{escaped(name)}</button>{"".join(cells)}'
            f'<td>{result.solve_seconds:.3f}<td class="words">{summary.standing(name, result)}{same}'
        )
    head = "".join(f'<th scope="col">{escaped(name)}' for name in ("minimised", *best, "seconds"))
    caption = "The best of each column is marked. " * several + "Delays, waits and makespan are in seconds." * (
        not reading
    )
    return (
        f'<table><caption>{caption}</caption><thead><tr>{head}<th scope="col" class="words">status</thead>'
        f"<tbody>{''.join(rows)}</tbody></table>"
    )
