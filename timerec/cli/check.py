"""`timerec check`."""

from dataclasses import replace
from typing import Any

import click

from timerec.cli.console import Exit, show, show_json
from timerec.cli.options import inputs_of, load_problem, output_options, problem_options
from timerec.errors import InputError
from timerec.formats.text.files import write_atomic
from timerec.railway.conflict import Conflict, Verdict
from timerec.railway.events import Becomes, Ends
from timerec.railway.scenario import Scenario
from timerec.report.outputs import check_outputs, suffix_of, write_json

SUFFIXES = (".json", ".svg")


@click.command(short_help="List the conflicts of a timetable or a schedule.")
@problem_options
@click.argument("solution", type=click.Path(), required=False)
@output_options(SUFFIXES)
def check(solution: str | None, outputs: tuple[str, ...], as_json: bool, **source: Any) -> None:
    """List the conflicts of FILE's timetable, or of the schedule in SOLUTION."""
    from timerec.advice.gaps import loss_of
    from timerec.formats.solution import SolutionFile, read_solution_file, verdict_data
    from timerec.railway.running import Running
    from timerec.railway.traffic import is_real
    from timerec.railway.verify import verify
    from timerec.report.wording.terminal import verdict_text
    from timerec.report.wording.vehicle_faults import vehicle_faults_text

    check_outputs(outputs, [*inputs_of(source), solution], SUFFIXES)
    problem = load_problem(**source)
    if solution is not None:
        schedule, stated_value = read_solution_file(solution, problem, exact=True)
    elif isinstance(problem, Scenario):
        schedule, stated_value = SolutionFile(Running(problem).unhindered())
    else:
        raise InputError(
            f"{source['file']}: is a valid DISPLIB problem, but has no timetable; name a solution to check"
        )
    verdict = verify(problem, schedule)
    if isinstance(problem, Scenario):
        verdict = replace(verdict, conflicts=tuple(c for c in verdict.conflicts if is_real(c, problem)))
    for path in outputs:
        if suffix_of(path) == ".svg":
            from timerec.report.pages.diagram import diagram_svg

            write_atomic(path, diagram_svg(problem, schedule, verdict.conflicts))
    verdict = _with_stated_value(verdict, stated_value)
    data = verdict_data(verdict, loss_of(problem))
    for path in outputs:
        if suffix_of(path) == ".json":
            write_json(path, data)
    if as_json:
        show_json(data)
    else:
        show(verdict_text(problem, verdict))
    is_faulty_plan = False
    if isinstance(problem, Scenario) and verdict.vehicle_faults:
        is_faulty_plan = _is_service_plan(problem)
        if not as_json:
            show("\n" + vehicle_faults_text(verdict.vehicle_faults, problem.clock))
    raise SystemExit(Exit.OK if verdict.safe and not is_faulty_plan else Exit.CONFLICTS)


def _is_service_plan(scenario: Scenario) -> bool:
    """Events that only cut or cancel trains do not claim to have seen to their vehicles."""
    events = scenario.amendments
    return any(isinstance(event, Becomes) or (isinstance(event, Ends) and event.resumes) for event in events)


def _with_stated_value(verdict: Verdict, stated: int | None) -> Verdict:
    """A DISPLIB solution states its value, and is wrong if that is."""
    value = verdict.measures.get("displib")
    if stated is None or value is None or value == stated:
        return verdict
    detail = f"the file states {stated}, but its events cost {value}"
    return replace(verdict, conflicts=(*verdict.conflicts, Conflict("objective_value", (), "", (), 0, 0, detail)))
