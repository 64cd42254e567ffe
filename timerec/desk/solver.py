"""The solver is loaded behind the page, as its first run takes half a minute."""

import gc
import threading
from collections.abc import Iterator

from timerec.collector import paused_collector
from timerec.solving.kernels import warm_up

FIRST_ROUND = 0.06
"""Seconds of search before the first answer."""

loaded = threading.Event()


def load() -> None:
    try:
        with paused_collector():
            warm_up()
            import timerec.solving.pipeline  # noqa: F401

            gc.freeze()  # numba's many objects last; walking them would delay an answer now and then
            gc.set_threshold(50_000)  # an answer makes many objects, and no cycles
    finally:
        loaded.set()  # if it has failed, the first solve tells why


def awaited() -> Iterator[dict[str, str]]:
    if not loaded.is_set():
        yield {"activity": "Loading the solver. The very first run compiles it, which takes half a minute."}
        loaded.wait()
