"""Branch and bound over a group of trains, as if the others did not run."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from timerec.engine import budgets
from timerec.engine.domains.schedule import backtrack
from timerec.engine.improve.state import new_state
from timerec.engine.model.problem import FAR, MAX_WAIT, SUM, Problem, Solution
from timerec.engine.run import Run, Task, drain
from timerec.engine.tree.search import PAUSED, admit, begin_proof, search


class Subproblem:
    """A state with no schedule in force, on which one group after another is solved. Fixtures are in every group."""

    def __init__(self, p: Problem, run: Run, seed: int = 0) -> None:
        self.problem, self.run = p, run
        self.state = new_state(p, seed)
        self.combine = int(p.scale["combine"])
        fixture, enters = p.trains["fixture"].tolist(), p.trains["enters"].tolist()
        self.fixtures = [train for train, fixed in enumerate(fixture) if fixed]
        self.trains = sorted((train for train, fixed in enumerate(fixture) if not fixed), key=enters.__getitem__)
        """In the order in which they enter."""
        self.closed = False
        """Whether the last search came to its end, and left nothing out."""
        self.low = self.high = 0
        """What the last `solve_model` showed: the optimum is at least `low`, and `high` can be reached."""
        self.work = 0
        self._room, self._whole = 1, False

    def begin(self, trains: Sequence[int], limit: int = FAR) -> bool:
        """Set up the root of a search in which no train costs more than `limit`. False if that already fails."""
        if self.state.meter["overflow"]:
            self.grow()
        members = len(self.fixtures) + len(trains)
        self.state.members[:members] = [*self.fixtures, *trains]
        self._whole = len(trains) == len(self.trains)
        alive = admit(self.problem, self.state, members, limit, budgets.most_rivals_in_proof(self.run.left))
        self.closed = not alive and not self.state.meter["overflow"]
        return alive

    @cached_property
    def _lookahead(self) -> int:
        return max(budgets.lookahead(self.problem), budgets.LOCAL_LOOKAHEAD * self.run.local)

    def grow(self) -> None:
        """Go on with a state whose stacks are twice as large."""
        self._room *= 2
        old, self.state = self.state, new_state(self.problem, room=self._room)
        self.state.rest_bounds[:], self.state.guide[:] = old.rest_bounds, old.guide

    def explore(self, work: int, regardless: bool = False) -> Task:
        """Search for about `work` steps, pausing now and then. A schedule of all trains goes to the run."""
        s, found = self.state, 0
        while work > 0 and (regardless or not self.run.spent):
            ended = search(self.problem, self.state, work if regardless else self.run.next_slice(work)) != PAUSED
            work -= self.count_work()
            if self._whole and s.walk["found"] > found:
                found = s.walk["found"]
                self.run.offer(self.best())
            if ended:
                self.closed = not (s.meter["overflow"] or s.walk["cut"])
                return
            yield

    def count_work(self) -> int:
        done = self.run.count(self.state)
        self.work += done
        return done

    def best(self) -> Solution:
        s = self.state
        return Solution.copy_of(int(s.walk["best_value"]), int(s.walk["best_tie"]), s.incumbent, s.incumbent_costs)

    def total(self, costs: Sequence[int]) -> int:
        return sum(costs) if self.combine == SUM else max(costs, default=0)

    def bound_alone(self) -> list[int] | None:
        """Raise the run's bound to what the trains cost if they meet no other, and return each one's share, if any."""
        if not self.begin(self.trains):
            self.run.raise_bound(FAR if self.closed else 0)
            return None
        costs: list[int] = self.state.trains["cost"].tolist()
        self.run.raise_bound(self.total(costs))
        return costs

    def forced_times(self) -> np.ndarray:
        """No schedule of all trains has an event sooner: the conflicts that can go only one way are settled."""
        p, times = self.problem, self.problem.events["earliest"].copy()
        if not self.begin(self.trains):
            return times
        s, stop = self.state, self.work + budgets.forced_times(p)
        s.strategy["lookahead"] = p.length("checks") + 1
        while True:
            times = s.events["time"].copy()
            if self.work >= stop or self.run.spent:
                return times
            ended = search(p, s, 1) != PAUSED
            self.count_work()
            # Once the search has taken a branch or left one out, its times no longer hold for every schedule.
            if ended or s.walk["depth"] or s.walk["cut"] or s.meter["overflow"]:
                return times

    def dive(self, order: int, work: int, guide: np.ndarray | None = None, limit: int = FAR) -> bool:
        """Look for a first schedule of all trains, settling conflicts in the given order of preference."""
        if not self.begin(self.trains, limit):
            return False
        s = self.state
        if guide is not None:
            s.guide["time"], s.guide["via"] = guide
        s.target["first_only"], s.scope["most_rivals"] = 1, budgets.MOST_RIVALS
        s.strategy["order"], s.strategy["backjump"], s.strategy["last_waits"] = order, 1, guide is None
        if guide is None:
            self._dive_round_jams(work)
        else:
            self._dive_along_guide(work)
        return bool(s.walk["found"])

    def _dive_along_guide(self, work: int) -> None:
        """No limit may lose a schedule that was given. But a jam must not take the time that other ways need."""
        walk, stop, peak = self.state.walk, self.work + work, 0
        while self.work < stop:
            drain(self.explore(budgets.STALL, regardless=True))
            jammed = walk["depth"] <= peak
            if walk["found"] or not walk["depth"] or (jammed and self.run.left < budgets.JAM_PART * work):
                return
            peak = max(peak, int(walk["depth"]))

    def _dive_round_jams(self, work: int) -> None:
        """A jam of many trains is too deep to backtrack out of. Go back before it, and leave a little to chance."""
        s, frames, stop = self.state, self.state.frames, self.work + work
        jam = peak = setbacks = 0  # the depth of the furthest jam, and the greatest depth since the last setback
        while self.work < stop:
            drain(self.explore(budgets.STALL))
            if s.walk["found"] or s.meter["overflow"] or self.run.spent:
                return
            depth = int(s.walk["depth"])
            if depth > peak:
                peak = depth
                if depth > jam + budgets.PAST_THE_JAM:
                    s.strategy["noise"] = setbacks = 0
                continue
            depth = depth or int(s.walk["dead_end"])
            jam, setbacks = max(jam, peak, depth), setbacks + 1
            if setbacks > budgets.FRESH_DIVES and jam <= budgets.RETREAT:
                return  # it has been back to the start each time
            if self.run.used > self.run.left:
                return  # behind a long closure, inserting the trains one by one is surer, and needs time too
            retreats = setbacks & -setbacks  # 1, 2, 1, 4, 1, 2, 1, 8, ...
            s.walk["depth"] = peak = max(0, depth - budgets.RETREAT * retreats)
            s.walk["reasons"], s.strategy["noise"] = frames["reasons"][peak], budgets.RETREAT_NOISE
            backtrack(self.state, int(frames["mark"][peak]))

    def solve_model(self, trains: Sequence[int], low: int, high: int, work: int) -> Task:
        """The paper's SolveModel: tighten the upper bound until it meets the lower one, or the work runs out."""
        self.low, self.high = low, high
        stop = self.work + work
        # A cap on waits is a set of arcs, so each cap needs a search of its own: bisect.
        cap = low if self.combine == MAX_WAIT else FAR
        while self.low < self.high and self.work < stop:
            low = self.low
            yield from self._settle(trains, cap, stop)
            if cap < FAR:
                too_tight = self.low > low and cap > low  # then the best so far is likely the optimum
                cap = self.high - 1 if too_tight or self.high == FAR else (self.low + self.high) // 2
            if self.run.spent or self.state.meter["overflow"]:
                return

    def tighten(self, high: int) -> None:
        """While `solve_model` pauses: this value has been reached in another way."""
        self.high = min(self.high, high)
        if self.combine != MAX_WAIT:
            self.state.target["value"] = min(int(self.state.target["value"]), high)

    def rules_out(self, trains: Sequence[int], work: int) -> bool:
        """Whether this much work proves that these trains have no schedule."""
        self.low, self.high = 0, FAR
        drain(self._settle(trains, FAR - 1, self.work + work))
        return self.low == FAR

    def _settle(self, trains: Sequence[int], cap: int, stop: int) -> Task:
        """Move `low` and `high` by one search: for the optimum if `cap` is FAR, or else for any schedule within it.

        Most searches end soon by taking the earliest conflict each time. The others pay for looking ahead.
        """
        for work in (budgets.LOCAL_PLAIN_SEARCH if self.run.local else budgets.PLAIN_SEARCH, FAR):
            if self.begin(trains, cap):
                s = self.state
                begin_proof(s, self._lookahead if work == FAR else 1, self.low, self.high)
                yield from self.explore(min(work, stop - self.work))
                if s.walk["found"]:
                    self.high = min(self.high, int(s.walk["best_value"]))
                    if cap < FAR:
                        return
            if self.closed:
                self.low = self.high if cap == FAR else FAR if cap == FAR - 1 else cap + 1
            if self.closed or self.work >= stop:
                return
