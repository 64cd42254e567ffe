"""Schedules as CSV and as a spreadsheet: a row for each train and station."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from timerec.advice.advise import holds_of, orders_for
from timerec.advice.instructions import Instruction, InstructionKind
from timerec.advice.occupation import costs, paths, train_name
from timerec.advice.orders import numbered
from timerec.clock import ONE_DAY, Clock, span
from timerec.errors import InputError
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.running import Running, ready_to_leave
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery
from timerec.railway.under_way import UnderWay
from timerec.report.text import printable, width
from timerec.report.wording import comparison, service, summary
from timerec.report.wording.instructions import instruction_text, why
from timerec.report.wording.names import PartNames
from timerec.report.wording.orders import in_full

_CALLS = (
    "train", "category", "station", "planned_arrival", "planned_departure", "arrival", "departure",
    "delay", "wait", "cause", "note",
)  # fmt: skip
_OPERATIONS = ("train", "operation", "resources", "start", "end", "cost", "wait", "cause")
_SHEET_ROWS = 1_048_576
_AT_A_SIGNAL = InstructionKind.HOLD, InstructionKind.OUTSIDE


class TimeCell(int):
    """Seconds that are shown as a clock time."""


Cell = str | int | float | None


def table_csv(problem: Scenario | DisplibProblem, results: Mapping[str, Result], warnings: Sequence[str] = ()) -> bytes:
    """One table, whose first column names the schedule."""
    rows = []
    for name, result in results.items():
        notes = [*warnings, *_plan_notes(result)] if isinstance(result, Recovery) else warnings
        rows += [(name, *row) for row in _rows(problem, result, notes)]
    return csv_bytes([("schedule", *_header(problem)), *rows], summary.clock_for(problem))


def csv_bytes(rows: Iterable[Sequence[Cell]], clock: Clock = ONE_DAY) -> bytes:
    """The byte-order mark tells Excel that it is UTF-8."""
    text = io.StringIO()
    csv.writer(text).writerows([_csv_cell(cell, clock) for cell in row] for row in rows)
    return text.getvalue().encode("utf-8-sig")


def table_xlsx(
    problem: Scenario | DisplibProblem, results: Mapping[str, Result], warnings: Sequence[str] = ()
) -> bytes:
    """A sheet for each schedule, and a last one with the status and measures of all. A plan's come first."""
    try:
        from openpyxl import Workbook
    except ImportError:
        raise InputError("writing .xlsx needs openpyxl: pip install openpyxl, or write .csv") from None
    book, clock = Workbook(write_only=True), summary.clock_for(problem)
    for name, result in results.items():
        if isinstance(result, Recovery) and result.plan:
            _add_plan(book, result, clock)
        if result.found:
            title = "".join(letter if letter.isalnum() or letter in " -" else "_" for letter in name)[:28]
            _add_sheet(book, title, _header(problem), list(_rows(problem, result, warnings)), clock)
    measures, twins = list(comparison.best_measures(results)), comparison.twins(results)
    overview = [
        (
            name,
            comparison.standing(name, result),
            *map(result.measures.get, measures),
            twins.get(name),
        )
        for name, result in results.items()
    ]
    _add_sheet(book, "summary", ("schedule", "status", *measures, "same_as"), overview, clock)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _header(problem: Scenario | DisplibProblem) -> Sequence[str]:
    if not isinstance(problem, Scenario):
        return _OPERATIONS
    header: list[str] = [*_CALLS]
    if any(resource.tracks for resource in problem.resources):
        header.append("track")
    if any(train.part_of for train in problem.trains):
        header.append("id")
    return header


def _orders(recovery: Recovery) -> list[tuple[int, TimeCell, str, str]]:
    if recovery.plan is None:
        return []
    scenario = recovery.plan.scenario
    now = summary.moment(scenario) or 0
    orders = numbered(orders_for(scenario, recovery), now)
    return [(o.number, TimeCell(o.start), o.station, in_full(o, now, scenario.clock)) for o in orders]


def _plan_notes(recovery: Recovery) -> list[str]:
    orders = [f"Order {number} to {station}: {text}" for number, _, station, text in _orders(recovery)]
    return [*service.plan_lines(recovery), *orders]


def _add_plan(book: Any, recovery: Recovery, clock: Clock) -> None:
    header, *compared = service.comparison_rows(recovery)
    blank = [None] * (len(header) - 1)
    pattern = [(line, *blank) for line in [*service.pattern(recovery), ""]]
    notes = [(line, *blank) for line in ["", *service.notes(recovery), summary.headline(recovery)]]
    _add_sheet(book, "plan", ("plan", *[""] * len(blank)), [*pattern, header, *compared, *notes], clock)
    _add_sheet(book, "orders", ("no.", "from", "station", "order"), _orders(recovery), clock)


