"""`timerec study`."""

from collections.abc import Callable, Collection, Iterable
from typing import Any

import click
from click.core import ParameterSource

from timerec.cli.console import note, show, show_json
from timerec.cli.options import inputs_of, load_problem, output_options, problem_options
from timerec.cli.workers import cluster_option, executor_for, progress_bar, workers_option
from timerec.errors import InputError
from timerec.formats.text.files import write_atomic
from timerec.railway.objectives import select_model
from timerec.railway.scenario import Scenario
from timerec.report.outputs import check_outputs, suffix_of, write_json

_SUFFIXES = ".html", ".json"
_TABLES = ".csv", ".tsv", ".txt", ".xlsx", ".xlsm"
_OF_RANDOM_DELAYS = "share", "on_the_way", "max_delay"
_WITH_REPLAY = (
    "file",
    "recorded",
    "objective",
    "outputs",
    "encoding",
    "wait_outside",
    "time_limit",
    "workers",
    "cluster",
    "as_json",
)


@click.command(short_help="Find a line's bottlenecks, compare two lines or timetables, or replay recorded days.")
@click.option("--loops", is_flag=True, help="Try one more track at each place, and rank them.")
@click.option("--recorded", metavar="FOLDER", help="Recorded days: a table with actual times for each.")
@click.option("--objective", metavar="NAME", help="With --recorded alone.  [default: the file's, or total-delay]")
@click.option("--runs", type=click.IntRange(1, 10**6), default=147, metavar="N", help="[default: 147]")
@click.option("--seed", type=int, default=0, metavar="S", help="[default: 0]")
@click.option("--share", default=0.3, show_default=True, help="The chance that a train enters late.")
@click.option("--on-the-way", default=0.0, show_default=True, help="The chance that a train loses time on a section.")
@click.option("--max-delay", default="15m", metavar="DURATION", show_default=True, help="The longest of each delay.")
@click.option("--punctual", default="5m", metavar="DURATION", show_default=True, help="At most so late is punctual.")
@click.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="For each search.  [default: 30; with OTHER or --loops, a fixed amount of work]",
)
@workers_option
@cluster_option
@problem_options
@click.argument("other", required=False, type=click.Path())
@output_options(_SUFFIXES)
def study(
    other: str | None,
    loops: bool,
    recorded: str | None,
    objective: str | None,
    outputs: tuple[str, ...],
    runs: int,
    seed: int,
    share: float,
    on_the_way: float,
    max_delay: str,
    punctual: str,
    time_limit: float | None,
    workers: int | None,
    cluster: str | None,
    as_json: bool,
    **source: Any,
) -> None:
    """Give FILE's trains random delays: where are they handed on, and how does first come, first served fare?

    With OTHER, a line or a timetable for FILE's line, compare the two under the same delays. With --loops, compare
    FILE with one more track at each place. Either takes its delays from the days of --recorded, if that is given.

    With --recorded alone, run those days on FILE's line, and compare TimeRec with their dispatchers.
    """
    if recorded is not None and other is None and not loops:
        seconds = 30 if time_limit is None else time_limit
        return _replay(
            source["file"], recorded, objective, source["encoding"], seconds, workers, cluster, outputs, as_json
        )
    if objective:
        raise click.UsageError("--objective goes with --recorded, and with neither a second file nor --loops")
    if loops and other is not None:
        raise click.UsageError("--loops goes with one file")
    if recorded is not None:
        _refuse(_OF_RANDOM_DELAYS, "each day brings its delays")
    from timerec.formats.text.times import parse_duration, positive_duration
    from timerec.planning.record import read_days
    from timerec.planning.studies import StudyPlan
    from timerec.report.pages.study import study_html
    from timerec.report.wording.study import study_text

    second = None if other is None else source | {"timetable" if suffix_of(other) in _TABLES else "file": other}
    check_outputs(outputs, inputs_of(source) + (inputs_of(second) if second else []), _SUFFIXES)
    plan = StudyPlan(
        max_delay=positive_duration(max_delay, "--max-delay"),
        punctual=parse_duration(punctual, "--punctual"),
        line=_scenario(source),
        against=_scenario(second) if second else None,
        days=None if recorded is None else read_days(source["file"], recorded, source["encoding"]),
        loops=loops,
        runs=runs,
        seed=seed,
        share=share,
        on_the_way=on_the_way,
        time_limit=time_limit,
        explain=any(suffix_of(path) == ".html" for path in outputs),
    )
    with executor_for(workers, cluster) as pool:
        draws = plan.draws(pool)
        with progress_bar(len(draws.runs)) as progress:
            summary = plan.run(draws, pool, progress).summary()
    _hand_out(summary, lambda: study_text(summary), lambda: study_html(summary), outputs, as_json)


def _scenario(source: dict[str, Any]) -> Scenario:
    scenario = load_problem(**source)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{source['file']}: a study needs a scenario; a DISPLIB problem has no timetable to disturb")
    return scenario


def _replay(
    line: str,
    folder: str,
    objective: str | None,
    encoding: str | None,
    time_limit: float,
    workers: int | None,
    cluster: str | None,
    outputs: tuple[str, ...],
    as_json: bool,
) -> None:
    from timerec.planning.findings import replay_html, replay_text
    from timerec.planning.record import read_days
    from timerec.planning.replay import replay_days

    others = [name for name in click.get_current_context().params if name not in _WITH_REPLAY]
    _refuse(others, "each day brings its trains and delays")
    select_model(objective or "total-delay")
    check_outputs(outputs, [line], _SUFFIXES)
    days = read_days(line, folder, encoding)
    with executor_for(workers, cluster) as pool, progress_bar(len(days)) as progress:
        replay = replay_days(days, objective, time_limit, pool, progress)
    _hand_out(replay.summary(), lambda: replay_text(replay), lambda: replay_html(replay), outputs, as_json)


def _refuse(names: Collection[str], reason: str) -> None:
    """The options that --recorded leaves no room for."""
    context = click.get_current_context()
    for option in context.command.params:
        if option.name in names and context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"{option.opts[0]} does not go with --recorded: {reason}")


def _hand_out(
    summary: dict[str, Any], text: Callable[[], str], page: Callable[[], str], outputs: Iterable[str], as_json: bool
) -> None:
    for path in outputs:
        if suffix_of(path) == ".html":
            write_atomic(path, page())
        else:
            write_json(path, summary)
        note(f"wrote {path}")
    if as_json:
        show_json(summary)
    else:
        show(text())
