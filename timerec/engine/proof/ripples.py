"""A disruption is local: start from each train's earliest times, and take in a train only when another touches it.

The trains that touch form a group, which is solved as if no others ran. Its schedule may touch further trains. Once
nobody touches anybody, the groups' schedules are one of all trains, and if each is optimal, so is that.
"""

from collections.abc import Generator, Sequence

import numpy as np

from timerec.engine import budgets
from timerec.engine.improve.planner import Planner
from timerec.engine.model.problem import COST, FAR, NONE, SUM, TIMING, Solution
from timerec.engine.proof.optima import Group, Optima, Optimum
from timerec.engine.proof.touches import join_touching
from timerec.engine.run import Task


class Ripples:
    def __init__(self, optima: Optima) -> None:
        self._optima, self._sub = optima, optima.sub
        p = self._sub.problem
        self._together = Planner(p, self._sub.run, 0)
        """In force there: each group's own schedule, whether or not they fit together."""
        events = np.empty(p.length("events"), TIMING)
        events["time"], first = p.events["earliest"], p.events["first_edge"]
        events["via"] = np.where(first < p.events["end_edge"], first, NONE)
        self._earliest = Solution(0, 0, events, np.zeros(p.length("trains"), COST))
        self._schedules: dict[Group, Solution] = {}
        """The best that is known of each group."""
        trains, circles = self._sub.fixtures + self._sub.trains, self._together.state.circles
        circles["name"], most = np.arange(len(trains)), budgets.most_touched(len(self._sub.trains))
        self._together.load(self._earliest, trains)
        self._first, self._names = self._touched(trains, most), circles["name"].copy()
        self.is_local = sum(map(len, self._first)) <= most
        """Whether most trains are in nobody's way. If not, it is of no use."""
        self._moved: list[int] = []

    def _touched(self, moved: Sequence[int], most: int = FAR) -> list[Group]:
        """The groups that have a conflict, now that these trains have new times."""
        s, groups = self._together.state, dict[int, list[int]]()
        s.circles["touched"], s.members[: len(moved)] = 0, moved
        join_touching(self._sub.problem, s, len(moved), most)
        names = s.circles["name"].tolist()
        touched = set(s.circles["name"][s.circles["touched"] != 0].tolist())
        for train in self._sub.trains:
            if names[train] in touched:
                groups.setdefault(names[train], []).append(train)
        return [tuple(group) for group in groups.values()]

    def one_pass(self, work: int) -> Task:
        """Groups never part, and a poor schedule touches the wrong trains. So each pass starts afresh.

        Once there is a schedule, it ends at a group that it cannot settle: a larger one would only be harder.
        """
        sub, run, together = self._sub, self._sub.run, self._together
        together.load(self._earliest, self._moved)
        together.state.circles["name"], self._moved = self._names, []
        lows: dict[Group, int] = {(train,): self._optima.alone[train] for train in sub.trains}
        home: dict[int, Group] = {train: (train,) for train in sub.trains}
        groups, solved = self._first, set[Group]()
        while groups:
            for group in groups:
                low = sub.total([lows.pop(part) for part in dict.fromkeys(home[train] for train in group)])
                schedule = yield from self._solve(group, low, work)
                lows[group] = self._optima[group].low
                home |= dict.fromkeys(group, group)
                run.raise_bound(min(FAR, sub.total(list(lows.values()))))
                if lows[group] > run.max_value:
                    run.core = list(group)
                if schedule is None or group in solved or run.over or (run.best and not self._optima[group].known):
                    return
                solved.add(group)
                together.load(schedule, group)
                self._moved += [train for train in group if train not in self._moved]
                yield
            groups = self._touched([train for group in groups for train in group])
            sub.work += together.count_work()
        run.offer(together.in_force())

    def _solve(self, group: Group, low: int, work: int) -> Generator[None, None, Solution | None]:
        """The cause of a ripple is among its first trains, so the optima of its tails would bound nothing."""
        optimum = self._optima.setdefault(group, Optimum())
        optimum.low = max(optimum.low, low)
        self._sub.state.rest_bounds[list(group)] = 0
        yield from self._search(group, work)
        if not optimum.known and work > budgets.QUICK_GROUP:
            yield from self._optima.raise_low(group, budgets.RIPPLE_RAISE)
            optimum.high = self._cost(group)  # whatever that has found is not kept
        return self._schedules.get(group)

    def _cost(self, group: Group) -> int:
        """Of the group's best schedule: its own last, or its part of the best of all trains."""
        known = [schedule for schedule in (self._schedules.get(group), self._sub.run.best) if schedule]
        costs = [self._sub.total(schedule.costs["value"][list(group)].tolist()) for schedule in known]
        if known:
            self._schedules[group] = known[costs.index(min(costs))]
        return min(costs, default=FAR)

    def _search(self, group: Group, work: int) -> Task:
        """Look for a schedule of the group that beats all that are known, also those found meanwhile by others."""
        sub, run, optimum, state = self._sub, self._sub.run, self._optima[group], self._sub.state
        high, low = self._cost(group), optimum.low if sub.combine == SUM else max(optimum.low, run.lower_bound)
        for _ in sub.solve_model(group, low, high, work):
            yield
            sub.tighten(high := self._cost(group))
        optimum.low, optimum.high = sub.low, min(optimum.high, sub.high)
        if sub.high < high and sub.state is state:  # one that has run out of room is gone, with its schedule
            self._schedules[group] = sub.best()
