"""`timerec recover`."""

import time
from collections.abc import Iterator, Sequence
from typing import Any

import click

from timerec.cli.console import exit_status, note, progress_line, show, show_json
from timerec.cli.options import inputs_of, load_within, output_options, problem_options, search_options
from timerec.cli.outputs import SUFFIXES, check_outputs, result_json, suffix_of, write_outputs
from timerec.errors import InputError
from timerec.railway.scenario import Scenario

_PLAN = ".jsonl"


@click.command(short_help="Decide which trains turn back or are cancelled.")
@click.option("--turn-at", multiple=True, metavar="A,B", help="Cut trains only at these stations. Repeatable.")
@click.option("--missed", metavar="40m", help="The delay of a lost journey.  [default: that by the next train]")
@click.option("--assume", default="2h", metavar="2h", help="How much longer trouble with no end lasts.  [default: 2h]")
@click.option("--revise", is_flag=True, help="The cuts among the events are an earlier plan, which may be changed.")
@search_options(5.0)
@problem_options
@output_options((*SUFFIXES, _PLAN))
def recover(
    turn_at: tuple[str, ...],
    missed: str | None,
    assume: str,
    revise: bool,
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
    """
    started = time.perf_counter()
    from timerec.cli.plan_file import plan_entries, replay_command, revisable, write_entries
    from timerec.formats.text.times import positive_duration
    from timerec.recovery.recover import recover
    from timerec.report.wording.terminal import recovery_text

    missed_seconds = None if missed is None else positive_duration(missed, "--missed")
    assume_seconds = positive_duration(assume, "--assume")
    check_outputs(outputs, inputs_of(source), (*SUFFIXES, _PLAN))
    loaded = load_within(time_limit, started, "auto", source)
    scenario = loaded.problem
    if not isinstance(scenario, Scenario):
        raise InputError(f"{source['file']}: a DISPLIB problem has no stops and no passengers; use `timerec solve`")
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
