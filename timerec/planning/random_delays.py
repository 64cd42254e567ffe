"""The paper's second experiment, simulated: random entry delays, the solver against first come, first served."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from math import ceil
from statistics import fmean
from typing import Any, NamedTuple

from timerec.planning.delays import Delays, delayed
from timerec.planning.draws import Draws
from timerec.planning.figures import line_figures, settings_data
from timerec.planning.pool import run_all
from timerec.planning.trials import Judging, Outcome, outcome_of
from timerec.railway.scenario import Scenario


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
    _figures: dict[str, Any] = field(default_factory=dict, repr=False)

    def summary(self) -> dict[str, Any]:
        """What `timerec study --json` prints. `mean_reduction` is in per cent, over the runs with both schedules."""
        outcomes = [trial.outcome for trial in self.trials]
        pairs = [(t.value, t.fcfs) for t in self.trials if t.value is not None and t.fcfs is not None]
        reductions = [100 * (fcfs - value) / fcfs if fcfs else 0.0 for value, fcfs in pairs]
        seconds = [trial.seconds for trial in self.trials]
        return {
            **self._figures,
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


def against_first_come(
    line: Scenario,
    draws: Draws,
    judging: Judging,
    executor: Executor | None = None,
    progress: Callable[[StudyTrial], None] | None = None,
) -> Study:
    """Solve each run, and schedule it by first come, first served."""

    def tell(done: tuple[StudyTrial, Outcome]) -> None:
        if progress:
            progress(done[0])

    runs = run_all(partial(_run, line, judging=judging), draws.runs, executor, tell)
    figures = line_figures(line, [outcome for _, outcome in runs])
    return Study(draws.seed, tuple(trial for trial, _ in runs), settings_data(draws, judging.punctual) | figures)


def _run(line: Scenario, delays: Delays, judging: Judging) -> tuple[StudyTrial, Outcome]:
    disturbed = delayed(line, delays)
    fcfs, best = judging.limit.solve(disturbed, search="fcfs"), judging.limit.solve(disturbed)
    entries = {name: delay.entry for name, delay in delays.items() if delay.entry}
    trial = StudyTrial(entries, best.status, best.value, fcfs.value, best.solve_seconds)
    return trial, outcome_of(disturbed, best, judging)


def percentile(values: Sequence[float], share: float) -> float:
    """The least value that `share` per cent of the values do not exceed."""
    return sorted(values)[max(0, ceil(len(values) * share / 100) - 1)]
