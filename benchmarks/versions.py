"""Two checkouts in turns: whether they find the same schedules, and how their speed and compile time compare."""

import json
import os
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from math import inf
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import click

from benchmarks.tables import FOLDER, SCENARIOS, duration, print_hardware, print_table
from timerec.railway.objectives import OBJECTIVES

# It runs in either checkout, so it keeps to the public names. CPU time is less upset by other programs than the clock.
_SOLVER = """
import functools, gc, hashlib, json, sys, time, timerec
read = functools.cache(timerec.read)
print(timerec.__file__, flush=True)
for line in sys.stdin:
    path, objective, search, work, restart = json.loads(line)
    problem, options = read(path), dict(search=search, workers=1, work_limit=work, time_limit=10**6)
    gc.freeze()  # or some solve would pay for a walk through all that compiling left
    started = time.process_time()
    result = timerec.solve(problem, objective, **options)
    if restart and result.value is not None:
        result = timerec.solve(problem, objective, seed=1, start_from=result.times or result.events, **options)
    seconds = time.process_time() - started
    schedule = hashlib.sha256(repr([sorted(result.times.items()), [*map(tuple, result.events)]]).encode()).hexdigest()
    print(json.dumps([seconds, [result.status, result.value, result.lower_bound, schedule[:12]]]), flush=True)
"""
_BELGRADE = str(SCENARIOS / "belgrade.json")
_DISPLIB_FAMILIES = 8


class Case(NamedTuple):
    path: str
    objective: str
    search: str
    work_limit: int
    restart: bool = False
    """Whether to solve once more, starting from the first result."""


Solver = Callable[[Case], tuple[float, list[object]]]


@contextmanager
def solver(checkout: Path) -> Iterator[Solver]:
    """A process that solves with this checkout, and starts with nothing compiled."""
    with tempfile.TemporaryDirectory() as cache:
        environment = {**os.environ, "PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": cache, "PYTHONHASHSEED": "0"}
        pipe, command = subprocess.PIPE, [sys.executable, "-c", _SOLVER]
        with subprocess.Popen(command, cwd=checkout, env=environment, stdin=pipe, stdout=pipe, text=True) as process:
            if not Path(process.stdout.readline().strip()).is_relative_to(checkout):
                raise click.ClickException(f"{checkout} is no checkout of timerec")

            def ask(case: Case) -> tuple[float, list[object]]:
                print(json.dumps(case), file=process.stdin, flush=True)
                if not (answer := process.stdout.readline()):
                    raise click.ClickException(f"{checkout} failed on {case}")
                return tuple(json.loads(answer))

            yield ask


def groups_of_cases(displib: Path | None, work: int) -> dict[str, list[Case]]:
    def reference(*patterns: str) -> list[str]:
        return [str(path) for pattern in patterns for path in sorted((SCENARIOS / "reference").glob(pattern + ".json"))]

    def cases(paths: list[str], search: str, work: int) -> list[Case]:
        return [Case(path, objective, search, work) for path in paths for objective in OBJECTIVES]

    small, lines = [_BELGRADE, *reference("situation-?[05]", "special-*")], reference("dense-40", "line-12x30")
    groups = {
        "small scenarios, auto": cases(small, "auto", work),
        "lines, auto": cases(lines, "auto", work),
        "lines, from a schedule": [case._replace(restart=True) for case in cases(lines[:1], "auto", work // 4)],
        "scenarios, fcfs": cases(small + lines, "fcfs", work),
        "scenarios, paper": cases(small[::3], "paper", work // 20),
    }
    if displib is not None:
        by_size = sorted((displib / "problems").glob("*.json"), key=lambda path: -path.stat().st_size)
        smallest = {path.stem.rstrip("0123456789"): str(path.resolve()) for path in by_size}
        problems = sorted(smallest.values(), key=os.path.getsize)[:_DISPLIB_FAMILIES]
        groups["DISPLIB, auto"] = [Case(path, "total-delay", "auto", work) for path in problems]
        groups["DISPLIB, from a schedule"] = [Case(path, "total-delay", "auto", work // 4, True) for path in problems]
        groups["DISPLIB, fcfs"] = [Case(path, "total-delay", "fcfs", work) for path in problems]
    return groups


@click.command(help=__doc__)
@click.argument("old", type=FOLDER)
@click.argument("new", type=FOLDER)
@click.option("--displib", type=FOLDER, help="A folder with problems/. The smallest of its families are solved too.")
@click.option("--work-limit", default=100_000, show_default=True, type=click.IntRange(1))
@click.option("--rounds", default=2, show_default=True, type=click.IntRange(1), help="Each compiles both anew.")
def main(old: Path, new: Path, displib: Path | None, work_limit: int, rounds: int) -> None:
    groups = groups_of_cases(displib, work_limit)
    first = Case(_BELGRADE, "total-delay", "auto", 1)
    best: dict[Case, list[float]] = defaultdict(lambda: [inf, inf])
    results: dict[Case, list[list[object]]] = defaultdict(list)
    for turn in range(rounds):
        with ExitStack() as stack:
            solvers = [stack.enter_context(solver(checkout.resolve())) for checkout in (old, new)]
            timed = [case for cases in groups.values() for case in cases]
            for number, case in enumerate([first, first._replace(search="paper"), *timed]):
                for side in (0, 1) if (turn + number) % 2 else (1, 0):
                    seconds, result = solvers[side](case)
                    best[case][side] = min(best[case][side], seconds)
                    results[case].append(result)
    differing = [case for case, found in results.items() if any(result != found[0] for result in found)]

    def row(name: str, cases: list[Case]) -> list[object]:
        before, after = (sum(best[case][side] for case in cases) for side in (0, 1))
        typical = geometric_mean(max(best[case][1], 1e-6) / max(best[case][0], 1e-6) for case in cases)
        same = f"{sum(case not in differing for case in cases)} of {len(cases)}"
        return [name, same, duration(before), duration(after), f"{after / before:.3f}", f"{typical:.3f}"]

    print_hardware("numpy")
    compiling = {"first solve, with compiling": [first], "first by the paper": [first._replace(search="paper")]}
    print_table(
        f"CPU time, the best of {rounds}",
        ["cases", "identical", "old", "new", "new / old", "geometric mean"],
        [row(name, cases) for name, cases in (compiling | groups).items()],
    )
    for case in differing:
        print(f"{Path(case.path).stem}, {case.objective}, {case.search}: {results[case]}")
    if differing:
        raise click.ClickException(f"{len(differing)} results differ")


if __name__ == "__main__":
    main()