def _rows(problem: Scenario | DisplibProblem, result: Result, warnings: Sequence[str]) -> Iterable[Sequence[Cell]]:
    """An alarm or a warning comes first, as a row that has only a note."""
    if not result.found:
        return ()
    holds: dict[tuple[str, int], list[Instruction]] = defaultdict(list)
    for hold in holds_of(problem, result):
        holds[hold.train, hold.step].append(hold)
    if not isinstance(problem, Scenario):
        return _operations(problem, result, holds)
    lines = [*summary.alarm(problem, result), *warnings, summary.losses(result, problem)]
    lines += [*summary.lost_journeys(problem, result), *summary.lost_vehicles(result, problem)]
    notes = [(*[None] * (len(_CALLS) - 1), line, None, None) for line in lines if line]
    columns = [(*_CALLS, "track", "id").index(name) for name in _header(problem)]
    return [[row[column] for column in columns] for row in (*notes, *_calls(problem, result, holds))]


def _calls(
    scenario: Scenario, result: Result, holds: Mapping[tuple[str, int], list[Instruction]]
) -> Iterator[Sequence[Cell]]:
    state, schedule, clock = scenario.under_way or UnderWay(now=0), result.runs, scenario.clock
    told = PartNames(scenario)
    for train in Running(scenario).as_run(schedule).trains:
        run, planned, assumed = schedule[train.id], train.planned_times(), state.assumed.get(train.id, ())
        times, category = run.times, train.category.name or train.category.id
        for j, resource in enumerate(train.route):
            if resource.type != "station":
                continue
            moments = [TimeCell(each[i]) if i < len(each) else None for each in (planned, times) for i in (j, j + 1)]
            leaves = j + 1 < len(times)
            own = [hold for hold in holds.get((train.id, j), ()) if hold.kind in _AT_A_SIGNAL]
            wait = _wait(own, clock)
            if not own and leaves and train.can_wait(j):  # a wait that is over has no instruction
                wait = max(0, times[j + 1] - ready_to_leave(train, times, j) - train.stop_time(j)), ""
            onward = (hold for i in range(j, train.next_station(j + 1)) for hold in holds.get((train.id, i), ()))
            notes = [instruction_text(hold, clock) for hold in onward if hold not in own]
            notes += [f"{word} assumed" for word, i in (("arrival", j), ("departure", j + 1)) if i in assumed]
            delay = max(0, times[j + 1] - planned[j + 1]) if leaves else None
            track = run.tracks.get(train.call_name(j))
            words = told(wait[1]), told("; ".join(notes))
            yield told(train.id), category, resource.place, *moments, delay, wait[0], *words, track, train.id


def _operations(
    problem: DisplibProblem, result: Result, holds: Mapping[tuple[str, int], list[Instruction]]
) -> Iterator[Sequence[Cell]]:
    cost = costs(problem, result.events)
    for path in paths(problem, result.events):
        for step, (start, train, operation) in enumerate(path):
            resources = " ".join(name for name, _ in problem.trains[train][operation].resources)
            end = path[step + 1].time if step + 1 < len(path) else None
            wait = _wait(holds.get((train_name(train), step), ()), ONE_DAY)
            yield train, operation, resources, start, end, cost.get((train, operation), 0), *wait


def _wait(holds: Sequence[Instruction], clock: Clock) -> tuple[int, str]:
    """At its first station a train may wait twice: outside, and then inside."""
    causes = []
    for hold in holds:
        if hold.outside:
            causes.append(f"{span(hold.wait)} outside {why(hold)}")
        else:
            causes.append(why(hold) or instruction_text(hold, clock))
    return sum(hold.wait for hold in holds), "; then ".join(causes)


def _csv_cell(cell: Cell, clock: Clock) -> Cell:
    if isinstance(cell, TimeCell):
        dated = clock.local(cell)
        return f"{dated:%Y-%m-%d %H:%M:%S}" if dated else clock.time(cell)
    if isinstance(cell, str):
        # A spreadsheet would run such text as a formula, quoted or not.
        is_formula = cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{printable(cell)}" if is_formula else printable(cell)
    return cell


def _add_sheet(book: Any, title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]], clock: Clock) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    if len(rows) >= _SHEET_ROWS:
        raise InputError(f"{title} has {len(rows)} rows, more than a sheet holds; write .csv")
    sheet = book.create_sheet(title)
    for i, column in enumerate(zip(header, *rows, strict=True), 1):
        longest = max(width(cell) for cell in column if isinstance(cell, str))
        sheet.column_dimensions[get_column_letter(i)].width = min(max(longest, 8) + 4, 60)
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(header))}{len(rows) + 1}"

    def typed(value: Cell, bold: bool = False) -> Any:
        if isinstance(value, TimeCell) and (dated := clock.local(value)):
            cell = WriteOnlyCell(sheet, dated.replace(tzinfo=None))
            cell.number_format = "yyyy-mm-dd hh:mm:ss"
        elif isinstance(value, TimeCell):
            cell = WriteOnlyCell(sheet, value / 86400)
            cell.number_format = "[h]:mm:ss"
        elif isinstance(value, str) and value:
            cell = WriteOnlyCell(sheet, printable(value))
            cell.data_type = "s"  # or openpyxl would take "=1+1" for a formula, and "#N/A" for an error
            if bold:
                cell.font = Font(bold=True)
        else:
            return None if value == "" else value
        return cell

    sheet.append([typed(name, bold=True) for name in header])
    for row in rows:
        sheet.append([typed(value) for value in row])
