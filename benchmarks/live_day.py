"""The time that a cycle of the live loop takes, through a simulated day: python -m benchmarks.live_day"""

import tempfile
from pathlib import Path
from statistics import fmean
from typing import Any

import click

from tests.support.audit import Audit, impossible_moves, late_changes, without_advice
from tests.support.simulated_day import Day, Period, busy_line, draw_mishaps, draw_troubles
from timerec.clock import ONE_DAY
from timerec.formats.scenario.document import parse_scenario
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store
from timerec.planning.random_delays import percentile
from timerec.report.text import table
from timerec.solving.kernels import warm_up

PARTS = 6


@click.command(context_settings={"show_default": True})
@click.option("--trains", default=240)
@click.option("--stations", default=8)
@click.option("--headway", default=360, help="Seconds between two entries.")
@click.option("--period", default=30)
@click.option("--horizon", default=Policy().horizon)
@click.option("--time-limit", default=Policy().time_limit)
@click.option("--freeze", default=Policy().freeze)
@click.option("--troubles", default=0, help="So many failures, and as many sudden closures.")
@click.option("--reported", type=float, help="Report only this share of arrivals and departures, and no other move.")
@click.option("--seed", default=0)
def main(
    trains: int,
    stations: int,
    headway: int,
    period: int,
    troubles: int,
    reported: float | None,
    seed: int,
    **policy: Any,
) -> None:
    """Time every cycle, from reading the database to the saved schedule, and audit the day."""
    scenario = parse_scenario(busy_line(stations, trains, headway, seed))
    failures, closures = draw_troubles(scenario, troubles, seed)
    day = Day(scenario, draw_mishaps(scenario, per_train=1, longest=300, seed=seed) | failures, closures, reported)
    warm_up()
    with tempfile.TemporaryDirectory() as folder, Store.create(Path(folder, "day.db"), scenario) as store:
        store.warn = lambda message: None
        day.run(Dispatcher(store, Policy(silence="late" if reported is None else "on-time", **policy)), period, seed)
    size = -(-len(day.periods) // PARTS)
    parts = [day.periods[start : start + size] for start in range(0, len(day.periods), size)]
    heading = (
        "clock",
        "cycles",
        "rescheduled",
        "p50 ms",
        "p90 ms",
        "p99 ms",
        "max ms",
        "quiet mean",
        "rescheduling mean",
    )
    rows = [_row(f"{ONE_DAY.time(part[0].now)}-{ONE_DAY.time(part[-1].now)}", part) for part in parts]
    print(f"{scenario.name}: {len(day.mishaps)} delays")
    print(*table([heading, *rows, _row("whole day", day.periods)], right=range(1, len(heading))), sep="\n")
    impossible, unadvised = impossible_moves(day), without_advice(day)
    print(f"cycles that left a train without advice: {len(unadvised)}")
    print(f"moves through a train or closed track: {len(impossible)}", *impossible[:5], sep="\n  ")
    print(f"deadlocks that the dispatcher had to undo: {len(day.removed)}")
    print(
        "within five minutes of taking effect: {} instructions changed, {} orders reversed".format(*late_changes(day))
    )
    preventable = []
    if reported is None and not troubles:  # the audit's forecasts know of delays only
        audit = Audit(day)
        preventable = audit.preventable
        print(f"rules broken: {len(audit.broken)}, of which a decision could have prevented {len(preventable)}")
    raise SystemExit(bool(preventable or impossible or unadvised))


def _row(name: str, periods: list[Period]) -> list[str]:
    everything = [1000 * period.seconds for period in periods]
    quiet, busy = ([1000 * p.seconds for p in periods if p.rescheduled == kind] for kind in (False, True))
    figures = [f"{percentile(everything, share):.1f}" for share in (50, 90, 99, 100)]
    means = [f"{fmean(values):.1f}" if values else "-" for values in (quiet, busy)]
    return [name, str(len(periods)), str(len(busy)), *figures, *means]


if __name__ == "__main__":
    main()
