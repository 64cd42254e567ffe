"""The paper's second experiment, simulated: random entry delays, the solver against first come, first served."""

import os
import random
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import nullcontext
from dataclasses import dataclass, replace
from math import ceil
from multiprocessing import get_context, parent_process
from statistics import fmean
from typing import Any, NamedTuple

from timerec.dispatch.solve import cores, solve, warm_up
from timerec.errors import InputError
from timerec.railway.scenario import Scenario

_MOST_ON_WINDOWS = 61
"""A process pool there takes no more."""


class Trial(NamedTuple):
    """One disturbed timetable. The values are total delays; None where there is no schedule."""

    delays: dict[str, int]
    status: str
    value: int | None
    fcfs: int | None
    seconds: float

    @property
    def outcome(self) -> str:
        if self.value is None:
            return "infeasible" if self.status == "infeasible" else "unknown"
        if self.fcfs is None or self.value < self.fcfs:
            return "better"
        return "equal" if self.value == self.fcfs else "worse"


@dataclass(frozen=True, slots=True)
class Study:
    """The trials of a study, in the order of their numbers."""

    seed: int
    trials: tuple[Trial, ...]

    def summary(self) -> dict[str, Any]:
        """What `timerec study --json` prints. `mean_reduction` is in per cent, over the runs with both schedules."""
        outcomes = [trial.outcome for trial in self.trials]
        pairs = [(t.value, t.fcfs) for t in self.trials if t.value is not None and t.fcfs is not None]
        reductions = [100 * (fcfs - value) / fcfs if fcfs else 0.0 for value, fcfs in pairs]
        seconds = [trial.seconds for trial in self.trials]
        return {
            "runs": len(self.trials),
            "seed": self.seed,
            **{name: outcomes.count(name) for name in ("better", "equal", "worse", "infeasible", "unknown")},
            "fcfs_failed": sum(t.value is not None and t.fcfs is None for t in self.trials),
            "proved_optimal": sum(trial.status == "optimal" for trial in self.trials),
            "mean_reduction": round(fmean(reductions), 2) if reductions else None,
            "solve_seconds": {
                name: round(percentile(seconds, share), 4)
                for name, share in (("p50", 50), ("p90", 90), ("p99", 99), ("max", 100))
            },
        }


def study(
    scenario: Scenario,
    runs: int = 147,
    seed: int = 0,
    *,
    share: float = 0.3,
    max_delay: int = 900,
    time_limit: float = 30,
    executor: Executor | None = None,
    progress: Callable[[Trial], None] | None = None,
) -> Study:
    """Solve `runs` disturbed timetables for total delay, and by first come, first served.

    In each, every train is late with the chance `share`, and one at least is, by 1 to `max_delay` seconds.
    The delays depend on the seed and the run's number alone. Without an `executor`, threads run on all cores.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("a study needs a scenario: a DISPLIB problem has no timetable to disturb")
    if runs < 1 or max_delay < 1 or not 0 < share <= 1 or not time_limit > 0:
        raise InputError("a study needs runs, max_delay and time_limit above 0, and a share above 0 and up to 1")
    if executor is None:
        warm_up()
    with nullcontext(executor) if executor else ThreadPoolExecutor(cores()) as pool:
        draws = (draw_delays(scenario, f"{seed}:{number}", share, max_delay) for number in range(runs))
        futures = [pool.submit(run_trial, scenario, delays, time_limit) for delays in draws]
        try:
            for future in as_completed(futures):
                trial = future.result()
                if progress:
                    progress(trial)
        except BaseException:
            for future in futures:
                future.cancel()
            raise
        return Study(seed, tuple(future.result() for future in futures))


def draw_delays(scenario: Scenario, seed: str, share: float, max_delay: int) -> dict[str, int]:
    chance = random.Random(seed)
    late = [train for train in scenario.trains if chance.random() < share] or [chance.choice(scenario.trains)]
    return {train.id: chance.randint(1, max_delay) for train in late}


def run_trial(scenario: Scenario, delays: dict[str, int], time_limit: float) -> Trial:
    trains = tuple(replace(train, delay=train.delay + delays.get(train.id, 0)) for train in scenario.trains)
    disturbed = replace(scenario, trains=trains)
    fcfs = solve(disturbed, search="fcfs", time_limit=time_limit, workers=1)
    best = solve(disturbed, time_limit=time_limit, workers=1)
    return Trial(delays, best.status, best.value, fcfs.value, best.solve_seconds)


def process_pool(workers: int | None = None) -> ProcessPoolExecutor:
    """Worker processes, among which the Python share of a solve runs in parallel too."""
    warm_up()  # compile once here, not in every worker
    workers = workers or cores()
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    return ProcessPoolExecutor(workers, get_context("spawn"), initializer=_start_worker)


def _start_worker() -> None:
    # A solve would take Ctrl-C for its time limit, and the worker would go on to the next run.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed cannot stop its workers, and they would wait for the next run for ever."""
    parent = parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)


def percentile(values: Sequence[float], share: float) -> float:
    """The least value that `share` per cent of the values do not exceed."""
    return sorted(values)[max(0, ceil(len(values) * share / 100) - 1)]
