"""Whether the live loop is right about where the trains are, on many simulated days: python -m benchmarks.positions"""

import json
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple

import click

from benchmarks.tables import print_table
from tests.support.live import live
from tests.support.true_trains import Day, Report, clock, faults
from timerec import InputError, parse_scenario
from timerec.live.loop import Dispatcher, Policy
from timerec.live.store import Store

WORK_LIMIT = 2000
"""Search nodes for a cycle. The time limit is out of reach, so that a seed repeats."""


class Fault(NamedTuple):
    now: int
    cause: str
    detail: str

    def __str__(self) -> str:
        return f"at {clock(self.now)}, {self.cause}: {self.detail}"


def play(day: Day, db: Path) -> Iterator[Fault]:
    """Run the loop through the day, and judge what `live show` gives after each cycle."""
    policy = Policy(silence=day.silence, horizon=1800, time_limit=3600, work_limit=WORK_LIMIT, workers=1)
    told: dict[int, list[Report]] = {}
    with Store.create(db, parse_scenario(day.scenario)) as store:
        store.warn = lambda message: None
        dispatcher = Dispatcher(store, policy)
        for now in day.moments():
            reports, told[now] = day.reports(now), []
            for report, outcome in zip(reports, store.report_all(r.event for r in reports), strict=True):
                if isinstance(outcome, InputError):
                    yield Fault(now, "refused", str(outcome))
                else:
                    told[now].append(report)
            try:
                dispatcher.cycle(now)
                shown = json.loads(live("show", db, "--json").stdout)
            except Exception as error:
                error.add_note(f"in the cycle at {clock(now)}")
                yield Fault(now, "crash", repr(error))
                raise
            yield from (Fault(now, *fault) for fault in faults(day, now, shown, told, policy.threshold))
            day.advise(now, {train["id"]: train["times"] for train in shown["trains"]})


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
