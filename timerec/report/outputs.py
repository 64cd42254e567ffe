"""The files that `-o` and `Result.save` write. The suffix picks the format.

Each format is imported when it is asked for, so that a command starts quickly.
"""

import json
import os
from collections.abc import Iterable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from timerec.errors import InputError
from timerec.formats.text.files import FilePath, check_writable, write_atomic
from timerec.railway.displib import DisplibProblem
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.railway.service import Recovery

REALTIME = ".pb"
SUFFIXES = (".json", ".csv", ".xlsx", ".svg", ".html", REALTIME)


def suffix_of(path: FilePath) -> str:
    return Path(path).suffix.lower()


def check_outputs(
    paths: Iterable[FilePath], inputs: Sequence[FilePath | None] = (), suffixes: Sequence[str] = SUFFIXES
) -> None:
    """Refuse, before any long work, what could not be written or would overwrite an input."""
    for path in paths:
        if suffix_of(path) not in suffixes:
            raise InputError(f"{path}: the suffix picks the format, and must be one of {', '.join(suffixes)}")
        for source in filter(None, inputs):
            if os.path.exists(path) and os.path.exists(source) and os.path.samefile(path, source):
                raise InputError(f"{path}: would overwrite the input file {source}")
        if suffix_of(path) == ".xlsx" and not find_spec("openpyxl"):
            raise InputError(f"{path}: writing xlsx needs openpyxl: pip install openpyxl")
        check_writable(path)


def check_realtime(paths: Iterable[FilePath], problem: Scenario | DisplibProblem) -> None:
    """Refuse, before any long work, to write GTFS-Realtime of a problem that lacks a feed's day or ids."""
    for path in paths:
        if suffix_of(path) == REALTIME:
            from timerec.formats.gtfs.realtime.writing import service_day_of

            service_day_of(_with_stops(path, problem), str(path))


def _with_stops(path: FilePath, problem: Scenario | DisplibProblem) -> Scenario:
    if not isinstance(problem, Scenario):
        raise InputError(f"{path}: GTFS-Realtime needs a line from a GTFS feed; a DISPLIB problem has no stops")
    return problem


def write_result(
    path: FilePath,
    problem: Scenario | DisplibProblem,
    result: Result,
    warnings: Sequence[str] = (),
    name: str | None = None,
) -> bool:
    """Return whether the file was written. Without a schedule, only the formats that can say so are.

    `name` is the schedule's, if that is not its objective's.
    """
    from timerec.formats.solution import displib_solution_data

    displib = isinstance(problem, DisplibProblem)
    if suffix_of(path) != ".json" or (displib and not result.found):
        return _write_report(path, problem, {name or result.objective: result}, warnings)
    write_json(path, displib_solution_data(result) if displib else result_json(problem, result))
    return True


def write_results(path: FilePath, scenario: Scenario, results: dict[str, Result]) -> bool:
    """As `write_result`, for a comparison."""
    if suffix_of(path) != ".json":
        return _write_report(path, scenario, results)
    write_json(path, comparison_json(scenario, results))
    return True


def not_written(path: FilePath) -> str:
    """What to tell the user when there was no schedule to write."""
    stale = "; the file there is from an earlier run" if os.path.exists(path) else ""
    return f"{path}: not written, as there is no schedule{stale}"


def result_json(problem: Scenario | DisplibProblem, result: Result) -> dict[str, Any]:
    from timerec.advice.gaps import loss_of
    from timerec.formats.solution import result_data

    return result_data(result, loss_of(problem, result))


def comparison_json(scenario: Scenario, results: dict[str, Result]) -> dict[str, Any]:
    from timerec.advice.gaps import loss_of
    from timerec.formats.solution import comparison_data

    return comparison_data(results, loss_of(scenario))


def result_svg(problem: Scenario | DisplibProblem, result: Result, warnings: Sequence[str] = ()) -> str:
    """The diagram of a result that has a schedule."""
    from timerec.report.pages.diagram import diagram_svg
    from timerec.report.wording.service import plan_lines
    from timerec.report.wording.summary import alarm

    schedule = result.runs if isinstance(problem, Scenario) else result.events
    warnings = [*alarm(problem, result), *warnings]
    remarks = plan_lines(result) if isinstance(result, Recovery) else None
    return diagram_svg(problem, schedule, (), result.standstills, warnings, remarks=remarks)


def write_json(path: FilePath, data: object) -> None:
    write_atomic(path, json.dumps(data) + "\n")


def _only_one(results: Sequence[Result]) -> Result:
    """For a format that holds one schedule."""
    return next((result for result in results if result.objective == "total-delay"), results[0])


def _write_report(
    path: FilePath, problem: Scenario | DisplibProblem, results: dict[str, Result], warnings: Sequence[str] = ()
) -> bool:
    suffix = suffix_of(path)
    found = [result for result in results.values() if result.found]
    if suffix == ".html":
        from timerec.report.pages.page import page_html

        write_atomic(path, page_html(problem, results, warnings=warnings))
    elif not found:
        return False
    elif suffix == REALTIME:
        from timerec.formats.gtfs.realtime.writing import result_message

        write_atomic(path, result_message(_with_stops(path, problem), _only_one(found), str(path)))
    elif suffix == ".svg":
        write_atomic(path, result_svg(problem, _only_one(found), warnings))
    else:
        from timerec.report.spreadsheets import table_csv, table_xlsx

        write_atomic(path, (table_csv if suffix == ".csv" else table_xlsx)(problem, results, warnings))
    return True
