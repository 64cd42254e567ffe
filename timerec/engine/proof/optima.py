"""What is known about the optimum of each group of trains, and the searches that find out more.

A group is solved from its last train to its first. The bounds of its tails say what the later trains will still cost
in the next search, so trains far apart in time do not multiply its work.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from timerec.engine import budgets
from timerec.engine.model.problem import FAR, SUM
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Task

Group = tuple[int, ...]
"""Trains, in the order in which they enter."""


@dataclass(slots=True)
class Optimum:
    """It is at least `low`; from `high` on it is of no interest. Then the work allowed to `extend` and `raise_low`."""

    low: int = 0
    high: int = FAR
    searched: int = 0
    raised: int = 0
    step: int = 0
    """By how much `raise_low` tries to go on."""

    @property
    def known(self) -> bool:
        return self.low >= self.high


class Optima(dict[Group, Optimum]):
    """`alone` has what each train costs if it meets no other."""

    def __init__(self, sub: Subproblem, alone: list[int]) -> None:
        self.sub, self.alone = sub, alone
        self[()] = Optimum(0, 0)

    def share(self, group: Group) -> int:
        """What the group costs in the best schedule of all trains."""
        run = self.sub.run
        if run.best is None:
            return run.upper_bound
        return min(run.upper_bound, self.sub.total(run.best.costs["value"][list(group)].tolist()))

    def extend(self, group: Group, work: int, parts: Sequence[Group] = ()) -> Task:
        """Search for the optimum of a group whose tail, all but its first train, was the last to be extended."""
        sub, tail, optimum = self.sub, self[group[1:]], self.setdefault(group, Optimum())
        low = sub.total([tail.low, self.alone[group[0]]]) if sub.combine == SUM else max(tail.low, sub.run.lower_bound)
        optimum.low = max(optimum.low, low, sub.total([self[part].low for part in parts]))
        optimum.high = min(optimum.high, self.share(group))
        if not optimum.known and tail.known and optimum.searched < work:
            sub.state.rest_bounds[group[0]] = 0
            yield from sub.solve_model(list(group), optimum.low, optimum.high, work)
            optimum.low, optimum.high, optimum.searched = sub.low, sub.high, work
        sub.state.rest_bounds[group[0]] = optimum.low

    def raise_low(self, group: Group, work: int) -> Task:
        """For a group just extended that is too hard: rule out one value after another, from below."""
        sub, optimum = self.sub, self[group]
        if optimum.raised >= work:
            return
        optimum.raised, stop, before = work, sub.work + work, 0
        step = optimum.step or 1 + (optimum.high - optimum.low) // budgets.RAISING_STEPS
        while not optimum.known and sub.work < stop and not sub.run.over:
            start, high = sub.work, min(optimum.high, optimum.low + step)
            yield from sub.solve_model(list(group), optimum.low, high, stop - start)
            if sub.high < high:
                optimum.high = sub.high
            if sub.low == optimum.low:
                optimum.step = (step + 1) // 2
                break
            sub.state.rest_bounds[group[0]] = optimum.low = sub.low
            cost = sub.work - start
            if cost < 2 * before or cost < work // budgets.CHEAP_RAISE:  # each should cost as much as all before it
                step *= 2
            optimum.step, before = step, cost
            if 2 * cost > stop - sub.work:  # a search that is cut short shows nothing
                break
