"""What the runs of a study add up to, as its JSON has it. Delays are seconds a run, and shares are per cent."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import Any

from timerec.planning.draws import Draws
from timerec.planning.knock_on import bottlenecks
from timerec.planning.trials import Outcome
from timerec.railway.scenario import Scenario

_RESAMPLES = 2000
_RESAMPLED_AT_ONCE = 50


def settings_data(draws: Draws, punctual: int) -> dict[str, Any]:
    return {"runs": len(draws.runs), "seed": draws.seed, "delays": draws.source, "punctual_within": punctual}


def line_figures(line: Scenario, runs: Sequence[Outcome], counted: Sequence[Outcome] | None = None) -> dict[str, Any]:
    """The means are over the `counted` runs; by default, over all that have a schedule."""
    if counted is None:
        counted = [run for run in runs if run.delays is not None]
    statuses = [run.status for run in runs]
    is_explained = any(run.knock_on is not None for run in runs)
    figures: dict[str, Any] = {
        "name": line.name,
        "trains": len(line.trains),
        "delay": mean(run.delay() for run in counted),
        "own_delay": mean(run.own_delay for run in counted),
        "punctuality": mean(100 * run.punctual for run in counted),
        "proved_optimal": statuses.count("optimal"),
        "unproved": statuses.count("feasible"),
        "infeasible": statuses.count("infeasible"),
        "unknown": statuses.count("unknown"),
        "timed_out": sum(run.timed_out for run in runs),
        "with_held_trains": sum(bool(run.held) for run in runs),
    }
    if is_explained:
        figures |= bottlenecks(line, [run.knock_on for run in counted if run.knock_on is not None])
    return figures


def mean(values: Iterable[float]) -> float | None:
    listed = list(values)
    return _rounded(fmean(listed)) if listed else None


def estimate(values: Sequence[float]) -> dict[str, Any]:
    """The `mean`, and its 95% `interval` from resampling the runs. One run gives no interval.

    Most runs gain little from a loop and a few gain much, so a symmetric interval would show losses that no run has.
    """
    if len(values) < 2:
        return {"mean": mean(values), "interval": None}
    import numpy as np  # it loads only when there is something to solve

    sample, chance = np.array(values), np.random.default_rng(0)
    shape = _RESAMPLED_AT_ONCE, len(sample)
    means = np.sort(np.concatenate([chance.choice(sample, shape).mean(1) for _ in range(_RESAMPLES // shape[0])]))
    tail = _RESAMPLES // 40
    return {"mean": mean(values), "interval": [_rounded(means[tail]), _rounded(means[-1 - tail])]}


def _rounded(value: float) -> float:
    return round(float(value), 2) or 0.0  # not -0.0
