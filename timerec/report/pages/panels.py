"""The parts of a page around its diagram. Each schedule is a view, and a part shows one view at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from timerec.advice.instructions import Instruction
from timerec.advice.occupation import train_name
from timerec.advice.orders import Order
from timerec.clock import ONE_DAY, Clock, span
from timerec.railway.conflict import Conflict
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery
from timerec.report.pages.drawing import Drawing, sample
from timerec.report.text import count, escaped, listed
from timerec.report.wording import comparison, lateness, service, summary
from timerec.report.wording.instructions import beside_orders, what_to_do, why
from timerec.report.wording.names import PartNames
from timerec.report.wording.orders import command, first_cause, sentence


class News(NamedTuple):
    """An order that stands out, as it is new, changed or lifted."""

    kind: str
    order: Order
    button: str = ""
    """The markup of its OK."""
    tried: bool = False
    """Whether that is only so in a trial."""


def picture(drawing: Drawing) -> str:
    size = f"{drawing.width} {drawing.height}"
    return f'<svg class="diagram" viewBox="0 0 {size}" aria-hidden="true">{drawing.markup()}</svg>'


def legend(drawing: Drawing) -> str:
    return "".join(
        f'<li><svg class="diagram" width="26" height="12" aria-hidden="true">{sample(style)}</svg>{escaped(meaning)}'
        for style, meaning in drawing.legend()
    )


def notice(lines: Sequence[str], alarm: bool = False) -> str:
    text = " ".join(filter(None, lines))
    attributes = 'class="notice alarm" role="alert"' if alarm else 'class="notice"'
    return f"<p {attributes}>{escaped(text)}</p>" if text else ""


def rows(cells: Sequence[Sequence[str]]) -> str:
    """A table of text. The first row is its header, unless that is blank."""
    head = "".join(f'<th scope="col">{escaped(name)}' for name in cells[0] if name)
    body = "\n".join("<tr>" + "".join(f"<td>{escaped(cell)}" for cell in row) for row in cells[1:])
    return f"<table><thead><tr>{head}</thead><tbody>{body}</tbody></table>" if body else '<p class="none">None.</p>'


def plan(recovery: Recovery) -> str:
    """The pattern and the buses, beside the comparison. Empty if there is no plan."""
    if recovery.plan is None:
        return ""
    first, *others = map(escaped, [*service.pattern(recovery), *service.notes(recovery)])
    words = f"<p><b>{first}</b>" + "".join(f"<p>{line}" for line in others)
    table = rows([("plan", *cells[1:]) if not cells[0] else cells for cells in service.comparison_rows(recovery)])
    return f'<section class="plan" aria-label="Service plan"><div>{words}</div><div>{table}</div></section>'


def badge(style: str, text: str) -> str:
    return f'<p class="status {style}">{escaped(text)}</p>'


def status(result: Result, doubtful: bool = False, problem: Scenario | DisplibProblem | None = None) -> str:
    """A schedule is green only if it can be relied on."""
    if doubtful or result.stuck:
        return badge("unknown", f"Not to be relied on: {summary.headline(result, problem)}")
    impaired = result.standstills or result.unavoidable or result.without_vehicles
    return badge("feasible" if impaired and result.found else result.status, summary.headline(result, problem))


def late(scenario: Scenario, result: Result, view: int) -> str:
    now, spoken, number_of = summary.moment(scenario) or 0, scenario.clock.spoken, PartNames(scenario).number
    entries = [
        _entry(
            "",
            late.arrival,
            [late.train],
            f"<time>{spoken(late.arrival, now)}</time><span><b>{escaped(number_of(late.train))}</b> reaches"
            f" {escaped(late.place)} <b>{span(late.delay)}</b> late"
            f"<small>; planned {spoken(late.planned, now)}</small></span>",
        )
        for late in lateness.late_trains(scenario, result)
    ]
    at_the_end = result.measures.get("late-trains", len(entries))
    earlier = at_the_end - len(entries)
    recovering = lateness.recovering_trains(scenario, result)
    entries += [
        _entry(
            "",
            r.arrival,
            [r.train],
            f"<time>{spoken(r.arrival, now)}</time><span><b>{escaped(number_of(r.train))}</b> is late at"
            f" {count(r.stops, 'stop')}, by <b>{span(r.worst)}</b> at {escaped(r.place)}"
            f"<small>; back on time at {escaped(r.on_time_at)}</small></span>",
        )
        for r in recovering
    ]
    none = f'<p class="none">{lateness.none_late(scenario, result) if result.found else "None."}</p>'
    if result.standstills:
        none = f'<p class="remark">No arrival can be given for {count(len(result.standstills), "train")}.</p>'
    elif entries:
        none = ""
    if earlier and (entries or result.standstills):
        none += f'<p class="none">Not listed: {count(earlier, "train")} that ended late earlier.</p>'
    on_the_way = f" <small>and {len(recovering)} only on the way</small>" if recovering else ""
    return f"<h2>Late trains <span>{at_the_end}</span>{on_the_way}</h2>{none}{_list(entries, view)}"


def orders(
    scenario: Scenario,
    result: Result,
    given: Sequence[Order],
    holds: Sequence[Instruction],
    view: int,
    news: Sequence[News] = (),
    heading: str = "",
) -> str:
    """The orders that are `given`, and the `news`, which may also be of orders that are lifted or past."""
    now, marked = summary.moment(scenario) or 0, {each.order.number for each in news}
    shown = [*news, *(News("", order) for order in given if order.number not in marked)]
    shown.sort(key=lambda each: (each.order.start, each.order.number))
    entries = [_order(each, now, scenario.clock) for each in shown]
    others = {"lifted": sum(each.kind == "lifted" for each in news), "past": sum(_is_past(each, now) for each in news)}
    if more := ", ".join(f"{number} {what}" for what, number in others.items() if number):
        heading = f" <small>and {more}</small>{heading}"
    lines = map(PartNames(scenario), beside_orders(holds, now, scenario.clock))
    beside = "".join(f'<p class="none">{escaped(line)}</p>' for line in lines)
    listing = (_list(entries, view) or '<p class="none">No orders.</p>') + beside
    part = _advice(scenario, result, f"Orders <span>{len(given)}</span>{heading}", listing, view)
    if news and not result.found:  # a trial has no schedule, and orders in force still wait for their OK
        part += _list([_order(each, now, scenario.clock) for each in news], view)
    return part


def waits(problem: DisplibProblem, result: Result, holds: Sequence[Instruction], view: int) -> str:
    """A DISPLIB problem has no stations to give orders to."""
    entries = [
        _entry(
            hold.key,
            hold.start,
            list(filter(None, [hold.train, hold.other])),
            f"<time>{ONE_DAY.time(hold.start)}</time>"
            f"<span><b>{escaped(what_to_do(hold, ONE_DAY))}</b> {escaped(why(hold))}</span>",
        )
        for hold in holds
    ]
    listing = _list(entries, view) or '<p class="none">No train is held.</p>'
    return _advice(problem, result, f"Waits <span>{len(holds)}</span>", listing, view)


def _advice(problem: Scenario | DisplibProblem, result: Result, heading: str, listing: str, view: int) -> str:
    part = f"<h2>{heading if result.found else 'No schedule'}</h2>"
    part += "".join(f'<p class="remark">{escaped(remark)}</p>' for remark in summary.remarks(result, problem))
    if result.unavoidable:
        part += f'<p class="remark">No decision can still prevent:</p>{conflicts(problem, result.unavoidable, view)}'
    return part + (listing if result.found else '<p class="none">The diagram shows the trains before rescheduling.</p>')


def _is_past(news: News, now: int) -> bool:
    return news.kind in ("new", "changed") and news.order.until < now


def _order(news: News, now: int, clock: Clock) -> str:
    order = news.order
    to = f"<strong>{order.number}</strong> {escaped(order.station)}, {clock.spoken(order.start, now)}"
    if news.tried:
        to += f' <mark class="{news.kind} tried">trial: {news.kind}</mark>'
    elif news.kind:
        to += f' <mark class="{news.kind}">{news.kind}</mark>'
    if _is_past(news, now):
        to += " <i>its time has passed</i>"
    what = command(order, now, clock)
    said = f"<b>{escaped(what)}</b>{escaped(sentence(order, now, clock).removeprefix(what))}"
    first = first_cause(order, now, clock)
    aside = f" <small>({escaped(first)})</small>" if first else ""
    text = f'<span><span class="to">{to}</span> <span class="said">{said}</span>{aside}</span>'
    return _entry(order.mark, order.start, order.trains, text) + news.button


def conflicts(problem: Scenario | DisplibProblem, found: Sequence[Conflict], view: int) -> str:
    entries, clock, told = [], summary.clock_for(problem), PartNames(problem)
    for number, c in enumerate(found, 1):
        trains = c.trains if isinstance(problem, Scenario) else [train_name(int(train)) for train in c.trains]
        what = f"<b>{escaped(told(listed(trains)))}</b>, {escaped(c.rule)}, {escaped(c.place)}"
        details = "; ".join(filter(None, [told(c.detail), "unavoidable" if c.unavoidable else ""]))
        small = f": {escaped(details)}" if details else ""
        text = f"<time>{clock.time(c.start)}</time><span><i>{number}</i> {what}<small>{small}</small></span>"
        entries.append(_entry(f"conflict-{number}", c.start, trains, text))
    return _list(entries, view)


def _entry(key: str, start: int, trains: Sequence[str], content: str) -> str:
    names = "&#10;".join(map(escaped, trains))
    data = f'data-key="{key}" data-start="{start}" data-trains="{names}"'
    return f'<li><button type="button" tabindex="-1" {data}>{content}</button>'


def _list(entries: Sequence[str], view: int) -> str:
    return "\n".join([f'<ol class="entries" data-of="{view}">', *entries, "</ol>"]) if entries else ""


def comparison_table(
    results: Mapping[str, Result], clock: Clock, reading: Callable[[str, int, Clock], str] | None = None
) -> str:
    """With a `reading`, the measures are written in its way, and not in seconds."""
    best, twins = comparison.best_measures(results), comparison.twins(results)
    if not best:
        return ""
    several, lost = len(results) > 1, comparison.common_losses(results)
    rows = []
    for view, (name, result) in enumerate(results.items()):
        cells = []
        for measure in best:
            value = result.measures.get(measure)
            mark = ' class="best"' if several and comparison.is_best(measure, result, results) else ""
            if value is None:
                cells.append("<td>")
            else:
                text = reading(measure, value, clock) if reading else value
                cells.append(f'<td{mark} title="{summary.figure(measure, value, clock)}">{text}')
        same = f" <em>same schedule as {escaped(twins[name])}</em>" if name in twins else ""
        words = comparison.standing(name, result, with_losses=not lost)
        rows.append(
            f'<tr data-of="{view}"><th scope="row"><button type="button">{escaped(name)}</button>{"".join(cells)}'
            f'<td>{result.solve_seconds:.3f}<td class="words">{words}{same}'
        )
    head = "".join(f'<th scope="col">{escaped(name)}' for name in ("minimised", *best, "seconds"))
    caption = "The best of each column is marked. " if several else ""
    if lost:
        caption += f"In each schedule: {lost}. The figures are for the other trains. "
    if not reading:
        caption += "Delays, waits and makespan are in seconds."
    return (
        f'<table><caption>{caption}</caption><thead><tr>{head}<th scope="col" class="words">status</thead>'
        f"<tbody>{''.join(rows)}</tbody></table>"
    )
