"""The pool that a `scheduler` argument names."""

from contextlib import AbstractContextManager

from sweep.running.pool import Notify, Pool, Scheduler, thread_pool, worker_count


def open_pool(scheduler: Scheduler, workers: int | None, notify: Notify) -> AbstractContextManager[Pool]:
    count = worker_count(workers)
    if scheduler == "threads":
        return thread_pool(count)
    from sweep.running.cluster import joined_cluster, local_cluster

    if scheduler == "processes":
        return local_cluster(count, notify)
    if workers is not None:
        notify("the number of workers is ignored: a cluster has its own")
    return joined_cluster(scheduler, notify)
