"""Branch and bound over a group of trains, as if the others did not run."""

from collections.abc import Iterator, Sequence

import numpy as np

from timerec.engine.problem import FAR, MAX_WAIT, NONE, SUM, Problem, Solution
from timerec.engine.run import Run
from timerec.engine.schedule import admit
from timerec.engine.search import PAUSED, search
from timerec.engine.state import BEST_COST, BEST_TIME, CHEAPEST, COST, GUIDE_TIME, MEMBER, REST, new_state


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
        """Whether the last search came to its end."""
        self.low = self.high = 0
        """What the last `solve_model` showed: the optimum is at least `low`, and `high` can be reached."""
        self._room, self._counted, self._whole = 1, 0, False

    def begin(self, trains: Sequence[int], limit: int = FAR) -> bool:
        """Set up the root of a search in which no train costs more than `limit`. False if that already fails."""
        if self.state.goal["overflow"]:
            self._grow()
        members = len(self.fixtures) + len(trains)
        self.state.notes[MEMBER, :members] = [*self.fixtures, *trains]
        self.state.goal["limit"] = limit
        self._whole = len(trains) == len(self.trains)
        alive = admit(self.problem, self.state, members)
        self.closed = not alive and not self.state.goal["overflow"]
        return alive

    def _grow(self) -> None:
        self._room *= 2
        old, self.state, self._counted = self.state, new_state(self.problem, room=self._room), 0
        self.state.notes[[REST, GUIDE_TIME, GUIDE_TIME + 1]] = old.notes[[REST, GUIDE_TIME, GUIDE_TIME + 1]]

    def explore(self, work: int) -> Iterator[None]:
        """Search for about `work` steps, pausing now and then. A schedule of all trains goes to the run."""
        goal, found = self.state.goal, 0
        while work > 0 and not self.run.spent:
            ended = search(self.problem, self.state, self.run.next_slice(min(work, 200_000))) != PAUSED
            work -= self.count_work()
            if self._whole and goal["found"] > found:
                found = goal["found"]
                self.run.offer(self.best())
            if ended:
                self.closed = not goal["overflow"]
                return
            yield

    def count_work(self) -> int:
        before, self._counted = self._counted, int(self.state.goal["work"])
        self.run.count(self._counted - before)
        return self._counted - before

    def best(self) -> Solution:
        rows = self.state.notes[BEST_TIME : BEST_TIME + 3, : self.problem.length("events")].copy()
        value = self.total(rows[2, : self.problem.length("trains")].tolist())
        return Solution(value, int(self.state.goal["best_tie"]), rows)

    def total(self, costs: Sequence[int]) -> int:
        return sum(costs) if self.combine == SUM else max(costs, default=0)

    def costs_alone(self) -> list[int] | None:
        """Each train's cost if it meets no other; None if not even that is possible."""
        if not self.begin(self.trains):
            return None
        return self.state.cells[COST, : self.problem.length("trains")].tolist()  # type: ignore[no-any-return]

    def dive(self, order: int, work: int, guide: np.ndarray | None = None) -> bool:
        """Look for a first schedule of all trains, settling conflicts in the given order of preference."""
        if not self.begin(self.trains):
            return False
        if guide is not None:
            self.state.notes[GUIDE_TIME : GUIDE_TIME + 2, : guide.shape[1]] = guide
        goal = self.state.goal
        goal["order"], goal["first_only"], goal["jump"] = order, 1, 1
        for _ in self.explore(work):
            pass
        return bool(goal["found"])

    def solve_model(self, trains: Sequence[int], low: int, high: int, work: int) -> Iterator[None]:
        """The paper's SolveModel: tighten the upper bound until it meets the lower one, or the work runs out."""
        self.low, self.high = low, high
        stop = self.run.steps + work
        if self.combine == MAX_WAIT:
            yield from self._bisect_cap(trains, work)
        elif low < high:
            if self.begin(trains):
                goal = self.state.goal
                goal["value"], goal["tie"], goal["floor"], goal["order"] = high, NONE, low, CHEAPEST
                yield from self.explore(stop - self.run.steps)
                self.high = int(goal["value"])
            if self.closed:
                self.low = self.high

    def _bisect_cap(self, trains: Sequence[int], work: int) -> Iterator[None]:
        """A cap on waits is a set of arcs, so each cap needs a search of its own."""
        cap = self.low
        while self.low < self.high and work > 0:
            found, before = False, self._counted
            if self.begin(trains, cap):
                self.state.goal["first_only"] = 1
                yield from self.explore(work)
                found = self.state.goal["found"] > 0
            work -= abs(self._counted - before)
            if found:
                self.high = int(self.state.notes[BEST_COST, trains].max())
            elif self.closed:
                self.low = FAR if cap == FAR - 1 else cap + 1
            else:
                return
            cap = FAR - 1 if self.high == FAR else (self.low + self.high) // 2
