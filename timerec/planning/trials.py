"""One run of a study: the same delays on a line and on its variants."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

from timerec.collector import paused_collector
from timerec.planning.delays import Delays, delayed
from timerec.planning.knock_on import KnockOn, knock_on_in
from timerec.planning.search_limit import SearchLimit
from timerec.railway.result import Result, Status
from timerec.railway.running import Running
from timerec.railway.scenario import Scenario
from timerec.railway.verify import verify


class Outcome(NamedTuple):
    """How one line fares under one run's delays."""

    status: str
    delays: dict[str, int] | None
    """Each late train's seconds at its end. None without a schedule."""
    own_delay: int = 0
    """What they would add up to if no train were in another's way."""
    punctual: float = 0
    """The share of the trains."""
    held: frozenset[str] = frozenset()
    """The trains that are held until further notice. They are not punctual, and have no delay to add up."""
    knock_on: KnockOn | None = None
    timed_out: bool = False

    def delay(self, trains: Container[str] | None = None) -> int:
        """The total of all trains, or of these."""
        assert self.delays is not None
        return sum(seconds for name, seconds in self.delays.items() if trains is None or name in trains)


class Pair(NamedTuple):
    line: Outcome
    variant: Outcome


class PairedTrial(NamedTuple):
    """One run: the line by itself, and beside each variant."""

    line: Outcome
    pairs: tuple[Pair, ...]


class Judging(NamedTuple):
    """How each run is searched, and what is noted of it."""

    limit: SearchLimit
    punctual: int
    """A train is punctual if it ends at most so many seconds late."""
    explain: bool
    """Whether to find out who holds whom, which can take longer than the search."""


@paused_collector()
def outcome_of(scenario: Scenario, result: Result, judging: Judging) -> Outcome:
    timed_out = judging.limit.timed_out(result)
    if not result.found:
        return Outcome(result.status, None, timed_out=timed_out)
    arriving = [train for train in scenario.trains if train.arrives(result.times[train.id])]
    delays = {train.id: result.times[train.id][-1] - train.due for train in arriving}
    alone = Running(scenario).unhindered()
    return Outcome(
        result.status,
        delays={name: late for name, late in delays.items() if late > 0},
        own_delay=sum(max(0, alone[train.id][-1] - train.due) for train in arriving),
        punctual=sum(late <= judging.punctual for late in delays.values()) / len(scenario.trains),
        held=frozenset(train.id for train in scenario.trains if train.id not in delays),
        knock_on=knock_on_in(scenario, result) if judging.explain else None,
        timed_out=timed_out,
    )


def run_paired(
    line: Scenario, variants: Sequence[Scenario], delays: Delays, *, judging: Judging, explain_variants: bool
) -> PairedTrial:
    """A pair's outcomes do not depend on the other variants."""
    base, limit = delayed(line, delays), judging.limit
    alone = limit.solve(base, "total-delay")
    by_itself = outcome_of(base, alone, judging)
    in_pair = judging._replace(explain=judging.explain and explain_variants)
    pairs = []
    for variant in (delayed(variant, delays) for variant in variants):
        own, theirs = settled(base, alone, variant, limit.solve(variant, "total-delay"), limit)
        beside = by_itself if own is alone else outcome_of(base, own, in_pair)
        pairs.append(Pair(beside, outcome_of(variant, theirs, in_pair)))
    return PairedTrial(by_itself, tuple(pairs))


def settled(a: Scenario, on_a: Result, b: Scenario, on_b: Result, limit: SearchLimit) -> tuple[Result, Result]:
    """The two results, once the worse can learn nothing from the better.

    Otherwise the luck of two unfinished searches would count as a difference between the lines.
    """
    while True:
        if better := _learnt(a, on_a, on_b, limit):
            on_a = better
        elif better := _learnt(b, on_b, on_a, limit):
            on_b = better
        else:
            return on_a, on_b


def _learnt(scenario: Scenario, own: Result, other: Result, limit: SearchLimit) -> Result | None:
    """A better result than its own: from a search that starts with the other's orders, or else that very schedule."""
    if own.status in ("optimal", "infeasible") or not _is_better(other, own):
        return None
    best = limit.solve(scenario, "total-delay", start=other.times)
    if other.times.keys() == {train.id for train in scenario.trains} and not other.standstills:
        verdict = verify(scenario, other.times)
        if verdict.safe:
            value = verdict.measures["total-delay"]
            status: Status = "optimal" if value == own.lower_bound else "feasible"
            taken = replace(
                own, status=status, value=value, times=other.times, measures=verdict.measures, standstills=()
            )
            best = taken if _is_better(taken, best) else best
    return best if _is_better(best, own) else None


def _is_better(one: Result, other: Result) -> bool:
    return one.value is not None and (other.value is None or one.value < other.value)
