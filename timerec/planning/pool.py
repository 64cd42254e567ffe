"""The runs of a study on all cores, or on any executor."""

import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, nullcontext
from multiprocessing import get_context, parent_process
from typing import TypeVar

from timerec import __version__
from timerec.errors import InputError
from timerec.solving.kernels import warm_up
from timerec.solving.solve import cores

T = TypeVar("T")
R = TypeVar("R")
_MOST_ON_WINDOWS = 61
"""A process pool there takes no more."""
_CONNECTING = 10
"""Seconds to wait for a cluster's scheduler."""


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


@contextmanager
def cluster_pool(address: str) -> Iterator[Executor]:
    """The workers of the Dask cluster whose scheduler has that address. The cluster is left running."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a cluster needs Dask: pip install "timerec[cluster]"') from None
    if not address.strip():
        raise InputError("a cluster needs the address of its scheduler, such as tcp://host:8786")
    try:
        client = Client(address, timeout=_CONNECTING, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"{address}: no Dask scheduler can be reached there: {error}") from None
    with client:
        try:
            versions = client.run(_installed_version)
        except ImportError:
            raise InputError(f"{address}: a worker lacks TimeRec {_installed_version()}") from None
        for worker, version in versions.items():
            if version != _installed_version():
                raise InputError(f"{address}: the worker {worker} has TimeRec {version}, not {_installed_version()}")
        if not versions:
            warnings.warn(f"{address}: the cluster has no worker yet, so the runs wait for one", stacklevel=1)
        yield client.get_executor(pure=False)


def _installed_version() -> str:
    return __version__


def _start_worker() -> None:
    # A solve would take Ctrl-C for its time limit, and the worker would go on to the next run.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    warm_up()
    gc.freeze()  # or every full collection would walk through all of numba


def _end_with_parent() -> None:
    """A parent that is killed cannot stop its workers, and they would wait for the next run for ever."""
    parent = parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
