"""`timerec solve`."""

import time
from typing import Any

import click

from timerec.cli.console import exit_status, progress_line, show, show_json
from timerec.cli.options import inputs_of, load_within, output_options, problem_options, search_options
from timerec.cli.outputs import write_outputs
from timerec.railway.objectives import OBJECTIVES, select_model
from timerec.report.outputs import SUFFIXES, check_outputs, check_realtime, result_json


@click.command(short_help="Find the best safe schedule.")
@click.option("--objective", metavar="NAME", help=f"{', '.join(OBJECTIVES)}.  [default: the file's, or total-delay]")
@click.option(
    "--search",
    type=click.Choice(["auto", "paper", "fcfs"]),
    default="auto",
    help="auto proves the optimum, given time; paper is the published method; fcfs is first come, first served.",
)
@search_options()
@click.option("--work-limit", type=click.IntRange(1, 10**18), metavar="NODES", help="Stop after this much search.")
@click.option("--max-value", type=click.IntRange(0, 10**18), metavar="N", help="Accept no schedule worse than this.")
@click.option("--start-from", metavar="SOLUTION", help="Start from this earlier schedule.")
@problem_options
@output_options(SUFFIXES)
def solve(
    objective: str | None,
    search: str,
    time_limit: float,
    workers: int | None,
    seed: int,
    work_limit: int | None,
    max_value: int | None,
    start_from: str | None,
    outputs: tuple[str, ...],
    as_json: bool,
    **source: Any,
) -> None:
    """Find the best safe schedule for FILE, a scenario or a DISPLIB problem.

    At the time limit, or on Ctrl-C, it gives the best schedule so far with a lower bound.
    """
    started = time.perf_counter()
    from timerec.formats.solution import read_solution
    from timerec.report.wording.terminal import result_text
    from timerec.solving.solve import solve

    if objective is not None:
        select_model(objective)
    check_outputs(outputs, [*inputs_of(source), start_from])
    problem, time_left, *_ = load_within(time_limit, started, search, source)
    check_realtime(outputs, problem)
    start = None if start_from is None else read_solution(start_from, problem)
    with progress_line() as progress:
        result = solve(
            problem,
            objective,
            search=search,
            time_limit=time_left,
            workers=workers,
            seed=seed,
            work_limit=work_limit,
            max_value=max_value,
            start_from=start,
            progress=progress,
        )
    try:
        write_outputs(outputs, problem, result)
    finally:  # a full disk must not cost the result of a long search
        if as_json:
            show_json(result_json(problem, result))
        else:
            show(result_text(problem, result, point_to_recover=True))
    raise SystemExit(exit_status([result]))
