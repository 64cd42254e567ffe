"""Time to a proved optimum against CP-SAT, and the time of a whole `timerec solve`."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median

import click

import timerec
from benchmarks.tables import FOLDER, SCENARIOS, duration, pick, print_hardware, print_table, times
from tests.peers import cpsat
from timerec.compile.plans import forget_plans
from timerec.formats.read import read
from timerec.formats.scenario.document import scenario_data
from timerec.railway.displib import DisplibProblem
from timerec.railway.objectives import OBJECTIVES
from timerec.railway.result import Result
from timerec.railway.scenario import Scenario
from timerec.solving.solve import solve

PROVED = ("optimal", "infeasible")


@dataclass(frozen=True)
class Race:
    """Median seconds. A run that proves nothing counts with the time that it took."""

    name: str
    objective: str
    ours: float
    again: float
    """Of a solve of the same scenario once more, with its plans kept."""
    peer: float
    peer_search: float
    ours_proved: bool
    peer_proved: bool

    @property
    def ratio(self) -> float:
        return self.peer / self.ours


def first_solve(scenario: Scenario | DisplibProblem, objective: str, seconds: float) -> Result:
    """Of a scenario fresh from its file, with nothing kept from an earlier solve."""
    forget_plans()
    return solve(scenario, objective, time_limit=seconds)


def race(path: Path, objective: str, repeats: int, seconds: float) -> Race:
    scenario, *fresh = (read(path) for _ in range(repeats + 1))
    ours = [first_solve(each, objective, seconds) for each in fresh]
    data = scenario_data(scenario)
    _, *again = (solve(scenario, objective, time_limit=seconds) for _ in range(repeats + 1))
    if any(run.interrupted for run in ours + again):
        raise click.Abort
    peers = [[cpsat.solve(data, objective, seconds, workers) for _ in range(repeats)] for workers in (1, 2)]
    optima = {run.value for run in ours + again if run.status in PROVED}
    optima |= {run.get("value") for runs in peers for run in runs if run["status"] in PROVED}
    if len(optima) > 1:
        raise click.ClickException(f"{path.stem}, {objective}: the proved optima differ: {optima}")
    return Race(
        path.stem,
        objective,
        ours=median(run.solve_seconds for run in ours),
        again=median(run.solve_seconds for run in again),
        peer=min(median(run["solve_seconds"] for run in runs) for runs in peers),
        peer_search=min(median(run["search_seconds"] for run in runs) for runs in peers),
        ours_proved=all(run.status in PROVED for run in ours),
        peer_proved=any(all(run["status"] in PROVED for run in runs) for runs in peers),
    )


def summary_row(label: str, races: list[Race]) -> list[object]:
    return [
        label,
        len(races),
        duration(geometric_mean(r.ours for r in races)),
        duration(geometric_mean(r.peer for r in races)),
        times(geometric_mean(r.ratio for r in races)),
        times(geometric_mean(r.peer / r.again for r in races)),
        times(geometric_mean(r.peer_search / r.ours for r in races)),
        times(min(r.ratio for r in races)),
        duration(max(r.ours for r in races)),
        sum(r.ratio < 1 or not r.ours_proved for r in races),
    ]


def case_row(r: Race) -> list[object]:
    ours = duration(r.ours) + ("" if r.ours_proved else ", unproved")
    peer = duration(r.peer) + ("" if r.peer_proved else ", unproved")
    return [r.name, r.objective, ours, peer, times(r.ratio)]


def print_races(races: list[Race], closest: int) -> None:
    groups = {objective: [r for r in races if r.objective == objective] for objective in OBJECTIVES} | {"all": races}
    print_table(
        "Time to proved optimum, in a first solve (geometric means)",
        [
            "objective",
            "cases",
            "TimeRec",
            "CP-SAT",
            "ratio",
            "solved again",
            "to its search alone",
            "worst ratio",
            "our longest",
            "lost",
        ],
        (summary_row(label, group) for label, group in groups.items() if group),
    )
    ranked = sorted(races, key=lambda r: (r.ours_proved, r.ratio))
    shown = [r for rank, r in enumerate(ranked) if rank < closest or r.ratio < 1 or not r.ours_proved]
    header = ["scenario", "objective", "TimeRec", "CP-SAT", "ratio"]
    print_table("The closest cases, with every one lost", header, map(case_row, shown))


def process_seconds(folder: Path, environment: dict[str, str]) -> float:
    """The wall time of `timerec solve` on Belgrade, with the package that lies in the folder."""
    command = [sys.executable, "-m", "timerec", "solve", str(SCENARIOS / "belgrade.json")]
    started = time.perf_counter()
    subprocess.run(command, cwd=folder, env=os.environ | environment, check=True, capture_output=True)
    return time.perf_counter() - started


def first_run_seconds(package: Path) -> float:
    """A fresh copy of the package with empty cache folders has to compile everything."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(package, Path(folder, "timerec"), ignore=shutil.ignore_patterns("__pycache__"))
        return process_seconds(Path(folder), dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), folder))


@click.command()
@click.argument("patterns", nargs=-1)
@click.option("--folder", type=FOLDER, default=SCENARIOS / "reference", help="Where the scenarios are.")
@click.option("--objective", "objectives", type=click.Choice(list(OBJECTIVES)), multiple=True, help="Default: all.")
@click.option("--repeats", type=click.IntRange(1), default=5, show_default=True, help="Runs of each solver a case.")
@click.option("--seconds", default=30.0, show_default=True, help="The time limit of a run.")
@click.option("--closest", default=5, show_default=True, help="How many cases to list, the worst ratio first.")
@click.option("--first-run/--no-first-run", default=True, help="Also time a run that has to compile.")
def main(
    patterns: tuple[str, ...],
    folder: Path,
    objectives: tuple[str, ...],
    repeats: int,
    seconds: float,
    closest: int,
    first_run: bool,
) -> None:
    """Race CP-SAT to the proved optimum on the files named by PATTERNS (default: situation-*).

    Both are timed from the parsed scenario to the finished schedule, after one untimed race, and both by the median
    of the same number of runs. Each run is a first solve of its scenario; "solved again" is the ratio when TimeRec has
    kept its plans. CP-SAT counts with the better of 1 and 2 workers in each case.
    """
    paths = pick(folder, patterns or ["situation-*"])
    print_hardware("ortools")
    race(paths[0], "max-delay", 1, seconds)
    cases = [(path, objective) for path in paths for objective in objectives or OBJECTIVES]
    with click.progressbar(cases, file=sys.stderr) as bar:
        races = [race(path, objective, repeats, seconds) for path, objective in bar]
    print_races(races, closest)
    package = Path(timerec.__file__).parent
    rows = [["compiled code cached", duration(median(process_seconds(package.parent, {}) for _ in range(repeats)))]]
    if first_run:
        rows.append(["first run, which compiles", duration(first_run_seconds(package))])
    print_table("`timerec solve` on Belgrade, whole process", ["run", "time"], rows)


if __name__ == "__main__":
    main()
