"""A line against its variants under the same delays: against another line, or against itself with one more loop."""

from collections.abc import Callable, Sequence, Set
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from timerec.planning.draws import Draws
from timerec.planning.figures import estimate, line_figures, mean, settings_data
from timerec.planning.loops import loop_sites, with_loop
from timerec.planning.pool import run_all
from timerec.planning.trials import Judging, Pair, PairedTrial, run_paired
from timerec.railway.network import Resource
from timerec.railway.scenario import Scenario

Listener = Callable[[PairedTrial], None] | None


@dataclass(frozen=True, slots=True)
class PairedStudy:
    """The trials of a line against its variants, in the order of their numbers."""

    seed: int
    trials: tuple[PairedTrial, ...]
    _figures: dict[str, Any] = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """What `timerec study A B --json` or `timerec study LINE --loops --json` prints."""
        return dict(self._figures)


def against_other(
    a: Scenario, b: Scenario, draws: Draws, judging: Judging, executor: Executor | None, progress: Listener
) -> PairedStudy:
    """The means of both are over the same runs: those that can be compared."""
    work = partial(run_paired, a, [b], judging=judging, explain_variants=True)
    trials = run_all(work, draws.runs, executor, progress)
    pairs = [trial.pairs[0] for trial in trials]
    in_a, in_b = ({train.id for train in line.trains} for line in (a, b))
    both = _comparable(pairs, in_a ^ in_b)
    changes = [pair.variant.delay() - pair.line.delay() for pair in both]
    figures = {
        "a": line_figures(a, [pair.line for pair in pairs], [pair.line for pair in both]),
        "b": line_figures(b, [pair.variant for pair in pairs], [pair.variant for pair in both]),
        "only_in_a": [train.id for train in a.trains if train.id not in in_b],
        "only_in_b": [train.id for train in b.trains if train.id not in in_a],
        "difference": {
            **estimate(changes),
            "runs": len(both),
            "better": sum(change < 0 for change in changes),
            "equal": changes.count(0),
            "worse": sum(change > 0 for change in changes),
            "punctuality": estimate([_points_gained(pair) for pair in both]),
            "common_trains": estimate([pair.variant.delay(in_a) - pair.line.delay(in_b) for pair in both]),
        },
    }
    return PairedStudy(draws.seed, tuple(trials), settings_data(draws, judging.punctual) | figures)


def against_loops(
    line: Scenario, draws: Draws, judging: Judging, executor: Executor | None, progress: Listener
) -> PairedStudy:
    """The loops are ranked by what they save, and then by the runs that have a schedule only with them."""
    sites = loop_sites(line)
    variants = [with_loop(line, site) for site in sites]
    work = partial(run_paired, line, variants, judging=judging, explain_variants=False)
    trials = run_all(work, draws.runs, executor, progress)
    pairs = {site.id: [trial.pairs[n] for trial in trials] for n, site in enumerate(sites)}
    loops = [_loop_figures(site, pairs[site.id]) for site in sites]
    loops.sort(key=lambda loop: (-(loop["saves"] or 0), -loop["made_possible"]))
    for loop in loops:
        loop["behind_first"] = _behind(pairs[loop["resource"]], pairs[loops[0]["resource"]])
    figures = line_figures(line, [trial.line for trial in trials])
    figures["timed_out"] = sum(any(side.timed_out for pair in trial.pairs for side in pair) for trial in trials)
    return PairedStudy(draws.seed, tuple(trials), settings_data(draws, judging.punctual) | figures | {"loops": loops})


def _loop_figures(site: Resource, pairs: Sequence[Pair]) -> dict[str, Any]:
    both = _comparable(pairs)
    saved = estimate([_saved(pair) for pair in both])
    return {
        "place": site.place,
        "resource": site.id,
        "halt": site.halt,
        "tracks": site.capacity + 1,
        "saves": saved["mean"],
        "interval": saved["interval"],
        "punctuality": mean(map(_points_gained, both)),
        "runs": len(both),
        "helps": sum(pair.variant.delay() < pair.line.delay() for pair in both),
        "made_possible": sum(map(_runs_more_trains, pairs)),
        "unproved": sum("feasible" in (pair.line.status, pair.variant.status) for pair in both),
    }


def _behind(own: Sequence[Pair], first: Sequence[Pair]) -> dict[str, Any]:
    """How much less a loop saves than the first, run by run. If the interval holds 0, their order may be luck."""
    both = [pairs for pairs in zip(own, first, strict=True) if len(_comparable(pairs)) == 2]
    return estimate([_saved(theirs) - _saved(its) for its, theirs in both])


def _saved(pair: Pair) -> int:
    return pair.line.delay() - pair.variant.delay()


def _comparable(pairs: Sequence[Pair], unshared: Set[str] = frozenset()) -> list[Pair]:
    """Both have a schedule, and hold the same trains until further notice: holding one more would save its delay."""
    scheduled = [pair for pair in pairs if pair.line.delays is not None and pair.variant.delays is not None]
    return [pair for pair in scheduled if pair.line.held - unshared == pair.variant.held - unshared]


def _runs_more_trains(pair: Pair) -> bool:
    if pair.variant.delays is None:
        return False
    return pair.line.delays is None or len(pair.variant.held) < len(pair.line.held)


def _points_gained(pair: Pair) -> float:
    return 100 * (pair.variant.punctual - pair.line.punctual)
