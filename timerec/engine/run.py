"""One solve's limits and findings, shared by its searches and threads."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from timerec.engine import budgets
from timerec.engine.domains.state import Domains
from timerec.engine.model.problem import FAR, Solution

Task = Iterator[None]
"""Work that pauses every few milliseconds, so that its caller can stop it or do something else in between."""


def drain(task: Task) -> None:
    """Let the task run to its end."""
    for _ in task:
        pass


class Run:
    """`best` is the best schedule so far, and no schedule is cheaper than `lower_bound` (FAR: there is none).

    `max_value` is the paper's MaxB: a schedule that costs more does not count as found. With one that is
    `good_enough`, the run is spent.
    """

    def __init__(
        self,
        deadline: float,
        work_limit: int | None = None,
        max_value: int | None = None,
        on_change: Callable[["Run"], None] | None = None,
        good_enough: Callable[["Run"], bool] | None = None,
    ) -> None:
        self.started, self.deadline = time.perf_counter(), deadline
        self.grace = 0.0
        """Seconds past the deadline for which it goes on, as long as it has no schedule at all."""
        self.steps, self.step_limit = 0, FAR if work_limit is None else work_limit * budgets.STEPS_A_NODE
        self.max_value = FAR - 1 if max_value is None else min(max_value, FAR - 1)
        self.best: Solution | None = None
        self.start: Solution | None = None
        """The schedule that follows the orders of the one to start from."""
        self.lower_bound = 0
        self.first_found: float | None = None
        self.estimate: int | None = None
        self.core: list[int] = []
        """If there is no schedule: trains that likely have none among themselves. Others may have made them late."""
        self.local = False
        """Whether most trains are in nobody's way, so that only the late ones are worth moving."""
        self.stopped, self._good_enough = False, good_enough
        self._on_change, self._told = on_change, self.started
        self._lock, self._owner = threading.Lock(), threading.get_ident()
        self._news = False

    @property
    def upper_bound(self) -> int:
        """Only a value below this is of interest."""
        return min(self.max_value + 1, FAR if self.best is None else self.best.value)

    @property
    def schedule(self) -> Solution | None:
        return self.best if self.best is not None and self.best.value <= self.max_value else None

    @property
    def proved(self) -> bool:
        return self.lower_bound >= self.upper_bound

    @property
    def spent(self) -> bool:
        content = self._good_enough is not None and self.schedule is not None and self._good_enough(self)
        late = time.perf_counter() >= self.deadline + (self.grace if self.best is None else 0)
        return content or self.stopped or self.steps >= self.step_limit or late

    @property
    def over(self) -> bool:
        return self.proved or self.spent

    @property
    def used(self) -> float:
        """The effort so far, in steps. With a work limit the clock is left out, so that the run can be repeated."""
        return self.steps if self.step_limit < FAR else self._steps_until(time.perf_counter())

    @property
    def left(self) -> float:
        return (self.step_limit if self.step_limit < FAR else self._steps_until(self.deadline)) - self.used

    def _steps_until(self, moment: float) -> float:
        return (moment - self.started) * budgets.STEPS_A_SECOND

    def next_slice(self, most: float = budgets.SLICE) -> int:
        return max(1, min(int(most), budgets.SLICE, self.step_limit - self.steps))

    def aside(self) -> "Run":
        """A run for another problem, within what is left of this one's limits."""
        work = None if self.step_limit == FAR else max(0, self.step_limit - self.steps) // budgets.STEPS_A_NODE
        return Run(self.deadline, work)

    def advance(self, task: Task, steps: float = FAR) -> bool:
        """Let a pausing task go on while the run counts so many more steps. Return whether it has ended."""
        stop = self.steps + steps
        while self.steps < stop and not self.over:
            if next(task, True):
                return True
        return False

    @contextmanager
    def in_threads(self, tasks: Iterable[Task]) -> Iterator[None]:
        """Advance each task in a thread of its own, for as long as the block lasts."""
        threads = [threading.Thread(target=self.advance, args=(task,), daemon=True) for task in tasks]
        try:
            for thread in threads:
                thread.start()
            yield
        finally:
            stopped, self.stopped = self.stopped, True
            for thread in threads:
                if thread.is_alive():
                    thread.join()
            self.stopped = stopped

    def count(self, s: Domains) -> int:
        """Count the steps made in this state since the last call, and return them."""
        steps, s.meter["counted"] = int(s.meter["work"] - s.meter["counted"]), s.meter["work"]
        with self._lock:
            self.steps += steps
        self._tell()
        return steps

    def offer(self, solution: Solution) -> None:
        with self._lock:
            if self.best is None or solution.rank < self.best.rank:
                self._news |= self.best is None or solution.value < self.best.value
                self.best = solution
                if self.first_found is None and self.schedule is not None:
                    self.first_found = time.perf_counter()
        self._tell()

    def raise_bound(self, bound: int) -> None:
        self.lower_bound = max(self.lower_bound, bound)

    def _tell(self) -> None:
        """Report each improvement, and the time now and then, in the caller's own thread."""
        if self._on_change is not None and threading.get_ident() == self._owner:
            now = time.perf_counter()
            if self._news or now > self._told + 0.2:
                self._news, self._told = False, now
                self._on_change(self)
