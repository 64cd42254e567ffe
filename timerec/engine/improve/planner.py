"""A schedule in force to be built up and improved: one for each worker."""

import time
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from timerec.engine import budgets
from timerec.engine.domains.schedule import commit
from timerec.engine.domains.state import ABSENT
from timerec.engine.improve import tuning
from timerec.engine.improve.improvement import improve, value_in_force
from timerec.engine.improve.moves import compaction, insertion
from timerec.engine.improve.needless_waits import cut_needless_waits
from timerec.engine.improve.recombination import recombine
from timerec.engine.improve.reschedule import find_move
from timerec.engine.improve.state import State, new_state
from timerec.engine.machine.tables import NUMBER
from timerec.engine.model.problem import CLAIM, FAR, NONE, SUM, Problem, Solution
from timerec.engine.run import Run, Task
from timerec.engine.tree.state import CHEAPEST


class Planner:
    """Its long methods are tasks, for the caller to advance."""

    def __init__(self, p: Problem, run: Run, seed: int, state: State | None = None) -> None:
        self.problem, self.run, self.seed = p, run, seed
        self._trains = p.length("trains")
        self.state = state or new_state(p, seed)
        self.state.scope["most_rivals"] = budgets.MOST_RIVALS  # a proof may have used this state
        self.complete = False
        """Whether the schedule in force has all trains, and no conflict."""

    def empty(self) -> None:
        self.seed += 1_000_003  # far from the other workers' seeds
        self.state, self.complete = new_state(self.problem, self.seed), False

    def count_work(self) -> int:
        return self.run.count(self.state)

    @cached_property
    def claim_starts(self) -> np.ndarray:
        """In order, if every train ran alone."""
        return np.sort(self._claims("start"))

    @cached_property
    def unit(self) -> int:
        """The problem's own measure of time: the seconds of a long claim."""
        lengths = np.sort(self._claims("end") - self._claims("start"))
        lengths = lengths[lengths < FAR >> 1]
        ticks = min(int(lengths[len(lengths) * 4 // 5]), tuning.LONGEST_UNIT) if len(lengths) else 0
        return max(1, ticks >> int(self.problem.scale["shift"]))

    def _claims(self, side: str) -> np.ndarray:
        p = self.problem
        times = p.events["earliest"][p.checks[f"{side}_event"]] + p.checks[f"{side}_offset"]
        return np.asarray(times[(p.checks["kind"] == CLAIM) & (p.trains["fixture"][p.checks["train"]] == 0)])

    def _make_move(self) -> bool:
        found = find_move(self.problem, self.state)
        if found:
            commit(self.problem, self.state)
        self.count_work()
        return found

    def insert_all(self, trains: Sequence[int], order: int = CHEAPEST) -> Task:
        """Insert the trains in this sequence. One that will not fit starts a new round, nearer the front."""
        sequence, patience = list(trains), tuning.PATIENCE
        while not self.complete:
            self.empty()
            for position, train in enumerate(sequence):
                for attempt in range(patience):
                    insertion(self.problem, self.state, train, attempt, order)
                    inserted = self._make_move()
                    yield
                    if inserted:
                        break
                else:
                    sequence.insert(max(0, position - patience // 4), sequence.pop(position))
                    patience += patience // 2
                    break
            else:
                self.complete = True
        self.run.offer(self.in_force())

    def anneal(self, effort: float, heat: float) -> Task:
        """Improve the schedule in force while cooling down from `heat` units of time, and end on the best one seen."""
        run = self.run
        self.state.annealing["elite_value"], finish = FAR, run.used + effort
        heat *= self.unit
        elite = self._improve(1, heat)
        while (left := finish - run.used) > 0:
            elite = self._improve(left, heat * left / effort)
            yield
        self.load(elite)

    def descend(self, steps: int) -> None:
        """Improve the schedule in force for a number of steps, whatever the clock, and never make it worse."""
        stop = self.run.steps + steps
        while self.run.steps < stop and not self.run.spent:
            self._improve(stop - self.run.steps, 0.0)

    def _improve(self, steps: float, heat: float) -> Solution:
        """Return the elite, in rows that the next call overwrites."""
        p, s, run = self.problem, self.state, self.run
        s.annealing["local"] = run.local
        improve(p, s, run.next_slice(steps), heat, run.lower_bound, -FAR)
        self.count_work()
        elite = Solution(int(s.annealing["elite_value"]), int(s.annealing["elite_tie"]), s.elite, s.elite_costs)
        if run.best is None or elite.rank < run.best.rank:
            run.offer(Solution.copy_of(*elite))
        return elite

    def load(self, solution: Solution, only: Sequence[int] | None = None) -> None:
        """Make a schedule that has no conflict before the horizon the one in force, or `only` these trains' part.

        A train that it lacks stays out, or if it is in already, runs as early as it can.
        """
        s = self.state
        self._as_incumbent(solution)
        if only is not None:
            trains = np.array(only, NUMBER)
        elif s.scope["horizon"] == FAR:
            trains = np.arange(self._trains)
        else:
            scheduled = solution.events["time"][self.problem.trains["end_event"] - 1] != NONE
            trains = np.flatnonzero(scheduled | (s.trains["role"] != ABSENT))
        s.incumbent_movers[: len(trains)], s.registers["incumbent_movers"] = trains, len(trains)
        commit(self.problem, s)
        self.complete = bool(s.scope["horizon"] == FAR)

    def absorb(self, other: Solution, on_ties: bool = False) -> None:
        """Take over those parts of another schedule that are better, or with `on_ties` no worse."""
        self._as_incumbent(other)
        recombine(self.problem, self.state, self.run.lower_bound, int(on_ties))

    def _as_incumbent(self, solution: Solution) -> None:
        self.state.words("incumbent")[:] = np.frombuffer(solution.events, NUMBER)
        self.state.words("incumbent_costs")[:] = np.frombuffer(solution.costs, NUMBER)

    def in_force(self) -> Solution:
        s = self.state
        return Solution.copy_of(value_in_force(self.problem, s), int(s.total["tie"]), s.guide, s.guide_costs)

    def tidy(self, compact: bool = True) -> None:
        """Leave no train waiting without a reason. With `compact`, all close up in their present orders first."""
        p, s = self.problem, self.state
        if p.scale["combine"] != SUM:
            s.scope["limit"] = value_in_force(p, s)
        if compact:
            compaction(p, s)
            self._make_move()
        # With finer ticks than seconds, a wait could be cut short without anyone seeing a difference.
        for _ in range(0 if p.scale["shift"] else budgets.WAIT_PASSES):
            if not cut_needless_waits(p, s) or time.perf_counter() > self.run.deadline + budgets.OVERTIME:
                break
            if p.length("couplings"):  # what is coupled to a shorter wait can come sooner too
                compaction(p, s)
                self._make_move()
        s.scope["limit"] = FAR
