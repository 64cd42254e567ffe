"""Ctrl-C for a search in another thread."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from timerec.engine.run import Run


class AbandonedError(Exception):
    """Ends a solve whose result nobody wants any more."""


class Stop:
    """Once it is pulled, each solve within `obeyed` returns its best schedule so far, as `interrupted`."""

    def __init__(self) -> None:
        self.pulled = self._abandoned = False
        self._run: Run | None = None

    def pull(self) -> None:
        self.pulled = True
        if (run := self._run) is not None:
            run.deadline, run.grace = min(run.deadline, time.perf_counter()), 0.0

    def abandon(self) -> None:
        """Pull it, and save the time of finishing and verifying."""
        self._abandoned = True
        self.pull()

    @contextmanager
    def obeyed(self) -> Iterator[None]:
        token = _obeyed.set(self)
        try:
            yield
        finally:
            _obeyed.reset(token)
            self._run = None


_obeyed: ContextVar[Stop | None] = ContextVar("stop", default=None)


def end_if_abandoned() -> None:
    if (stop := _obeyed.get()) and stop._abandoned:
        raise AbandonedError


def stoppable(run: "Run") -> Stop:
    """Put the run under this thread's stop, if it has one."""
    stop = _obeyed.get() or Stop()
    stop._run = run
    if stop.pulled:
        stop.pull()
    return stop
