"""The pool that a `scheduler` argument names."""

import multiprocessing
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from typing import cast, get_args

from threadpoolctl import threadpool_limits

from sweep.running.local import Kind, LocalPool
from sweep.running.pool import Notify, Pool, Scheduler
from sweep.running.resources import worker_count


@contextmanager
def open_pool(
    scheduler: Scheduler, workers: int | None, warm_up: Callable[[], object], notify: Notify
) -> Iterator[Pool]:
    """A new process calls `warm_up` before it takes a task.

    BLAS has one thread here, as in those processes and in dask's: the rounding of a large solve depends on
    its threads, and they spin on cores that the workers need.
    """
    with threadpool_limits(1, "blas"), _pool(scheduler, workers, warm_up, notify) as pool:
        yield pool


def _pool(
    scheduler: Scheduler, workers: int | None, warm_up: Callable[[], object], notify: Notify
) -> AbstractContextManager[Pool]:
    count = worker_count(workers)
    if scheduler == "auto" and workers is None and multiprocessing.parent_process():
        scheduler = "threads"  # The caller has divided the machine among processes already.
    if scheduler in get_args(Kind):
        return closing(LocalPool(cast(Kind, scheduler), count, warm_up, notify))
    from sweep.running.cluster import cluster_pool

    if workers is not None:
        notify("the number of workers is ignored: a cluster has its own")
    return cluster_pool(scheduler, notify)
