"""How long the planner's studies take on all cores, and whether their results agree."""

import time
from collections.abc import Iterator
from pathlib import Path

import click

import timerec
from benchmarks.tables import duration, print_hardware, print_table
from timerec.planning.loops import with_loop
from timerec.planning.pool import process_pool


@click.command()
@click.argument("file", type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--paired-runs", default=200, show_default=True)
@click.option("--loop-runs", default=147, show_default=True)
def main(file: Path, paired_runs: int, loop_runs: int) -> None:
    """Study FILE's line against itself, with each loop, and against the line with the best of them."""
    print_hardware()
    line = timerec.read(file)
    print_table(line.name, ["study", "runs", "time", "unproved runs", "result"], _rows(line, paired_runs, loop_runs))


def _rows(line: timerec.Scenario, paired_runs: int, loop_runs: int) -> Iterator[list[object]]:
    itself, took = _timed(line, paired_runs, against=line)
    yield ["against itself", paired_runs, took, itself["b"]["unproved"], _change(itself["difference"])]

    ranked, took = _timed(line, loop_runs, loops=True)
    unproved = max(loop["unproved"] for loop in ranked["loops"])
    best = "; ".join(f"{loop['place']} saves {loop['saves']} s {loop['interval']}" for loop in ranked["loops"][:3])
    yield [f"{len(ranked['loops'])} loops", loop_runs, took, unproved, best]

    loop = ranked["loops"][0]
    site = next(resource for resource in line.resources if resource.id == loop["resource"])
    paired, took = _timed(line, loop_runs, against=with_loop(line, site))
    yield [f"against a loop at {site.place}", loop_runs, took, paired["b"]["unproved"], _change(paired["difference"])]
    if itself["difference"]["mean"] or (paired["difference"]["mean"] or 0) != -(loop["saves"] or 0):
        raise click.ClickException("the studies disagree")


def _timed(line: timerec.Scenario, runs: int, **keys: object) -> tuple[dict, str]:
    """With the start of the workers, as in the command."""
    started = time.perf_counter()
    with process_pool() as pool:
        summary = timerec.study(line, runs, executor=pool, **keys).summary()
    return summary, duration(time.perf_counter() - started)


def _change(difference: dict) -> str:
    return f"{difference['mean']} s {difference['interval']}"


if __name__ == "__main__":
    main()
