"""`timerec study`."""

import sys
from typing import Any

import click

from timerec.cli.console import show, show_json
from timerec.cli.options import load_problem, problem_options
from timerec.errors import InputError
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


@click.command(short_help="Race the solver against first come, first served.")
@click.option("--runs", type=click.IntRange(1, 10**6), default=147, metavar="N", help="[default: 147]")
@click.option("--seed", type=int, default=0, metavar="S", help="[default: 0]")
@click.option("--share", default=0.3, show_default=True, help="The chance that a train is late.")
@click.option("--max-delay", default="15m", metavar="DURATION", show_default=True, help="The longest entry delay.")
@click.option("--time-limit", default=30.0, metavar="SECONDS", help="For each run.  [default: 30]")
@click.option("--workers", type=click.IntRange(1, 256), metavar="N", help="Processes.  [default: all cores]")
@problem_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of text.")
def study(
    runs: int,
    seed: int,
    share: float,
    max_delay: str,
    time_limit: float,
    workers: int | None,
    as_json: bool,
    **source: Any,
) -> None:
    """Give FILE's trains random entry delays, and compare the solver with first come, first served on total delay."""
    from timerec.formats.text.times import positive_duration
    from timerec.study.pool import process_pool
    from timerec.study.random_delays import study

    longest = positive_duration(max_delay, "--max-delay")
    scenario = load_problem(**source)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{source['file']}: a study needs a scenario; a DISPLIB problem has no timetable to disturb")
    with (
        process_pool(workers) as pool,
        click.progressbar(length=runs, file=sys.stderr, hidden=not sys.stderr.isatty(), show_pos=True) as bar,
    ):
        options: dict[str, Any] = {"share": share, "max_delay": longest, "time_limit": time_limit}
        summary = study(scenario, runs, seed, **options, executor=pool, progress=lambda _: bar.update(1)).summary()
    if as_json:
        show_json(summary)
    else:
        show(_text(summary))


def _text(summary: dict[str, Any]) -> str:
    rows = [(name, str(summary[name]), meaning) for name, meaning in _MEANINGS.items()]
    reduction = "-" if summary["mean_reduction"] is None else f"{summary['mean_reduction']:.2f}%"
    rows.append(("mean_reduction", reduction, "of total delay, over the runs in which both found a schedule"))
    rows += [(f"solve_seconds {name}", f"{value:.3f}", "") for name, value in summary["solve_seconds"].items()]
    return "\n".join(table(rows, right=(1,)))
