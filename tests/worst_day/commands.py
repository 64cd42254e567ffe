"""A case through the command line, with every output."""

import csv
import json
from xml.etree import ElementTree

from click.testing import CliRunner

from tests.worst_day import claims
from tests.worst_day.answers import answer_of_json
from tests.worst_day.clock import AMPLE, timed
from tests.worst_day.faults import Fault, Kind
from tests.worst_day.safety import safety_faults
from timerec.cli import main

_EXITS_OF_SOLVE = (0, 3, 4)
"""A schedule; infeasible or stuck; nothing found."""


def run(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def exit_faults(name, outcome, exits):
    if outcome.exit_code not in exits or not outcome.stdout.strip():
        yield Fault(Kind.OUTPUT, f"{name} exits with {outcome.exit_code}: {outcome.output}")


def file_faults(path):
    """Whether the file is there, and is what its suffix says."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        if path.suffix == ".json":
            whole = "status" in json.loads(text)
        elif path.suffix == ".svg":
            whole = ElementTree.fromstring(text).tag.endswith("svg")
        elif path.suffix == ".csv":
            whole = len({len(row) for row in csv.reader(text.splitlines())}) == 1
        else:
            whole = "</html>" in text
    except (OSError, ValueError, ElementTree.ParseError) as error:
        yield Fault(Kind.OUTPUT, f"{path.name}: {error}")
        return
    if not whole:
        yield Fault(Kind.OUTPUT, f"{path.name} is not whole")


def check_faults(verdict):
    """`check` may find only what reports have made unavoidable."""
    avoidable = [conflict for conflict in verdict["conflicts"] if not conflict.get("unavoidable")]
    if avoidable:
        yield Fault(Kind.CHECK_REJECTS, str(avoidable[0]))


def examine_commands(case, scenario, ample, folder, faults):
    problem = case.write(folder)
    solve = ["solve", *problem, "--objective", case.objective, "--workers", 1]
    _examine_outputs(solve, problem, folder, faults)
    for limit in case.short_limits:
        asked = f"--search {case.search} --time-limit {limit}"
        outcome, seconds = timed(run, *solve, *asked.split(), "--json")
        faults += claims.overrun_faults(asked, limit, seconds)
        if wrong := list(exit_faults(f"solve {asked} --json", outcome, _EXITS_OF_SOLVE)):
            faults += wrong
            continue
        answer = answer_of_json(asked, json.loads(outcome.stdout))
        if _has_other_past(scenario, answer):
            faults += claims.provisional_faults(ample, answer)
        else:
            faults += claims.claim_faults(ample, answer)
        faults += safety_faults(scenario, case.events, answer)
    hurried = run(*solve, "--time-limit", case.short_limits[0])
    faults += exit_faults(f"solve --time-limit {case.short_limits[0]}", hurried, _EXITS_OF_SOLVE)


def _has_other_past(scenario, answer):
    """A command searches the past within its limit too, and may have to make do with another."""
    state = scenario.under_way
    if state is None or not answer.found:
        return False

    def so_far(times):
        return {name: [time for time in own if time < state.now] for name, own in times.items() if own[0] < state.now}

    return so_far({name: own for name, own in answer.times.items() if own}) != so_far(state.times)


def _examine_outputs(solve, problem, folder, faults):
    paths = [folder / f"plan.{suffix}" for suffix in ("json", "html", "svg", "csv")]
    outcome = run(*solve, "--time-limit", AMPLE, *(f"--output={path}" for path in paths))
    if wrong := [*exit_faults("solve", outcome, _EXITS_OF_SOLVE), *file_faults(paths[0])]:
        faults += wrong
        return
    if json.loads(paths[0].read_text())["value"] is None:
        return
    for path in paths[1:]:
        faults += file_faults(path)
    faults += exit_faults("check of the timetable", run("check", *problem), (0, 1))
    checked = run("check", problem[0], paths[0], *problem[1:], "--json")
    if wrong := list(exit_faults("check of the solution", checked, (0, 1))):
        faults += wrong
    else:
        faults += check_faults(json.loads(checked.stdout))
