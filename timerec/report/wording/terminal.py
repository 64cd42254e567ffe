"""What `solve`, `check` and `compare` print."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

from timerec.advice.advise import holds_of, orders_for
from timerec.advice.instructions import Instruction
from timerec.advice.orders import Order, numbered
from timerec.clock import clock, span, spoken
from timerec.railway.conflict import Conflict, Verdict
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.report.text import count, printable, table
from timerec.report.wording import summary

_SCREEN = 25
"""From this many lines on, the first may have scrolled out of sight."""
_LONGEST_WAITS = 10


def result_text(
    problem: Scenario | DisplibProblem, result: Result, notes: Sequence[str] = (), orders: Sequence[Order] | None = None
) -> str:
    """Any alarm, the late trains, the orders, and then how good the schedule is. A live loop has its own `orders`."""
    now, lost = summary.moment(problem), summary.losses(result)
    about = f"{problem.name}: {count(len(problem.trains), 'train')}" + ("" if now is None else f", at {clock(now)}")
    about += f"; {lost}" * bool(lost)
    parts = [summary.alarm(problem, result), notes, [about]]
    if result.found and isinstance(problem, Scenario):
        parts[-1] = [about, *summary.assumptions(problem)]
        held = holds_of(problem, result)
        orders = numbered(orders_for(problem, result, held), now or 0) if orders is None else orders
        parts += [*_late(problem, result), order_lines(orders, now or 0) + summary.beside_orders(held, now or 0)]
    elif result.found:
        parts.append(_waits(holds_of(problem, result)))
    if result.unavoidable:
        heading = f"{count(len(result.unavoidable), 'conflict')} that no decision can still prevent:"
        parts.append([heading, *_conflicts(result.unavoidable)])
    search = f"search {result.search}, {result.solve_seconds:.3f} s"
    parts.append([f"{summary.headline(result)} ({search})", *summary.remarks(result)])
    return _paragraphs([*parts, _measures(result.measures) if isinstance(problem, Scenario) else []])


def _late(scenario: Scenario, result: Result) -> Iterator[list[str]]:
    late, recovering = summary.late_trains(scenario, result), summary.recovering_trains(scenario, result)
    if late:
        now = summary.moment(scenario) or 0
        rows = [(r.train, r.place, spoken(r.arrival, now), spoken(r.planned, now), span(r.delay)) for r in late]
        yield table([("late train", "reaches", "at", "instead of", "late by"), *rows], right=(2, 3))
    if recovering:
        rows = [(r.train, count(r.stops, "stop"), span(r.worst), r.place, r.on_time_at) for r in recovering]
        yield table([("late on the way", "at", "by up to", "worst at", "back on time at"), *rows])
    if not (late or recovering or result.standstills):
        yield [summary.none_late(scenario, result)]


def verdict_text(problem: Scenario | DisplibProblem, verdict: Verdict) -> str:
    """Each conflict once, with its rule, trains, place and time; then the measures."""
    conflicts = verdict.conflicts
    pairs = {pair for conflict in conflicts for pair in combinations(sorted(conflict.trains), 2)}
    status = f"{problem.name}: {count(len(conflicts), 'conflict') if conflicts else 'no conflicts'}"
    status += f", involving {count(len(pairs), 'pair')} of trains" if pairs else ""
    return _paragraphs([[status], _conflicts(conflicts), _measures(verdict.measures)], reminder=status)


def comparison_text(scenario: Scenario, results: Mapping[str, Result]) -> str:
    """Each schedule against every measure, as in the paper's Table 2."""
    best, twins = summary.best_measures(results), summary.twins(results)
    words = [["", "", *measure.split("-")][-3:] for measure in best]
    edges = [("", "", ""), ("", "", ""), ("minimised", "seconds", "status")]
    rows = [[first, *(f"{word[i]} " for word in words), *last] for i, (first, *last) in enumerate(edges)]
    for name, result in results.items():
        values = [result.measures.get(measure) for measure in best]
        cells = [
            "- " if value is None else f"{value}{'*' if value == least else ' '}"
            for value, least in zip(values, best.values(), strict=True)
        ]
        status = summary.standing(name, result) + (f"; same schedule as {twins[name]}" if name in twins else "")
        rows.append([name, *cells, f"{result.solve_seconds:.3f}", status])
    different = sum(result.found for result in results.values()) - len(twins)
    heading = f"{scenario.name}: {count(len(scenario.trains), 'train')}, {count(different, 'different schedule')}"
    heading += "".join(f"; {lost}" for lost in dict.fromkeys(map(summary.losses, results.values())) if lost)
    lines = [line for line in table(rows, right=range(1, len(best) + 2)) if line]
    key = ["* the best in its column. Delays, waits and makespan are in seconds."] if best else []
    remarks = dict.fromkeys(line for result in results.values() for line in summary.remarks(result))
    alarm = dict.fromkeys(line for result in results.values() for line in summary.alarm(scenario, result))
    return _paragraphs([list(alarm), [heading], lines, key, list(remarks)])


def _paragraphs(parts: Iterable[Sequence[str]], reminder: str = "") -> str:
    text = "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)
    return f"{text}\n\n{printable(reminder)}" if reminder and text.count("\n") > _SCREEN else text


def _measures(measures: Mapping[str, int]) -> list[str]:
    rows = [("objective" if name == "displib" else name, value) for name, value in measures.items()]
    digits = max((len(str(value)) for _, value in rows), default=0)
    return table([(name, " " * (digits - len(str(value))) + summary.figure(name, value)) for name, value in rows])


def order_lines(orders: Sequence[Order], now: int) -> list[str]:
    rows = [(str(order.number), spoken(order.start, now), order.station, order.in_full(now)) for order in orders]
    return table([("no.", "from", "station", "order"), *rows], right=(0, 1)) if rows else ["No orders."]


def _holds(holds: Sequence[Instruction]) -> list[str]:
    if not holds:
        return ["No train is held."]
    rows = [(clock(hold.start), clock(hold.end), str(hold)) for hold in holds]
    return table([("from", "until", "instruction"), *rows], right=(0, 1))


def _waits(holds: Sequence[Instruction]) -> list[str]:
    """DISPLIB's schedules are for programs, so a person is shown only the waits that matter most."""
    if len(holds) <= _LONGEST_WAITS:
        return _holds(holds)
    longest = sorted(holds, key=lambda hold: -hold.wait)[:_LONGEST_WAITS]
    heading = f"{len(holds)} waits, {span(sum(hold.wait for hold in holds))} in all. The longest:"
    return [heading, *_holds(sorted(longest, key=lambda hold: hold.start))]


def _conflicts(conflicts: Sequence[Conflict]) -> list[str]:
    """Numbered as the marks in the diagram are."""
    rows = [
        (
            str(number),
            summary.when(c),
            c.rule + " (unavoidable)" * c.unavoidable,
            ", ".join(c.trains),
            c.place,
            c.detail,
        )
        for number, c in enumerate(conflicts, 1)
    ]
    return table([("", "time", "rule", "trains", "place", ""), *rows], right=(0,)) if rows else []
