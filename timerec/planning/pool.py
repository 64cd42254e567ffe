"""The runs of a study on all cores, or on any executor."""

import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import nullcontext
from multiprocessing import get_context, parent_process
from typing import TypeVar

from timerec.solving.kernels import warm_up
from timerec.solving.solve import cores

T = TypeVar("T")
R = TypeVar("R")
_MOST_ON_WINDOWS = 61
"""A process pool there takes no more."""


def run_all(
    work: Callable[[T], R], items: Iterable[T], executor: Executor | None, progress: Callable[[R], None] | None
) -> list[R]:
    """The results in the order of the items. Without an executor, threads run on all cores."""
    if executor is None:
        warm_up()
    with nullcontext(executor) if executor else ThreadPoolExecutor(cores()) as pool:
        futures = [pool.submit(work, item) for item in items]
        try:
            for future in as_completed(futures):
                result = future.result()
                if progress:
                    progress(result)
        except BaseException:
            for future in futures:
                future.cancel()
            raise
        return [future.result() for future in futures]


def process_pool(workers: int | None = None) -> ProcessPoolExecutor:
    """Worker processes, among which the Python share of a solve runs in parallel too."""
    warm_up()  # compile once here, not in every worker
    workers = workers or cores()
    if sys.platform == "win32":
        workers = min(workers, _MOST_ON_WINDOWS)
    return ProcessPoolExecutor(workers, get_context("spawn"), initializer=_start_worker)


def _start_worker() -> None:
    # A solve would take Ctrl-C for its time limit, and the worker would go on to the next run.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed cannot stop its workers, and they would wait for the next run for ever."""
    parent = parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
