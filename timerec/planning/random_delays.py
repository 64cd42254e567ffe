"""The paper's second experiment, simulated: random entry delays, the solver against first come, first served."""

import random
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from math import ceil
from statistics import fmean
from typing import Any, NamedTuple

from timerec.errors import InputError
from timerec.planning.pool import run_all
from timerec.railway.scenario import Scenario
from timerec.solving.solve import solve


class StudyTrial(NamedTuple):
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
    trials: tuple[StudyTrial, ...]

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
    progress: Callable[[StudyTrial], None] | None = None,
) -> Study:
    """Solve `runs` disturbed timetables for total delay, and by first come, first served.

    In each, every train is late with the chance `share`, and one at least is, by 1 to `max_delay` seconds.
    The delays depend on the seed and the run's number alone. Without an `executor`, threads run on all cores.
    """
    if not isinstance(scenario, Scenario):
        raise InputError("a study needs a scenario: a DISPLIB problem has no timetable to disturb")
    if runs < 1 or max_delay < 1 or not 0 < share <= 1 or not time_limit > 0:
        raise InputError("a study needs runs, max_delay and time_limit above 0, and a share above 0 and up to 1")
    draws = (draw_delays(scenario, f"{seed}:{number}", share, max_delay) for number in range(runs))
    return Study(seed, tuple(run_all(partial(run_trial, scenario, time_limit=time_limit), draws, executor, progress)))


def draw_delays(scenario: Scenario, seed: str, share: float, max_delay: int) -> dict[str, int]:
    chance = random.Random(seed)
    late = [train for train in scenario.trains if chance.random() < share] or [chance.choice(scenario.trains)]
    return {train.id: chance.randint(1, max_delay) for train in late}


def run_trial(scenario: Scenario, delays: dict[str, int], time_limit: float) -> StudyTrial:
    trains = tuple(replace(train, delay=train.delay + delays.get(train.id, 0)) for train in scenario.trains)
    disturbed = replace(scenario, trains=trains)
    fcfs = solve(disturbed, search="fcfs", time_limit=time_limit, workers=1)
    best = solve(disturbed, time_limit=time_limit, workers=1)
    return StudyTrial(delays, best.status, best.value, fcfs.value, best.solve_seconds)


def percentile(values: Sequence[float], share: float) -> float:
    """The least value that `share` per cent of the values do not exceed."""
    return sorted(values)[max(0, ceil(len(values) * share / 100) - 1)]
