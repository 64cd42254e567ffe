"""How much of its limit the search for a plan has used."""

import time

NODES_A_SECOND = 500_000
"""About what the engine searches, and so what a second stands for under a work limit."""
LEAST_TURN = 0.02
"""Seconds. A search that is still needed at the limit gets so many, and none other begins with less left."""


class Effort:
    """In seconds by the clock. With a work limit they are counted instead, so that the search repeats."""

    def __init__(self, time_limit: float, work_limit: int | None) -> None:
        self.started = time.perf_counter()
        self.deadline = self.started + time_limit
        self.is_counted = work_limit is not None
        self.limit = time_limit if work_limit is None else work_limit / NODES_A_SECOND
        self.interrupted = False
        self._counted = 0.0

    def count(self, seconds: float) -> None:
        """What a piece of work usually takes."""
        self._counted += seconds

    @property
    def used(self) -> float:
        return self._counted if self.is_counted else time.perf_counter() - self.started

    @property
    def left(self) -> float:
        return self.limit - self.used

    @property
    def over(self) -> bool:
        return self.interrupted or self.left <= LEAST_TURN or time.perf_counter() >= self.deadline
