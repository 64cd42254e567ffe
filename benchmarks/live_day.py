"""The time that a cycle of the live loop takes, through a simulated day: python -m benchmarks.live_day"""

import tempfile
from pathlib import Path
from statistics import fmean

import click

from benchmarks.simulated_day import Audit, Day, Period, busy_line, draw_mishaps
from timerec.clock import clock
from timerec.dispatch.solve import warm_up
from timerec.dispatch.study import percentile
from timerec.formats.scenario.document import parse_scenario
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store
from timerec.report.text import table

PARTS = 6


@click.command(context_settings={"show_default": True})
@click.option("--trains", default=240)
@click.option("--stations", default=8)
@click.option("--headway", default=360, help="Seconds between two entries.")
@click.option("--period", default=30)
@click.option("--horizon", default=Policy().horizon)
@click.option("--time-limit", default=Policy().time_limit)
@click.option("--seed", default=0)
def main(trains: int, stations: int, headway: int, period: int, horizon: int, time_limit: float, seed: int) -> None:
    """Time every cycle, from reading the database to the saved schedule, and audit the day's movements."""
    scenario = parse_scenario(busy_line(stations, trains, headway, seed))
    day = Day(scenario, draw_mishaps(scenario, per_train=1, longest=300, seed=seed))
    warm_up()
    with tempfile.TemporaryDirectory() as folder, Store.create(Path(folder, "day.db"), scenario) as store:
        day.run(Dispatcher(store, Policy(horizon=horizon, time_limit=time_limit)), period, seed)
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
    rows = [_row(f"{clock(part[0].now)}-{clock(part[-1].now)}", part) for part in parts]
    print(f"{scenario.name}: {len(day.mishaps)} delays")
    print(*table([heading, *rows, _row("whole day", day.periods)], right=range(1, len(heading))), sep="\n")
    audit = Audit(day)
    print(f"cycles without a valid schedule: {sum(bool(period.failure) for period in day.periods)}")
    print(f"rules broken: {len(audit.broken)}, of which a decision could have prevented {len(audit.preventable)}")
    raise SystemExit(bool(audit.preventable))


def _row(name: str, periods: list[Period]) -> list[str]:
    everything = [1000 * period.seconds for period in periods]
    quiet, busy = ([1000 * p.seconds for p in periods if p.rescheduled == kind] for kind in (False, True))
    figures = [f"{percentile(everything, share):.1f}" for share in (50, 90, 99, 100)]
    means = [f"{fmean(values):.1f}" if values else "-" for values in (quiet, busy)]
    return [name, str(len(periods)), str(len(busy)), *figures, *means]


if __name__ == "__main__":
    main()
