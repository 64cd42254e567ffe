"""Whether the live loop is right about where the trains are, on many simulated days: python -m benchmarks.positions"""

import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import click

from benchmarks.tables import print_table
from tests.support.true_days import Fault, play
from tests.support.true_trains import Day, clock


def first_faults(seed: int) -> list[Fault]:
    """The first fault of each cause on that day."""
    found: dict[str, Fault] = {}
    with tempfile.TemporaryDirectory() as folder:
        for fault in play(Day(seed), Path(folder, "day.db")):
            found.setdefault(fault.cause, fault)
            if fault.cause == "crash":
                break
    return list(found.values())


def _keep(seed: int, db: Path) -> bool:
    """Play up to the first fault, and say how the trains have really run. A crash gives its traceback."""
    day = Day(seed)
    fault = next((fault for fault in play(day, db) if fault.cause != "crash"), None)
    for train in day.trains:
        moves = zip([*train.route, "end"], day.times[train.id], strict=True)
        print(f"{train.id}:", ", ".join(f"{resource} {clock(moment)}" for resource, moment in moves))
    print(f"{_name(seed, day)}: {fault or 'no fault'}")
    return fault is not None


def _name(seed: int, day: Day) -> str:
    return f"seed {seed} (--silence {day.silence}, {day.share:.0%} reported)"


@click.command(context_settings={"show_default": True})
@click.option("--days", default=500, type=click.IntRange(1))
@click.option("--first", default=0, metavar="SEED", help="The first day's seed.")
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes.")
@click.option(
    "--keep",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="DB",
    help="Play only the first day, up to its first fault, in this new database; and print the true times.",
)
def main(days: int, first: int, jobs: int, keep: Path | None) -> None:
    """True trains keep every rule, run late, and are reported in part. The exit status is 1 if any day has a fault."""
    if keep:
        if keep.exists():
            raise click.UsageError(f"{keep} exists already")
        raise SystemExit(_keep(first, keep))
    seeds, started = range(first, first + days), time.perf_counter()
    causes: Counter[str] = Counter()
    failed = 0
    with ProcessPoolExecutor(jobs) if jobs > 1 else nullcontext() as pool:
        for seed, found in zip(seeds, (pool.map if pool else map)(first_faults, seeds), strict=True):
            failed += bool(found)
            causes.update(fault.cause for fault in found)
            for fault in found:
                print(f"{_name(seed, Day(seed))}: {fault}", flush=True)
    title = f"Seeds {first} to {seeds[-1]}, in {time.perf_counter() - started:.0f} s"
    print_table(title, ("fault", "days"), [("none", days - failed), ("any", failed), *causes.most_common()])
    raise SystemExit(bool(failed))


if __name__ == "__main__":
    main()
