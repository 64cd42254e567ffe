"""The cases of a folder's reference.csv, such as real timetables with their delays, against its values and CP-SAT."""

import json
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import click

from benchmarks.lines import helped_peer, solved
from benchmarks.tables import FOLDER, duration, pick, print_hardware, print_table, read_rows, times
from tests.peers.check import check
from timerec.formats.read import read
from timerec.railway.result import Result
from timerec.solving.kernels import warm_up


def read_cases(folder: Path, patterns: tuple[str, ...]) -> list[dict[str, str]]:
    table, names = folder / "reference.csv", {path.stem for path in pick(folder, patterns or ["*"])}
    rows = read_rows(table, "scenario, objective and value")
    cases = [row for row in rows if row["scenario"] in names and row["value"]]
    if not cases:
        raise click.UsageError(f"{table} has no value for these files")
    return cases


def accepted(path: Path, result: Result) -> bool:
    """Whether the literal checker, reading the file itself, passes the times and tracks and finds the same value."""
    violations, measures = check(json.loads(path.read_text(encoding="utf-8")), result.times, result.tracks)
    return not violations and measures[result.objective] == result.value


def agrees(case: dict[str, str], value: int | None) -> bool:
    """A value below a proved optimum is as wrong as one above it."""
    reference = int(case["value"])
    return value is not None and (value == reference if case.get("status") == "optimal" else value <= reference)


@click.command()
@click.argument("folder", type=FOLDER)
@click.argument("patterns", nargs=-1)
@click.option("--seconds", default=10.0, show_default=True, help="The time limit of both solvers.")
@click.option("--peer/--no-peer", "race", default=True, show_default=True, help="Whether CP-SAT runs too.")
def main(folder: Path, patterns: tuple[str, ...], seconds: float, race: bool) -> None:
    """Solve each row of FOLDER's reference.csv once, for the files named by PATTERNS (default: all).

    CP-SAT starts from the schedule of `fcfs`, and need not look at any in which a train is later than the latest one
    there. Its time includes building its model, but not that schedule.
    """
    cases = read_cases(folder, patterns)
    print_hardware("ortools")
    warm_up()
    ratios, proved, as_good, safe, spent = [], [], [], [], []

    def rows() -> Iterator[list[object]]:
        for case in cases:
            path, objective = folder / f"{case['scenario']}.json", case["objective"]
            scenario = read(path)
            ours = solved(scenario, objective, "auto", seconds, workers=2)
            proved.append(ours.status == "optimal")
            as_good.append(agrees(case, ours.value))
            safe.append(accepted(path, ours))
            spent.append(ours.solve_seconds)
            row = [path.stem, objective, case["value"], ours.value, ours.status, duration(ours.solve_seconds)]
            if race:
                peer = helped_peer(scenario, objective, seconds, workers=2)
                ratios.append(peer["solve_seconds"] / ours.solve_seconds)
                row += [peer.get("value"), duration(peer["solve_seconds"])]
            yield row

    header = ["scenario", "objective", "reference", "TimeRec", "status", "time"] + ["CP-SAT", "its time"] * race
    print_table("Cases", header, rows())
    summary = [
        ["the reference value, or better where that is unproved", f"{sum(as_good)} of {len(cases)}"],
        ["proved optimal", f"{sum(proved)} of {len(cases)}"],
        ["accepted by the literal checker", f"{sum(safe)} of {len(cases)}"],
        ["our longest time", duration(max(spent))],
    ]
    if race:
        summary += [
            ["CP-SAT's time over ours, geometric mean", times(geometric_mean(ratios))],
            ["the worst such ratio", times(min(ratios))],
        ]
    print_table("Summary", ["figure", "measured"], summary)


if __name__ == "__main__":
    main()
