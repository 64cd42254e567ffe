"""Clocks that cut searches short, whatever else the machine is doing."""

import time
from contextlib import contextmanager
from itertools import count
from unittest.mock import patch

TICK = 0.001
AMPLE = 3.0
"""Seconds of the ticking clock. Nearly every case is proved in a tenth of that."""


@contextmanager
def ticking_clock():
    """Time passes only when it is read, so a search with one worker is always cut at the same point."""
    readings = count()
    with _clock(lambda: next(readings) * TICK):
        yield


@contextmanager
def processor_clock():
    with _clock(time.process_time):
        yield


@contextmanager
def _clock(read):
    with patch("time.perf_counter", read), patch("time.monotonic", read):
        yield


def timed(function, *arguments, **keywords):
    """What it returns, and how long it took by the clock in use."""
    started = time.perf_counter()
    returned = function(*arguments, **keywords)
    return returned, time.perf_counter() - started
