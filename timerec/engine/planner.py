"""A schedule in force that is built up train by train, then improved: one for each worker."""

from collections.abc import Iterator, Sequence

import numpy as np

from timerec.engine.hasten import hasten
from timerec.engine.improvement import compact, improve, value_in_force
from timerec.engine.insertion import insert
from timerec.engine.problem import FAR, SUM, Problem, Solution
from timerec.engine.run import Run
from timerec.engine.schedule import commit
from timerec.engine.state import BEST_MOVER, BEST_TIME, CHEAPEST, ELITE_TIME, GUIDE_TIME, TIE_SUM, TOTAL, new_state



class Planner:
    def __init__(self, p: Problem, run: Run, seed: int) -> None:
        self.problem, self.run, self._seed = p, run, seed
        self._events, self._trains = p.length("events"), p.length("trains")
        self._empty()

    def _empty(self) -> None:
        self._seed += 1_000_003
        self.state, self._counted = new_state(self.problem, self._seed), 0
        self.state.move["elite_value"] = FAR
        self.complete = False
        """Whether the schedule in force has all trains."""

    def _count_work(self) -> None:
        before, self._counted = self._counted, int(self.state.goal["work"])
        self.run.count(self._counted - before)

    def construct(self, trains: Sequence[int], order: int = CHEAPEST) -> Iterator[None]:
        """Insert the trains in this sequence. One that will not fit starts a new round, nearer the front."""
        sequence, patience = list(trains), 30
        while not self.complete:
            for position, train in enumerate(sequence):
                attempt = 0
                while attempt <= patience and not insert(self.problem, self.state, train, attempt, order):
                    attempt += 1
                    self._count_work()
                    yield
                if attempt > patience:
                    sequence.insert(max(0, position - patience // 4), sequence.pop(position))
                    patience += patience // 2
                    self._empty()
                    break
                self._count_work()
                yield
            else:
                self.complete = True
        self.run.offer(self.in_force())

    def load(self, solution: Solution) -> None:
        """Make a conflict-free schedule of all trains the one in force."""
        notes = self.state.notes
        notes[BEST_TIME : BEST_TIME + 3, : self._events] = solution.rows
        notes[BEST_MOVER, : self._trains] = np.arange(self._trains)
        self.state.goal["best_movers"] = self._trains
        commit(self.problem, self.state)
        self.complete = True

    def in_force(self) -> Solution:
        rows = self.state.notes[GUIDE_TIME : GUIDE_TIME + 3, : self._events].copy()
        return Solution(value_in_force(self.problem, self.state), int(self.state.cells[TOTAL, TIE_SUM]), rows)

    def improve(self, work: int, heat: float, window: tuple[int, int] = (-FAR, FAR)) -> None:
        improve(self.problem, self.state, work, heat, self.run.lower_bound, *window)
        move, best = self.state.move, self.run.best
        rank = int(move["elite_value"]), int(move["elite_tie"])
        if best is None or rank < best.rank:
            self.run.offer(Solution(*rank, self.state.notes[ELITE_TIME : ELITE_TIME + 3, : self._events].copy()))
        self._count_work()

    def tidy(self, solution: Solution) -> Solution:
        """The same schedule, or a better one, in which no train waits without a reason."""
        self.load(solution)
        if self.problem.scale["combine"] != SUM:
            self.state.goal["limit"] = solution.value
        compact(self.problem, self.state)
        if not self.problem.length("edges") and not self.problem.scale["shift"]:
            hasten(self.problem, self.state)
        self.state.goal["limit"] = FAR
        return self.in_force()
