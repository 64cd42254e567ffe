"""Groups of trains that are in each other's way, wherever they stand in the order of entry.

Each train starts as a group. One that costs less on its own than in the best schedule merges with the groups that
block its own schedule. When no such group is left, the optima add up to the best value: that is the proof.
"""

from collections.abc import Generator
from heapq import heappop, heappush

from timerec.engine import budgets
from timerec.engine.proof.blockers import Blockers
from timerec.engine.proof.optima import Group, Optima
from timerec.engine.run import Task


class Merging:
    """For sums. `bound` is the sum of the groups' lower bounds."""

    def __init__(self, optima: Optima) -> None:
        self._optima, self._sub = optima, optima.sub
        self._groups: dict[int, Group] = {train: (train,) for train in self._sub.trains}
        self._order = {train: place for place, train in enumerate(self._sub.trains)}
        self._lows: dict[Group, int] = {(train,): optima.alone[train] for train in self._sub.trains}
        self._blockers: Blockers | None = None

    @property
    def bound(self) -> int:
        return sum(self._lows.values())

    def one_pass(self, work: int) -> Task:
        """Merge for as long as that helps."""
        waiting = sorted(map(self._queued, self._lows))  # a heap
        while waiting and self._sub.run.best is not None and not self._sub.run.over:
            _, group = heappop(waiting)
            if group not in self._lows or self._lows[group] >= self._optima.share(group):
                continue
            yield from self._solve([group], work)
            self._replace([group], group)
            for others in self._partners((yield from self._blocking(group, work)), len(group)):
                parts = [group, *others]
                merged = yield from self._solve(parts, work)
                optimum = self._optima[merged]
                if optimum.known or optimum.low > sum(self._lows[part] for part in parts):
                    self._replace(parts, merged)
                    heappush(waiting, self._queued(merged))
                    break

    def _queued(self, group: Group) -> tuple[float, Group]:
        """Who has most to gain for each train goes first, and so gets its few blockers before they join a crowd."""
        return (self._lows[group] - self._optima.share(group)) / len(group), group

    def _solve(self, parts: list[Group], work: int) -> Generator[None, None, Group]:
        """Bound the union of these groups, tail by tail."""
        group = tuple(sorted((train for part in parts for train in part), key=self._order.__getitem__))
        for first in reversed(range(len(group))):
            since = self._order[group[first]]
            tails = [tuple(train for train in part if self._order[train] >= since) for part in parts]
            yield from self._optima.extend(group[first:], work, [tail for tail in tails if tail in self._optima])
            if not self._optima[group[first:]].known:
                yield from self._optima.raise_low(group[first:], work)
        yield
        return group

    def _blocking(self, group: Group, work: int) -> Generator[None, None, dict[int, float]]:
        """Look for a schedule of the group, just solved, that is cheaper than its share; and see who is in its way."""
        sub, optimum, share = self._sub, self._optima[group], self._optima.share(group)
        sub.state.rest_bounds[group[0]] = 0
        if optimum.high >= share:
            if optimum.searched:  # that search found none
                return {}
            work //= budgets.BLOCKING_PART
        yield from sub.solve_model(list(group), min(optimum.high, share - 1), share, work)
        best = sub.run.best
        if sub.high >= share or best is None:
            return {}
        if self._blockers is None or self._blockers.best is not best:
            self._blockers = Blockers(sub.problem, best)
        return self._blockers.of(group, sub.state.incumbent)

    def _partners(self, blocking: dict[int, float], size: int) -> list[list[Group]]:
        """Whom to merge with, the best first. A merge solves all tails anew, so a large group takes several."""
        weights: dict[Group, float] = {}
        for train, weight in blocking.items():
            if other := self._groups.get(train):
                weights[other] = weights.get(other, 0) + weight / len(other) ** 0.5
        ranked = sorted(weights, key=weights.__getitem__, reverse=True)
        several = ranked[: 1 + size // budgets.MERGING_PART]
        return [several] * (len(several) > 1) + [[other] for other in ranked[: budgets.MERGING_TRIES]]

    def _replace(self, parts: list[Group], merged: Group) -> None:
        for part in parts:
            del self._lows[part]
        self._lows[merged] = self._optima[merged].low
        self._groups |= dict.fromkeys(merged, merged)
        self._sub.run.raise_bound(self.bound)
