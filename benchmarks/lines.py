"""Total delay on large scenarios, against CP-SAT, first come first served, and the paper's search."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from pathlib import Path
from statistics import mean
from typing import Any

import click

from benchmarks.tables import FOLDER, SCENARIOS, duration, percent, pick, print_hardware, print_table
from tests.peers import cpsat
from timerec.formats.read import read
from timerec.formats.scenario.document import scenario_data
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.solving.kernels import warm_up
from timerec.solving.solve import solve


@dataclass(frozen=True)
class Contest:
    """`rivals` has each one's value and lower bound, or None for what it did not find."""

    name: str
    ours: Result
    rivals: dict[str, tuple[int | None, int | None]]

    def saving(self, rival: str) -> float | None:
        """The share of the rival's delay that we save. None if the rival has no schedule."""
        theirs = self.rivals[rival][0]
        if theirs is None:
            return None
        return -inf if self.ours.value is None else (theirs - self.ours.value) / max(1, theirs)


def solved(scenario: Scenario, objective: str, search: str, seconds: float, workers: int) -> Result:
    """Ctrl-C ends the benchmark, and not just this solve."""
    result = solve(scenario, objective, search=search, time_limit=seconds, workers=workers)
    if result.interrupted:
        raise click.Abort
    return result


def helped_peer(scenario: Scenario, objective: str, seconds: float, workers: int) -> dict[str, Any]:
    """CP-SAT with the schedule of `fcfs` as a hint, and its largest delay as a cap."""
    start = solved(scenario, "total-delay", "fcfs", seconds, workers)
    cap = start.measures.get("max-delay")
    return cpsat.solve(scenario_data(scenario), objective, seconds, workers, cap, start.times)


def contest(path: Path, limits: dict[str, float], seconds: float, workers: int) -> Contest:
    scenario = read(path)

    def rival(name: str, limit: float) -> tuple[int | None, int | None]:
        if name == "CP-SAT":
            peer = helped_peer(scenario, "total-delay", limit, workers)
            return peer.get("value"), None  # its bound holds only under the cap
        result = solved(scenario, "total-delay", name, limit, workers)
        return result.value, result.lower_bound

    ours = solved(scenario, "total-delay", "auto", seconds, workers)
    return Contest(path.stem, ours, {name: rival(name, limit) for name, limit in limits.items()})


def cell(value: int | None, bound: int | None) -> str:
    if value is None:
        return "none"
    if bound is None:
        return str(value)
    return f"{value} (optimal)" if value == bound else f"{value} (≥ {bound})"


def value_row(c: Contest) -> list[object]:
    first = duration(inf if c.ours.first_seconds is None else c.ours.first_seconds)
    return [c.name, first, cell(c.ours.value, c.ours.lower_bound), *(cell(*rival) for rival in c.rivals.values())]


def saving_rows(contests: list[Contest], rivals: list[str]) -> Iterator[list[object]]:
    for c in contests:
        yield [c.name, *("no rival" if (s := c.saving(rival)) is None else percent(s) for rival in rivals)]
    columns = [[s for c in contests if (s := c.saving(rival)) is not None] for rival in rivals]
    yield ["mean", *(percent(mean(column)) if column else "no rival" for column in columns)]
    yield ["cases lost", *(sum(saving < 0 for saving in column) for column in columns)]


@click.command()
@click.argument("patterns", nargs=-1)
@click.option("--folder", type=FOLDER, default=SCENARIOS / "reference", help="Where the scenarios are.")
@click.option("--seconds", default=3.0, show_default=True, help="TimeRec's time limit.")
@click.option("--peer-seconds", default=30.0, show_default=True, help="CP-SAT's time limit; 0 leaves it out.")
@click.option("--paper-seconds", default=30.0, show_default=True, help="That of --search paper; 0 leaves it out.")
@click.option("--long-seconds", default=0.0, help="Also compare with TimeRec given this long, such as 300.")
@click.option("--workers", type=click.IntRange(1), default=2, show_default=True, help="For both solvers.")
def main(
    patterns: tuple[str, ...],
    folder: Path,
    seconds: float,
    peer_seconds: float,
    paper_seconds: float,
    long_seconds: float,
    workers: int,
) -> None:
    """Compare total delay on the files named by PATTERNS (default: dense-* and line-*).

    TimeRec's limit covers its whole solve. CP-SAT's covers only its search, not building its model. It starts from the
    schedule of `fcfs`, and need not look at any in which a train is later than the latest one there.
    """
    paths = pick(folder, patterns or ["dense-*", "line-*"])
    offered = {"CP-SAT": peer_seconds, "fcfs": 30.0, "paper": paper_seconds, "auto": long_seconds}
    limits = {name: limit for name, limit in offered.items() if limit > 0}
    labels = [name if name == "fcfs" else f"{name}, {limit:g} s" for name, limit in limits.items()]
    print_hardware("ortools")
    warm_up()
    contests = []

    def rows() -> Iterator[list[object]]:
        for path in paths:
            contests.append(contest(path, limits, seconds, workers))
            yield value_row(contests[-1])

    header = ["scenario", "first schedule", f"auto, {seconds:g} s", *labels]
    print_table("Total delay in seconds, with lower bounds", header, rows())
    print_table(f"Delay saved in {seconds:g} s, against", ["scenario", *labels], saving_rows(contests, list(limits)))


if __name__ == "__main__":
    main()
