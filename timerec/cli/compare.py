"""`timerec compare`."""

import time
from typing import Any

import click

from timerec.cli.console import exit_status, progress_line, show, show_json
from timerec.cli.options import inputs_of, load_within, output_options, problem_options, search_options
from timerec.cli.outputs import write_comparison
from timerec.errors import InputError
from timerec.railway.scenario import Scenario
from timerec.report.outputs import SUFFIXES, check_outputs, check_realtime, comparison_json


@click.command(short_help="Solve for all objectives, side by side.")
@search_options()
@problem_options
@output_options(SUFFIXES)
def compare(
    time_limit: float, workers: int | None, seed: int, outputs: tuple[str, ...], as_json: bool, **source: Any
) -> None:
    """Solve the scenario FILE for each objective and first come, first served, and measure each by all.

    The time limit is for each of them, together with finding where the trains are.
    """
    from timerec.report.wording.terminal import comparison_text
    from timerec.solving.compare import compare

    check_outputs(outputs, inputs_of(source))
    scenario, time_left, *_ = load_within(time_limit, time.perf_counter(), "auto", source)
    if not isinstance(scenario, Scenario):
        raise InputError(f"{source['file']}: a DISPLIB problem has one objective, its own; use `timerec solve`")
    check_realtime(outputs, scenario)
    with progress_line() as progress:
        results = compare(scenario, time_limit=time_left, workers=workers, seed=seed, progress=progress)
    try:
        write_comparison(outputs, scenario, results)
    finally:
        if as_json:
            show_json(comparison_json(scenario, results))
        else:
            show(comparison_text(scenario, results))
    raise SystemExit(exit_status(results.values()))
