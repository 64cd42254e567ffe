"""DISPLIB: time to the first schedule, and the gap to the best known value as time goes on."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from math import inf
from pathlib import Path
from statistics import mean, median

import click

from benchmarks.anytime import Run, watch
from benchmarks.tables import FOLDER, duration, percent, pick, print_hardware, print_table, read_rows
from timerec.solving.kernels import warm_up

SMALL = 25
"""Problems with fewer trains are judged by their mean gap, the others by their median."""
Average = Callable[[Iterable[float]], float]


@dataclass(frozen=True)
class Case:
    name: str
    best_known: int
    best_bound: int | None
    run: Run
    marks: list[float]

    @property
    def family(self) -> str:
        return self.name.rstrip("0123456789").rstrip("_")

    @property
    def gaps(self) -> list[float]:
        """At each mark. The last is the time limit, where the verified result counts."""
        values = [*map(self.run.value_after, self.marks[:-1]), self.run.result.value]
        return [inf if value is None else (value - self.best_known) / max(1, self.best_known) for value in values]


def problem_row(case: Case) -> list[object]:
    run, result = case.run, case.run.result
    proved = result.status in ("optimal", "infeasible")
    bound = f"{result.status} after {duration(run.seconds)}" if proved else result.lower_bound
    return [
        *(case.name, run.trains, duration(run.first_seconds), *map(percent, case.gaps)),
        *(result.value, case.best_known, bound, case.best_bound, f"{run.peak_megabytes:.0f} MB"),
    ]


def group_row(label: str, cases: list[Case], average: Average) -> list[object]:
    gaps = [percent(average(column)) for column in zip(*(case.gaps for case in cases), strict=True)]
    first = duration(max(case.run.first_seconds for case in cases))
    return [label, len(cases), first, *gaps, percent(max(case.gaps[-1] for case in cases))]


def group_rows(cases: list[Case]) -> Iterator[list[object]]:
    for family in sorted({case.family for case in cases}):
        yield group_row(f"{family}, mean", [case for case in cases if case.family == family], mean)
    if small := [case for case in cases if case.run.trains < SMALL]:
        yield group_row(f"**under {SMALL} trains, mean**", small, mean)
    if large := [case for case in cases if case.run.trains >= SMALL]:
        yield group_row(f"**from {SMALL} trains, median**", large, median)


def summary_rows(cases: list[Case]) -> Iterator[list[object]]:
    counts = {
        "a verified schedule": sum(case.run.result.found for case in cases),
        "the first within 2 s": sum(case.run.first_seconds <= 2 for case in cases),
        "the best known value or better": sum(case.gaps[-1] <= 0 for case in cases),
        "at most 0.5% worse": sum(case.gaps[-1] <= 0.005 for case in cases),
        "the best known bound or better": sum((c.run.result.lower_bound or 0) >= (c.best_bound or 0) for c in cases),
        "proved optimal": sum(case.run.result.status == "optimal" for case in cases),
    }
    yield from ([label, f"{count} of {len(cases)}"] for label, count in counts.items())
    largest = max(cases, key=lambda case: case.run.peak_megabytes)
    yield ["highest peak memory", f"{largest.run.peak_megabytes:.0f} MB ({largest.name})"]
    yield ["longest overrun of the time limit", duration(max(0, *(c.run.seconds - c.marks[-1] for c in cases)))]


def read_best_known(folder: Path, paths: list[Path]) -> dict[str, tuple[int, int | None]]:
    """Each problem's value, and its lower bound if the table has one."""
    table = folder / "best_known.csv"
    rows = read_rows(table, "instance and best_known")
    bounds = {row["instance"]: int(row["bound_2026"]) for row in rows if row.get("bound_2026")}
    values = {row["instance"]: int(row.get("best_2026") or row["best_known"]) for row in rows}
    best_known = {name: (value, bounds.get(name)) for name, value in values.items()}
    if missing := [path.stem for path in paths if path.stem not in best_known]:
        raise click.UsageError(f"{table} has no row for {', '.join(missing)}")
    return best_known


@click.command()
@click.argument("folder", type=FOLDER)
@click.argument("patterns", nargs=-1)
@click.option("--seconds", default=30.0, show_default=True, help="The time limit, reading included.")
@click.option("--workers", type=click.IntRange(1), default=2, show_default=True)
@click.option("--seed", default=0, show_default=True)
def main(folder: Path, patterns: tuple[str, ...], seconds: float, workers: int, seed: int) -> None:
    """Solve the DISPLIB problems named by PATTERNS (default: all). FOLDER holds problems/ and best_known.csv.

    Each problem has one run, in a new process. The clock starts before the file is read, with compiled code loaded.
    The final schedule is verified; earlier values are as the search reports them.
    A gap is (value - best known) / best known; where that is 0, each unit of cost counts as 100%.
    """
    paths = pick(folder / "problems", patterns or ["*"])
    best_known = read_best_known(folder, paths)
    marks = [mark for mark in (1.0, 10.0, 30.0) if mark < seconds] + [seconds]
    print_hardware()
    warm_up()
    cases = []

    def rows() -> Iterator[list[object]]:
        for path in paths:
            cases.append(Case(path.stem, *best_known[path.stem], watch(path, seconds, workers, seed), marks))
            yield problem_row(cases[-1])

    gaps = [f"gap, {mark:g} s" for mark in marks]
    header = ["problem", "trains", "first schedule", *gaps, "value", "best known", "lower bound", "best known"]
    header.append("peak memory")
    print_table("Problems", header, rows())
    print_table("Families", ["family", "problems", "slowest first schedule", *gaps, "worst gap"], group_rows(cases))
    print_table("Summary", ["figure", "measured"], summary_rows(cases))


if __name__ == "__main__":
    main()
