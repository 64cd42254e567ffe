"""Writes the files that `-o` asks for, and says which of them need a schedule that there is not."""

from collections.abc import Iterable, Sequence

from timerec.cli.console import note
from timerec.formats.text.files import FilePath
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.report.outputs import not_written, write_result, write_results


def write_outputs(
    paths: Iterable[FilePath], problem: Scenario | DisplibProblem, result: Result, warnings: Sequence[str] = ()
) -> None:
    for path in paths:
        if not write_result(path, problem, result, warnings):
            note(not_written(path))


def write_comparison(paths: Iterable[FilePath], scenario: Scenario, results: dict[str, Result]) -> None:
    for path in paths:
        if not write_results(path, scenario, results):
            note(not_written(path))
