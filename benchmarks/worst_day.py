"""The campaign of mixed events: many more cases than tests/worst_day runs, and a way to look at one.

python -m benchmarks.worst_day --seeds 0:20000 --jobs 2
python -m benchmarks.worst_day --show 17
"""

import gc
import json
import shlex
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

import click

from tests.worst_day.cases import Case, case_of
from tests.worst_day.events import KINDS, kind_of
from tests.worst_day.examine import Findings, examine, reduced
from tests.worst_day.faults import Fault, Kind
from tests.worst_day.solves import load_solver

EXAMPLES = 8


def prepare() -> None:
    load_solver()
    gc.freeze()  # or each full collection walks all of numba's objects


def examine_seed(seed: int) -> tuple[Findings, float]:
    """Its findings, and the processor time that they took."""
    if seed % 250 == 249:  # each command freezes what is in memory, garbage too
        gc.unfreeze()
        gc.collect()
        gc.freeze()
    started = time.process_time()
    findings = examine(case_of(seed), real_time=seed % 4 == 0)
    return findings, time.process_time() - started


def examine_seeds(seeds: range, jobs: int) -> Iterator[tuple[Findings, float]]:
    if jobs == 1:
        prepare()
        yield from map(examine_seed, seeds)
        return
    with ProcessPoolExecutor(jobs, initializer=prepare) as pool:
        yield from pool.map(examine_seed, seeds, chunksize=20)


def campaign(seeds: range, jobs: int) -> bool:
    """Print what was tried and what was found. Return whether there was no fault."""
    events, checks = Counter[str](), Counter[str]()
    seeds_by_fault: dict[tuple[str, str], list[int]] = defaultdict(list)
    seconds = {}
    for seed, (findings, taken) in zip(seeds, examine_seeds(seeds, jobs), strict=True):
        seconds[seed] = taken
        events.update(map(kind_of, findings.accepted))
        checks.update(findings.checks)
        for key in {(label(fault), fault.door) for fault in findings.faults}:
            seeds_by_fault[key].append(seed)
    slowest = max(seconds, key=seconds.__getitem__)
    click.echo(
        f"{len(seeds)} sequences: {checks['outputs']} also through every output, and {checks['live loop']} through "
        f"the live loop, {checks['twin']} of them against a twin; "
        f"{checks['real time']} timed by the processor.\n"
        f"{1000 * sum(seconds.values()) / len(seeds):.0f} ms of processor time each; "
        f"the slowest is seed {slowest}, with {seconds[slowest]:.1f} s.\n"
    )
    click.echo(f"{events.total()} accepted events: " + ", ".join(f"{kind} {events[kind]}" for kind in KINDS) + ".\n")
    faulty = {seed for some in seeds_by_fault.values() for seed in some}
    click.echo(f"{len(faulty)} sequences with a fault.")
    if faulty:
        click.echo("\n| fault | in | sequences | seeds |\n|---|---|--:|---|")
    for (kind, door), some in sorted(seeds_by_fault.items()):
        click.echo(f"| {kind} | {door} | {len(some)} | {' '.join(map(str, some[:EXAMPLES]))} |")
    return not faulty


def label(fault: Fault) -> str:
    return f"{fault.kind}: {fault.origin}" if fault.origin else fault.kind


def show(seed: int, folder: Path) -> bool:
    """Reduce the case for each kind of fault that it has. Return whether there was none."""
    case = case_of(seed)
    first_of_kind: dict[str, Fault] = {}
    for fault in examine(case, real_time=True).faults:
        first_of_kind.setdefault(label(fault), fault)
    for number, fault in enumerate(first_of_kind.values(), start=1):
        small, fault = (case, fault) if fault.kind is Kind.REAL_OVERRUN else reduced(case, fault)
        describe(small, fault, folder / f"{seed}-{number}")
    if not first_of_kind:
        click.echo(f"Seed {seed} has no fault.")
    return not first_of_kind


def describe(case: Case, fault: Fault, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if fault.door != "live" and (accepted := examine(case).accepted):
        case = replace(case, events=accepted)
    problem = case.write(folder)
    click.echo(f"Seed {case.seed}: {fault}")
    click.echo(f"  {case.line['name']}, with {', '.join(train['id'] for train in case.line['trains'])}")
    for event in case.events:
        click.echo(f"  {json.dumps(event)}")
    if fault.door == "live":
        click.echo(
            f"  sent by {case.moment}, with --silence {case.silence}; then sent and withdrawn: {json.dumps(case.slip)}"
        )
        click.echo(f"  The files are in {folder}, and the cycles in tests/worst_day/live.py.\n")
        return
    click.echo(f"  {shlex.join(['timerec', 'solve', *problem, '--objective', case.objective, '--workers', '1'])}")
    if fault.kind is Kind.ORDER_OF_TRAINS:
        (folder / "shuffled.json").write_text(json.dumps(case.shuffled().line))
        click.echo(f"  and the same with {folder / 'shuffled.json'}")
    click.echo()


def seed_range(context: click.Context, parameter: click.Parameter, text: str) -> range:
    first, _, end = text.partition(":")
    if not (first.isdigit() and end.isdigit() and int(first) < int(end)):
        raise click.BadParameter("write the first seed and the one after the last, as in 0:20000")
    return range(int(first), int(end))


@click.command(help="Run random mixes of events, and count the faults. Short time limits are by a ticking clock.")
@click.option("--seeds", default="0:1000", callback=seed_range, metavar="FIRST:END", show_default=True)
@click.option("--jobs", default=1, type=click.IntRange(1), help="Processes.")
@click.option("--show", "shown", type=int, multiple=True, metavar="SEED", help="Reduce this case, and save it.")
@click.option("--folder", type=click.Path(path_type=Path), help="Where --show saves.  [default: a temporary one]")
def main(seeds: range, jobs: int, shown: tuple[int, ...], folder: Path | None) -> None:
    if shown:
        folder = folder or Path(mkdtemp(prefix="worst-day-"))
        outcomes = [show(seed, folder) for seed in shown]
    else:
        outcomes = [campaign(seeds, jobs)]
    raise SystemExit(0 if all(outcomes) else 1)


if __name__ == "__main__":
    main()
