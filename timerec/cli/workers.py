"""Where a command's many solves run, on all cores or on a cluster, and the bar that follows them."""

import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import AbstractContextManager, contextmanager

import click

workers_option = click.option(
    "--workers", type=click.IntRange(1, 256), metavar="N", help="Processes.  [default: all cores]"
)
cluster_option = click.option("--cluster", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")


def executor_for(workers: int | None, cluster: str | None) -> AbstractContextManager[Executor]:
    """What `--workers` and `--cluster` ask for."""
    from timerec.planning.pool import cluster_pool, process_pool

    if cluster is None:
        return process_pool(workers)
    if workers is not None:
        raise click.UsageError("--workers does not go with --cluster, which has its own")
    return cluster_pool(cluster)


@contextmanager
def progress_bar(length: int) -> Iterator[Callable[[object], None]]:
    """A function to call with each of `length` results. The bar is on stderr, if that is a terminal."""
    with click.progressbar(length=length, file=sys.stderr, hidden=not sys.stderr.isatty(), show_pos=True) as bar:
        yield lambda _: bar.update(1)
