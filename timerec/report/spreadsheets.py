"""Schedules as CSV and as a spreadsheet: a row for each train and station."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from timerec.advice.advise import orders_for
from timerec.advice.orders import numbered
from timerec.clock import ONE_DAY, Clock
from timerec.errors import InputError
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery
from timerec.report.calls import Cell, Row, TimeCell, columns_of, rows_of
from timerec.report.text import listed, printable, width
from timerec.report.wording import comparison, service, summary
from timerec.report.wording.names import PartNames
from timerec.report.wording.orders import in_full

_SHEET_ROWS = 1_048_576


def table_csv(problem: Scenario | DisplibProblem, results: Mapping[str, Result], warnings: Sequence[str] = ()) -> bytes:
    """One table, whose first column names the schedule."""
    rows = []
    for name, result in results.items():
        notes = [*warnings, *_plan_notes(result)] if isinstance(result, Recovery) else warnings
        rows += [(name, *row) for row in _rows(problem, result, notes)]
    return csv_bytes([("schedule", *columns_of(problem)), *rows], summary.clock_for(problem))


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
            _add_sheet(book, title, columns_of(problem), _rows(problem, result, warnings), clock)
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


def _rows(problem: Scenario | DisplibProblem, result: Result, warnings: Sequence[str]) -> list[Sequence[Cell]]:
    """An alarm or a warning comes first, as a row that has only a note."""
    notes: list[Row] = []
    if result.found and isinstance(problem, Scenario):
        lines = [*summary.alarm(problem, result), *warnings, _losses(problem, result)]
        lines += [*summary.lost_journeys(problem, result), *summary.lost_vehicles(result, problem)]
        notes = [{"note": line} for line in lines if line]
    columns = columns_of(problem)
    return [[row.get(column) for column in columns] for row in (*notes, *rows_of(problem, result))]


def _losses(scenario: Scenario, result: Result) -> str:
    """How many trains do not run all their way, and which."""
    named = {
        "held": [stay.train for stay in result.standstills],
        "cancelled": list(result.cancelled),
        "cut short": [train.id for train in summary.cut_short(scenario)],
    }
    which = "; ".join(f"{listed(names)} {fate}" for fate, names in named.items() if names)
    return PartNames(scenario)(f"{summary.losses(result, scenario)} ({which})") if which else ""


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
