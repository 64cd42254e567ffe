"""Lower bounds, and in the end the proof, from the optima of groups of trains: the paper's related jobs, made exact.

A group starts with the last train and takes in one earlier train after another. The optima of the smaller groups
bound what the later trains will still cost in the next search, so trains far apart in time do not multiply its work.
When a group gets too hard, the next one starts beside it; groups share no train, so their optima add up. Each pass
allows more work, until one group holds all trains.
"""

from timerec.engine import budgets
from timerec.engine.model.problem import FAR, SUM
from timerec.engine.proof.subproblem import Subproblem
from timerec.engine.run import Task


class GroupProof:
    """`alone` has what each train costs if it meets no other. The proof goes on as its `task` is advanced."""

    def __init__(self, sub: Subproblem, alone: list[int]) -> None:
        self._sub, self._alone = sub, alone
        self._optima: dict[tuple[int, int], int] = {}
        self.reach = min(1.0, budgets.LIKELY_GROUP / len(sub.trains))
        """The share of the trains in the largest group of the last pass."""
        self.task = self._prove()

    def _prove(self) -> Task:
        work = budgets.first_pass(len(self._sub.trains))
        while not self._sub.run.over:
            yield from self._pass(work)
            work *= budgets.PASS_GROWTH

    def _pass(self, work: int) -> Task:
        """Grow groups from the last train to the first. The present one is `trains[first:end]`."""
        sub, run, trains = self._sub, self._sub.run, self._sub.trains
        end, largest = len(trains), 1
        groups = group = 0  # the bounds of the finished groups, and of the present one
        earlier = sum(self._alone) if sub.combine == SUM else 0  # the bound of the trains in no group yet
        first = end - 1
        while first >= 0 and not run.over:
            alone = self._alone[trains[first]]
            low = sub.total([group, alone]) if sub.combine == SUM else max(run.lower_bound, group)
            optimum = self._optima.get((first, end))
            if optimum is None:
                sub.state.rest_bounds[trains[first]] = 0
                yield from sub.solve_model(trains[first:end], low, self._upper_bound(first, end), work)
                if sub.low < sub.high and first + 1 < end:  # too hard: this train starts the next group
                    groups, group, end = sub.total([groups, group]), 0, first + 1
                    run.raise_bound(0 if sub.combine == SUM else sub.low)
                    continue
                optimum = sub.low
                if sub.low >= sub.high:
                    self._optima[first, end] = optimum
            sub.state.rest_bounds[trains[first]] = group = optimum
            earlier -= alone if sub.combine == SUM else 0
            run.raise_bound(min(FAR, sub.total([groups, group, earlier])))
            if optimum > run.max_value:
                run.core = trains[first:end]
            largest = max(largest, end - first)
            first -= 1
            yield
        self.reach = largest / len(trains)

    def _upper_bound(self, first: int, end: int) -> int:
        """What the group costs in the best schedule of all trains."""
        run = self._sub.run
        if run.best is None:
            return run.upper_bound
        return min(run.upper_bound, self._sub.total(run.best.costs["value"][self._sub.trains[first:end]].tolist()))
