"""Lower bounds, and in the end the proof, from the optima of groups of trains: the paper's related jobs, made exact.

Groups share no train, so their optima add up. Each pass chooses groups anew and allows more work for each. There are
two ways to choose: by who is in whose way (merging.py), which needs a schedule and a sum, and in the order of entry,
which in the end always comes to one group of all trains.
"""

from timerec.engine import budgets
from timerec.engine.model.problem import FAR, SUM
from timerec.engine.proof.merging import Merging
from timerec.engine.proof.optima import Optima
from timerec.engine.proof.prices import late_trains, raise_by_prices
from timerec.engine.proof.ripples import Ripples
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Task


class GroupProof:
    """`alone` has what each train costs if it meets no other. The proof goes on as its `task` is advanced."""

    def __init__(self, sub: Subproblem, alone: list[int]) -> None:
        self._sub, self._optima = sub, Optima(sub, alone)
        self._in_order = 0
        """The best bound from groups in the order of entry."""
        self._merging: Merging | None = None
        self.reach = min(1.0, budgets.LIKELY_GROUP / len(sub.trains))
        """The share of the trains in the largest of those groups."""
        self.given = 0
        """In a queue, the part of the bound that needed no search. It does not show that a proof is near."""
        self._ripples: Ripples | None = None
        self.task = self._prove()

    def try_locally(self) -> None:
        """If most trains are in nobody's way, make a quick pass over those that are. It often is the proof."""
        ripples = Ripples(self._optima)
        if ripples.is_local:
            self._ripples, self._sub.run.local, self.reach = ripples, True, 1.0
            self._sub.run.advance(ripples.one_pass(budgets.QUICK_GROUP))

    def _prove(self) -> Task:
        sub, works = self._sub, [budgets.first_pass(len(self._sub.trains))]
        if self._ripples:
            yield from self._ripples.one_pass(budgets.SHORT_RIPPLE)
            if self._is_queue():
                yield from self._price()
            else:
                yield from self._ripples.one_pass(budgets.LONG_RIPPLE)
        yield from self._pass_in_order(works[0])
        while not sub.run.over:
            if sub.combine == SUM:
                yield from self._merge(works)
            works.append(works[-1] * budgets.PASS_GROWTH)
            trails = self._merging is not None and self._in_order < self._merging.bound
            yield from self._pass_in_order(works[-1] // budgets.TRAILING if trails else works[-1])

    def _is_queue(self) -> bool:
        """Whether a closure has made more trains late than one search could prove anything about.

        As many trains that are late all over the day mostly form small groups, which the long pass proves.
        """
        sub, best = self._sub, self._sub.run.best
        if not sub.fixtures or sub.combine != SUM or best is None:
            return False
        return len(late_trains(best)) > budgets.QUEUE

    def _price(self) -> Task:
        """Finer prices are worth their time only if the coarse ones did better than the groups."""
        run = self._sub.run
        self.reach, self.given = budgets.QUEUE_REACH, sum(self._optima.alone)
        for cells, rounds in budgets.PRICE_PASSES:
            assert run.best is not None
            known = run.lower_bound
            yield from raise_by_prices(self._sub, self._optima.alone, run.best, cells, rounds)
            if run.lower_bound - known < (run.upper_bound - known) * budgets.PRICES_PAY:
                return

    def _merge(self, works: list[int]) -> Task:
        """The pass with the last of these works.

        Groups never part, and a poor schedule or too little work joins the wrong ones. So the earlier passes first
        form them anew from what is known now, and the groups with the higher bound go on.
        """
        fresh = Merging(self._optima)
        for work in works[:-1]:
            yield from fresh.one_pass(work)
        if self._merging is None or fresh.bound > self._merging.bound:
            self._merging = fresh
        yield from self._merging.one_pass(works[-1])

    def _pass_in_order(self, work: int) -> Task:
        """Let a group take in one earlier train after another. When it gets too hard, the next starts beside it."""
        sub, run, trains, optima = self._sub, self._sub.run, tuple(self._sub.trains), self._optima
        end, largest = len(trains), 1
        groups = 0  # the bound of the finished groups
        earlier = sum(optima.alone) if sub.combine == SUM else 0  # the bound of the trains in no group yet
        first = end - 1
        while first >= 0 and not run.over:
            group = trains[first:end]
            yield from optima.extend(group, work)
            if not optima[group].known and len(group) > 1:
                run.raise_bound(0 if sub.combine == SUM else optima[group].low)
                groups, end = sub.total([groups, optima[group[1:]].low]), first + 1
                continue
            earlier -= optima.alone[group[0]] if sub.combine == SUM else 0
            self._in_order = max(self._in_order, min(FAR, sub.total([groups, optima[group].low, earlier])))
            run.raise_bound(self._in_order)
            if optima[group].low > run.max_value:
                run.core = list(group)
            largest = max(largest, len(group))
            first -= 1
            yield
        self.reach = largest / len(trains)
