"""Long closures with every train held: the answer after a second against a later one, and the bound."""

import random
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import click

from benchmarks.blockades import blocked
from benchmarks.lines import solved
from benchmarks.tables import FOLDER, percent, print_hardware, print_table, read_rows
from timerec import Scenario, disturb, read
from timerec.compile.plans import forget_plans
from timerec.solving.kernels import warm_up

MINUTES = 90, 180
Case = tuple[str, Scenario]


def listed(folder: Path) -> Iterator[Case]:
    for row in read_rows(folder / "real.csv", "scenario, first, second, from and to"):
        yield f"{row['scenario']}, {(int(row['to']) - int(row['from'])) // 60} min", blocked(folder, row)


def drawn(folder: Path, seed: int) -> Iterator[Case]:
    """On the same lines, a section that a random train runs through is closed from some time between 6:00 and 17:00."""
    for name in dict.fromkeys(row["scenario"] for row in read_rows(folder / "real.csv", "scenario")):
        line, chance = read(folder / f"{name}.json"), random.Random(f"{name} {seed}")
        for minutes in MINUTES:
            train, start = chance.choice(line.trains), 1800 * chance.randint(12, 34)
            run = chance.choice(list(train.runs()))
            section = f"{train.route[run.start - 1].place}–{train.route[run.stop].place}"
            closure = {"resource": section, "tracks": "all", "from": start, "to": start + 60 * minutes}
            yield f"{name}, {minutes} min, seed {seed}", disturb(line, events=[closure])


def rows(cases: list[Case], brief: float, seconds: float, workers: int) -> Iterator[list[object]]:
    excesses, shares = [], []
    for name, scenario in cases:
        forget_plans()
        soon, late = (solved(scenario, "total-delay", "auto", limit, workers) for limit in (brief, seconds))
        if soon.value is None or late.value is None:
            raise click.ClickException(f"{name}: no schedule")
        excesses.append(soon.value / max(1, late.value) - 1)
        shares.append(max(1, late.lower_bound or 0) / max(1, late.value))
        yield [name, soon.value, late.value, percent(excesses[-1]), late.lower_bound, percent(shares[-1])]
    yield ["mean", "", "", percent(mean(excesses)), "", percent(mean(shares))]
    yield ["worst", "", "", percent(max(excesses)), "", percent(min(shares))]


@click.command()
@click.argument("folder", type=FOLDER)
@click.option("--seed", "seeds", type=int, multiple=True, help="Draw other closures. May be given several times.")
@click.option("--brief", default=1.0, show_default=True, help="The shorter time limit.")
@click.option("--seconds", default=15.0, show_default=True, help="The longer one.")
@click.option("--workers", type=click.IntRange(1), default=2, show_default=True)
def main(folder: Path, seeds: tuple[int, ...], brief: float, seconds: float, workers: int) -> None:
    """Solve each closure of FOLDER's real.csv for total delay."""
    print_hardware()
    warm_up()
    cases = [case for seed in seeds for case in drawn(folder, seed)] or list(listed(folder))
    header = ["closure", f"in {brief:g} s", f"in {seconds:g} s", "worse by", "lower bound", "bound over value"]
    print_table("Total delay in seconds", header, rows(cases, brief, seconds, workers))


if __name__ == "__main__":
    main()
