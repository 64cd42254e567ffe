"""`timerec recover`."""

import re
import time
from collections.abc import Iterator, Sequence
from typing import Any

import click
from click.core import ParameterSource

from timerec.cli.console import Exit, exit_status, note, progress_line, show, show_json
from timerec.cli.options import inputs_of, load_problem, load_within, output_options, problem_options, search_options
from timerec.cli.outputs import write_outputs
from timerec.cli.workers import cluster_option, executor_for, progress_bar
from timerec.errors import InputError
from timerec.formats.text.files import write_atomic
from timerec.railway.displib import DisplibProblem
from timerec.railway.scenario import Scenario
from timerec.report.outputs import SUFFIXES, check_outputs, check_realtime, result_json, suffix_of, write_json

_PLAN = ".jsonl"
_BOOK_SUFFIXES = ".html", ".json"


@click.command(short_help="Decide which trains turn back or are cancelled.")
@click.option("--turn-at", multiple=True, metavar="A,B", help="Cut trains only at these stations. Repeatable.")
@click.option("--missed", metavar="40m", help="The delay of a lost journey.  [default: that by the next train]")
@click.option("--assume", default="2h", metavar="2h", help="How much longer trouble with no end lasts.  [default: 2h]")
@click.option("--revise", is_flag=True, help="The cuts among the events are an earlier plan, which may be changed.")
@click.option("--each-section", metavar="7:00-10:00", help="Make a book: a plan for each section, blocked then.")
@search_options(5.0)
@cluster_option
@problem_options
@output_options((*SUFFIXES, _PLAN))
def recover(
    turn_at: tuple[str, ...],
    missed: str | None,
    assume: str,
    revise: bool,
    each_section: str | None,
    cluster: str | None,
    time_limit: float,
    workers: int | None,
    seed: int,
    outputs: tuple[str, ...],
    as_json: bool,
    **source: Any,
) -> None:
    """Find the service plan for the scenario FILE by which passengers lose least.

    Each train runs whole, turns back, runs on both sides of a gap, or is cancelled.
    -o plan.jsonl saves the events with those of the plan, for --events.

    With --each-section, -o book.html writes a printable page for each section. --time-limit is then for each
    search, which without it gets a fixed amount of work. --workers counts processes.
    """
    started = time.perf_counter()
    from timerec.cli.plan_file import plan_entries, replay_command, revisable, write_entries
    from timerec.formats.text.times import positive_duration
    from timerec.recovery.recover import recover
    from timerec.report.wording.terminal import recovery_text

    missed_seconds = None if missed is None else positive_duration(missed, "--missed")
    assume_seconds = positive_duration(assume, "--assume")
    if each_section is not None:
        return _write_book(
            each_section, turn_at, missed_seconds, time_limit, workers, cluster, seed, outputs, as_json, source
        )
    if cluster is not None:
        raise click.UsageError("--cluster goes with --each-section")
    check_outputs(outputs, inputs_of(source), (*SUFFIXES, _PLAN))
    loaded = load_within(time_limit, started, "auto", source)
    scenario = _scenario(loaded.problem, source["file"])
    check_realtime(outputs, scenario)
    revised = revisable(scenario, loaded.entries) if revise else []
    with progress_line() as progress:
        recovery = recover(
            scenario,
            turn_at=list(_stations(turn_at, scenario)) if turn_at else None,
            missed=missed_seconds,
            assume=assume_seconds,
            revise=revised,
            time_limit=loaded.time_left,
            workers=workers,
            seed=seed,
            progress=progress,
        )
    plan, replays = recovery.plan, []
    planned = plan.scenario if plan else scenario
    try:
        for path in (path for path in outputs if suffix_of(path) == _PLAN):
            if plan is None:
                note(f"{path}: not written, as there is no plan")
                continue
            write_entries(path, plan_entries(scenario, loaded, revised, assume_seconds, plan))
            replays.append(f"To schedule this plan again: {replay_command(path, source, scenario, loaded.now)}")
        write_outputs([path for path in outputs if suffix_of(path) != _PLAN], planned, recovery)
    finally:  # a full disk must not cost the result
        if as_json:
            show_json(result_json(planned, recovery))
        else:
            show(recovery_text(scenario, recovery, replays))
    raise SystemExit(exit_status([recovery]))


def _write_book(
    period: str,
    turn_at: Sequence[str],
    missed: int | None,
    time_limit: float,
    workers: int | None,
    cluster: str | None,
    seed: int,
    outputs: Sequence[str],
    as_json: bool,
    source: dict[str, Any],
) -> None:
    from timerec.planning.book import BookRequest, book_data
    from timerec.report.pages.book import book_html
    from timerec.report.wording.book import book_text

    for name in ("now", "realtime", "revise", "assume"):
        if click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name} does not go with --each-section, which plans before the day begins")
    times = [text.strip() for text in re.split("[–-]", period)]
    if len(times) != 2 or not all(times):
        raise InputError(f"--each-section {period}: write FROM-TO, as in 7:00-10:00")
    check_outputs(outputs, inputs_of(source), _BOOK_SUFFIXES)
    line = _scenario(load_problem(**source), source["file"])
    places = list(_stations(turn_at, line)) if turn_at else None
    is_limited = click.get_current_context().get_parameter_source("time_limit") is ParameterSource.COMMANDLINE
    request = BookRequest.checked(line, times[0], times[1], places, missed, time_limit if is_limited else None, seed)
    with executor_for(workers, cluster) as pool, progress_bar(len(request.sections)) as progress:
        book = request.run(pool, progress)
    try:
        for path in outputs:
            if suffix_of(path) == ".html":
                write_atomic(path, book_html(book))
            else:
                write_json(path, book_data(book))
            note(f"wrote {path}")
    finally:  # a full disk must not cost the result
        if as_json:
            show_json(book_data(book))
        else:
            show(book_text(book))
    if any(contingency.trains and contingency.plan is None for contingency in book.sections):
        raise SystemExit(Exit.NOT_FOUND)


def _scenario(problem: Scenario | DisplibProblem, file: str) -> Scenario:
    if not isinstance(problem, Scenario):
        raise InputError(f"{file}: a DISPLIB problem has no stops and no passengers; use `timerec solve`")
    return problem


def _stations(given: Sequence[str], scenario: Scenario) -> Iterator[str]:
    """A comma parts two stations, unless it is in a station's name."""
    from timerec.formats.events.names import Names

    names = Names(scenario)
    for text in given:
        pieces = text.split(",")
        while pieces:
            joined = [",".join(pieces[:length]).strip() for length in range(len(pieces), 0, -1)]
            station = next((name for name in joined if names.loosely(name) in names.network.places), joined[-1])
            del pieces[: station.count(",") + 1]
            yield station
