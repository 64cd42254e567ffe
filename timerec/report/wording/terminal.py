"""What `solve`, `recover`, `check` and `compare` print."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

from timerec.advice.advise import holds_of, orders_for
from timerec.advice.instructions import Instruction
from timerec.advice.orders import Order, numbered
from timerec.clock import ONE_DAY, Clock, span
from timerec.railway.conflict import Conflict, Verdict
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery
from timerec.report.text import count, printable, table
from timerec.report.wording import comparison, lateness, service, summary
from timerec.report.wording.instructions import beside_orders, instruction_text
from timerec.report.wording.names import PartNames
from timerec.report.wording.orders import in_full

_SCREEN = 25
"""From this many lines on, the first may have scrolled out of sight."""
_LONGEST_WAITS = 10


def result_text(
    problem: Scenario | DisplibProblem,
    result: Result,
    notes: Sequence[str] = (),
    orders: Sequence[Order] | None = None,
    point_to_recover: bool = False,
) -> str:
    """Any alarm, the late trains, the orders, and then how good the schedule is. A live loop has its own `orders`."""
    about, held = _about(problem, result), holds_of(problem, result)
    if lost := summary.losses(result, problem):
        about[0] += f"; {lost}"
    parts = [summary.alarm(problem, result), list(map(PartNames(problem), notes)), about]
    if result.found and isinstance(problem, Scenario):
        parts += [*_late(problem, result), _orders(problem, result, held, orders)]
    elif result.found:
        parts.append(_waits(held))
    search = f"search {result.search}, {result.solve_seconds:.3f} s"
    parts.append(_unavoidable(problem, result))
    parts.append([f"{summary.headline(result, problem)} ({search})", *summary.remarks(result, problem)])
    if isinstance(problem, Scenario):
        parts += [_measures(result.measures, problem.clock), service.pointer(problem, held) if point_to_recover else []]
    return _paragraphs(parts)


def recovery_text(scenario: Scenario, recovery: Recovery, last: Sequence[str] = ()) -> str:
    """The pattern, the comparison, the buses and the status, and then what the stations need."""
    if recovery.plan is None:
        return result_text(scenario, recovery)
    changes = service.revision(scenario, recovery.plan.scenario)
    scenario, headline = recovery.plan.scenario, summary.headline(recovery)
    parts = [
        summary.alarm(scenario, recovery),
        _about(scenario, recovery),
        service.pattern(recovery) + changes,
        table(service.comparison_rows(recovery), right=range(1, 6)),
        service.notes(recovery),
        [f"{headline} ({recovery.solve_seconds:.3f} s)", *summary.remarks(recovery, scenario)],
        _orders(scenario, recovery, holds_of(scenario, recovery)),
        *_late(scenario, recovery),
        _unavoidable(scenario, recovery),
    ]
    return "\n\n".join(filter(None, [_paragraphs(parts, reminder=headline), _paragraphs([last])]))


def _about(problem: Scenario | DisplibProblem, result: Result) -> list[str]:
    about, moment = f"{problem.name}: {summary.trains(problem)}", summary.moment(problem)
    if moment is not None:
        about += f", at {summary.clock_for(problem).time(moment)}"
    return [about, *summary.assumptions(problem)] if result.found and isinstance(problem, Scenario) else [about]


def _orders(
    scenario: Scenario, result: Result, held: Sequence[Instruction], orders: Sequence[Order] | None = None
) -> list[str]:
    now = summary.moment(scenario) or 0
    orders = numbered(orders_for(scenario, result, held), now) if orders is None else orders
    beside = map(PartNames(scenario), beside_orders(held, now, scenario.clock))
    return [*order_lines(orders, now, scenario.clock), *beside]


def _unavoidable(problem: Scenario | DisplibProblem, result: Result) -> list[str]:
    if not result.unavoidable:
        return []
    heading = f"{count(len(result.unavoidable), 'conflict')} that no decision can still prevent:"
    return [heading, *_conflicts(result.unavoidable, problem)]


def _late(scenario: Scenario, result: Result) -> Iterator[list[str]]:
    late, recovering = lateness.late_trains(scenario, result), lateness.recovering_trains(scenario, result)
    told = PartNames(scenario)
    if late:
        now, spoken = summary.moment(scenario) or 0, scenario.clock.spoken
        rows = [(told(r.train), r.place, spoken(r.arrival, now), spoken(r.planned, now), span(r.delay)) for r in late]
        yield table([("late train", "reaches", "at", "instead of", "late by"), *rows], right=(2, 3))
    if recovering:
        rows = [(told(r.train), count(r.stops, "stop"), span(r.worst), r.place, r.on_time_at) for r in recovering]
        yield table([("late on the way", "at", "by up to", "worst at", "back on time at"), *rows])
    if not (late or recovering or result.standstills):
        yield [lateness.none_late(scenario, result)]


def verdict_text(problem: Scenario | DisplibProblem, verdict: Verdict) -> str:
    """Each conflict once, with its rule, trains, place and time; then the measures."""
    conflicts, clock = verdict.conflicts, summary.clock_for(problem)
    pairs = {pair for conflict in conflicts for pair in combinations(sorted(conflict.trains), 2)}
    status = f"{problem.name}: {count(len(conflicts), 'conflict') if conflicts else 'no conflicts'}"
    status += f", involving {count(len(pairs), 'pair')} of trains" if pairs else ""
    parts = [status], _conflicts(conflicts, problem), _measures(verdict.measures, clock), summary.lost_journeys(problem)
    return _paragraphs(parts, reminder=status)


def comparison_text(scenario: Scenario, results: Mapping[str, Result]) -> str:
    """Each schedule against every measure, as in the paper's Table 2."""
    best, twins = comparison.best_measures(results), comparison.twins(results)
    rows = _comparison_header(list(best))
    for name, result in results.items():
        cells = []
        for measure in best:
            value = result.measures.get(measure)
            mark = "*" if comparison.is_best(measure, result, results) else " "
            cells.append("- " if value is None else f"{value}{mark}")
        status = comparison.standing(name, result)
        if name in twins:
            status += f"; same schedule as {twins[name]}"
        rows.append([name, *cells, f"{result.solve_seconds:.3f}", status])
    different = sum(result.found for result in results.values()) - len(twins)
    about = f"{scenario.name}: {summary.trains(scenario)}, {count(different, 'different schedule')}"
    losses = dict.fromkeys(summary.losses(result, scenario) for result in results.values())
    heading = "; ".join(filter(None, [about, *losses]))
    lines = [line for line in table(rows, right=range(1, len(best) + 2)) if line]
    key = ["* the best in its column. Delays, waits and makespan are in seconds."] if best else []
    remarks = dict.fromkeys(line for result in results.values() for line in summary.remarks(result, scenario))
    alarm = dict.fromkeys(line for result in results.values() for line in summary.alarm(scenario, result))
    return _paragraphs([list(alarm), [heading], lines, key, list(remarks)])


