"""`timerec study`."""

from typing import Any

import click
from click.core import ParameterSource

from timerec.cli.console import note, show, show_json
from timerec.cli.options import load_problem, output_options, problem_options
from timerec.cli.outputs import check_outputs, suffix_of, write_json
from timerec.cli.workers import cluster_option, executor_for, progress_bar, workers_option
from timerec.errors import InputError
from timerec.formats.text.files import write_atomic
from timerec.railway.objectives import select_model
from timerec.railway.scenario import Scenario
from timerec.report.text import table

_MEANINGS = {
    "runs": "",
    "better": "less total delay than first come, first served",
    "equal": "",
    "worse": "",
    "infeasible": "proved to have no schedule",
    "unknown": "no schedule found in time",
    "fcfs_failed": "of the better runs: first come, first served found no schedule",
    "proved_optimal": "",
}


_WITH_RECORDED = (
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


@click.command(short_help="Race the solver against a day's dispatchers, or first come, first served.")
@click.option("--recorded", metavar="FOLDER", help="Replay these recorded days: a table with actual times for each.")
@click.option("--objective", metavar="NAME", help="With --recorded.  [default: the file's, or total-delay]")
@click.option("--runs", type=click.IntRange(1, 10**6), default=147, metavar="N", help="[default: 147]")
@click.option("--seed", type=int, default=0, metavar="S", help="[default: 0]")
@click.option("--share", default=0.3, show_default=True, help="The chance that a train is late.")
@click.option("--max-delay", default="15m", metavar="DURATION", show_default=True, help="The longest entry delay.")
@click.option("--time-limit", default=30.0, metavar="SECONDS", help="For each run.  [default: 30]")
@workers_option
@cluster_option
@problem_options
@output_options((".html", ".json"))
def study(
    recorded: str | None,
    objective: str | None,
    outputs: tuple[str, ...],
    runs: int,
    seed: int,
    share: float,
    max_delay: str,
    time_limit: float,
    workers: int | None,
    cluster: str | None,
    as_json: bool,
    **source: Any,
) -> None:
    """Give FILE's trains random entry delays, and compare the solver with first come, first served on total delay.

    With --recorded, run the days of that folder on FILE's line instead, and compare TimeRec with their dispatchers.
    """
    if recorded is not None:
        return _replay(
            source["file"], recorded, objective, source["encoding"], time_limit, workers, cluster, outputs, as_json
        )
    if objective or outputs:
        raise click.UsageError(f"{'--objective' if objective else '-o'} goes with --recorded")
    from timerec.formats.text.times import positive_duration
    from timerec.planning.random_delays import study

    longest = positive_duration(max_delay, "--max-delay")
    scenario = load_problem(**source)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{source['file']}: a study needs a scenario; a DISPLIB problem has no timetable to disturb")
    with executor_for(workers, cluster) as pool, progress_bar(runs) as progress:
        options: dict[str, Any] = {"share": share, "max_delay": longest, "time_limit": time_limit}
        summary = study(scenario, runs, seed, **options, executor=pool, progress=progress).summary()
    if as_json:
        show_json(summary)
    else:
        show(_text(summary))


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

    context = click.get_current_context()
    for option in (option for option in context.command.params if option.name not in _WITH_RECORDED):
        if context.get_parameter_source(option.name or "") is ParameterSource.COMMANDLINE:
            raise click.UsageError(
                f"{option.opts[0]} does not go with --recorded: each day brings its trains and delays"
            )
    select_model(objective or "total-delay")
    check_outputs(outputs, [line], (".html", ".json"))
    days = read_days(line, folder, encoding)
    with executor_for(workers, cluster) as pool, progress_bar(len(days)) as progress:
        replay = replay_days(days, objective, time_limit, pool, progress)
    for path in outputs:
        if suffix_of(path) == ".html":
            write_atomic(path, replay_html(replay))
        else:
            write_json(path, replay.summary())
        note(f"wrote {path}")
    if as_json:
        show_json(replay.summary())
    else:
        show(replay_text(replay))


def _text(summary: dict[str, Any]) -> str:
    rows = [(name, str(summary[name]), meaning) for name, meaning in _MEANINGS.items()]
    reduction = "-" if summary["mean_reduction"] is None else f"{summary['mean_reduction']:.2f}%"
    rows.append(("mean_reduction", reduction, "of total delay, over the runs in which both found a schedule"))
    rows += [(f"solve_seconds {name}", f"{value:.3f}", "") for name, value in summary["solve_seconds"].items()]
    return "\n".join(table(rows, right=(1,)))
