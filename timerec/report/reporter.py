"""What a result gives in Python: its table, its orders, its files and its diagram.

Every solve loads this module, so each of these imports what it needs only when it is asked for.
"""

from dataclasses import dataclass, replace
from typing import Any, TypeVar

from timerec.errors import InputError
from timerec.formats.text.files import FilePath
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery

R = TypeVar("R", bound=Result)


def with_reports(result: R, problem: Scenario | DisplibProblem, name: str | None = None) -> R:
    """The result, able to report on itself. `name` is its schedule's in a table, if that is not its objective's."""
    free = result.without_decisions
    if free is not None and isinstance(problem, Scenario):
        free = replace(free, _reporter=ProblemReporter(problem.undecided()))
    return replace(result, without_decisions=free, _reporter=ProblemReporter(problem, name))


def without_reports(result: R) -> R:
    """For a result that outlives its problem, or is made over for another."""
    free = result.without_decisions
    return replace(result, without_decisions=free and without_reports(free), _reporter=None)


@dataclass(frozen=True, slots=True)
class ProblemReporter:
    """The `Reporter` for the results of one problem. It keeps nothing else."""

    problem: Scenario | DisplibProblem
    name: str | None = None

    def table(self, result: Result) -> list[dict[str, Any]]:
        from timerec.report.calls import columns_of, rows_of

        schedule, columns = self.name or result.objective, columns_of(self.problem)
        return [
            {"schedule": schedule, **{column: _plain(row.get(column)) for column in columns}}
            for row in rows_of(self.problem, result)
        ]

    def orders(self, result: Result) -> list[dict[str, Any]]:
        from timerec.report.order_records import order_records

        return order_records(self.problem, result)

    def save(self, result: Result, path: FilePath) -> None:
        from timerec.railway.verify import verify
        from timerec.report.outputs import check_outputs, not_written, write_result
        from timerec.report.wording.summary import headline

        check_outputs([path])
        # A result's times are lists, which a user can change.
        if result.found and not verify(self.problem, result.events or result.times).safe:
            raise InputError(f"{path}: not written, as the schedule has been changed and is not safe; see `verify`")
        if not write_result(path, self.problem, result, name=self.name):
            raise InputError(f"{not_written(path)}. {headline(result)}")

    def text(self, result: Result) -> str:
        from timerec.report.text import printable
        from timerec.report.wording import service, summary

        problem = self.problem
        lines = [*summary.alarm(problem, result), f"{problem.name}: {summary.trains(problem)}"]
        if isinstance(result, Recovery) and result.plan:
            lines += service.pattern(result)
        lines += [summary.headline(result, problem), *summary.remarks(result, problem)]
        return "\n".join(map(printable, lines))

    def page(self, result: Result) -> str:
        from timerec.report.inline import inline_html
        from timerec.report.pages.page import page_html

        page = page_html(self.problem, {self.name or result.objective: result}) if result.found else None
        return inline_html(self.text(result), page)

    def diagram(self, result: Result) -> str:
        from timerec.report.inline import inline_svg
        from timerec.report.outputs import result_svg
        from timerec.report.wording.summary import headline

        return inline_svg(result_svg(self.problem, result), headline(result, self.problem))


def _plain(cell: object) -> object:
    """Only Python's own types, and None for an empty cell."""
    if isinstance(cell, int):
        return int(cell)
    return cell or None