def _comparison_header(measures: Sequence[str]) -> list[list[str]]:
    """Three rows, with the words of each measure's name one above the other."""
    columns = [["", "", "minimised"]]
    for measure in measures:
        words = ["", "", *measure.split("-")][-3:]
        columns.append([f"{word} " for word in words])
    columns += [["", "", "seconds"], ["", "", "status"]]
    return [list(row) for row in zip(*columns, strict=True)]


def _paragraphs(parts: Iterable[Sequence[str]], reminder: str = "") -> str:
    text = "\n\n".join("\n".join(map(printable, lines)) for lines in parts if lines)
    return f"{text}\n\n{printable(reminder)}" if reminder and text.count("\n") > _SCREEN else text


def _measures(measures: Mapping[str, int], clock: Clock) -> list[str]:
    rows = [("objective" if name == "displib" else name, value) for name, value in measures.items()]
    digits = max((len(str(value)) for _, value in rows), default=0)
    return table([(name, " " * (digits - len(str(v))) + summary.figure(name, v, clock)) for name, v in rows])


def order_lines(orders: Sequence[Order], now: int, clock: Clock) -> list[str]:
    rows = [(str(o.number), clock.spoken(o.start, now), o.station, in_full(o, now, clock)) for o in orders]
    return table([("no.", "from", "station", "order"), *rows], right=(0, 1)) if rows else ["No orders."]


def _holds(holds: Sequence[Instruction]) -> list[str]:
    if not holds:
        return ["No train is held."]
    rows = [(ONE_DAY.time(hold.start), ONE_DAY.time(hold.end), instruction_text(hold, ONE_DAY)) for hold in holds]
    return table([("from", "until", "instruction"), *rows], right=(0, 1))


def _waits(holds: Sequence[Instruction]) -> list[str]:
    """DISPLIB's schedules are for programs, so a person is shown only the waits that matter most."""
    if len(holds) <= _LONGEST_WAITS:
        return _holds(holds)
    longest = sorted(holds, key=lambda hold: -hold.wait)[:_LONGEST_WAITS]
    heading = f"{len(holds)} waits, {span(sum(hold.wait for hold in holds))} in all. The longest:"
    return [heading, *_holds(sorted(longest, key=lambda hold: hold.start))]


def _conflicts(conflicts: Sequence[Conflict], problem: Scenario | DisplibProblem) -> list[str]:
    """Numbered as the marks in the diagram are."""
    rows, clock, told = [], summary.clock_for(problem), PartNames(problem)
    for number, c in enumerate(conflicts, 1):
        rule = f"{c.rule} (unavoidable)" if c.unavoidable else c.rule
        rows.append((str(number), summary.when(c, clock), rule, told(", ".join(c.trains)), c.place, told(c.detail)))
    return table([("", "time", "rule", "trains", "place", ""), *rows], right=(0,)) if rows else []
