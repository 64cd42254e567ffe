"""One solve in a process of its own, watched from reading the file to the time limit."""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from math import inf
from multiprocessing import get_context
from pathlib import Path

from timerec.formats.read import read
from timerec.railway.result import Progress, Result
from timerec.solving.kernels import warm_up
from timerec.solving.solve import solve


@dataclass(frozen=True)
class Run:
    """Seconds count from the start of reading the file. Compiled code is loaded before that."""

    trains: int
    result: Result
    improvements: list[tuple[float, int]]
    seconds: float
    idle_megabytes: float
    peak_megabytes: float

    @property
    def first_seconds(self) -> float:
        return self.improvements[0][0] if self.improvements else inf

    def value_after(self, seconds: float) -> int | None:
        return min((value for moment, value in self.improvements if moment <= seconds), default=None)


def watch(path: Path, seconds: float, workers: int | None, seed: int = 0) -> Run:
    """A new process keeps one problem's peak memory apart from another's."""
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as pool:
        return pool.submit(_watch, path, seconds, workers, seed).result()


def _watch(path: Path, seconds: float, workers: int | None, seed: int) -> Run:
    warm_up()
    idle, started = _peak_megabytes(), time.perf_counter()
    improvements: list[tuple[float, int]] = []

    def note(report: Progress | Result) -> None:
        if report.value is not None and (not improvements or report.value < improvements[-1][1]):
            improvements.append((time.perf_counter() - started, report.value))

    problem = read(path)
    left = max(0.001, seconds - (time.perf_counter() - started))
    result = solve(problem, time_limit=left, workers=workers, seed=seed, progress=note)
    note(result)
    if result.interrupted:
        raise KeyboardInterrupt
    return Run(len(problem.trains), result, improvements, time.perf_counter() - started, idle, _peak_megabytes())


def _peak_megabytes() -> float:
    # On Linux, getrusage starts from the parent's peak.
    status = Path("/proc/self/status")
    if status.exists():
        return next(int(line.split()[1]) for line in status.read_text().splitlines() if line.startswith("VmHWM")) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1024**2 if sys.platform == "darwin" else 1024)
