"""Workers, and the small window of tasks that keeps them busy."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from numbers import Integral
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

from sweep.errors import StudyError

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from distributed import Client
    from distributed.deploy.cluster import Cluster

Scheduler: TypeAlias = "str | os.PathLike[str] | Client | Cluster"
Notify: TypeAlias = Callable[[str], None]
T = TypeVar("T")

MOST_WORKERS = 1024
POLL_SECONDS = 1.0


class Pool(Protocol):
    def width(self) -> int:
        """How many tasks to keep in flight; on a cluster it changes as workers come and go."""

    def submit(self, call: Callable[[], Any]) -> Any:
        """A future, with `add_done_callback` and `cancel`."""

    def result(self, future: Any) -> Any: ...


class Threads:
    """Dask's thread pool. There is no fixed graph, as each chunk's size depends on those before it."""

    def __init__(self, executor: Executor, workers: int) -> None:
        self._executor = executor
        self._workers = workers

    def width(self) -> int:
        return self._workers

    def submit(self, call: Callable[[], Any]) -> Any:
        return self._executor.submit(call)

    def result(self, future: Any) -> Any:
        return future.result()


def worker_count(workers: int | None) -> int:
    """By default, the cores that CPU affinity and the cgroup's quota leave to this process."""
    if workers is None:
        from dask.system import cpu_count

        return cpu_count()
    if isinstance(workers, bool) or not isinstance(workers, Integral) or not 1 <= workers <= MOST_WORKERS:
        raise StudyError(f"workers must be a whole number from 1 to {MOST_WORKERS}, not {workers!r}")
    return int(workers)


@contextmanager
def thread_pool(workers: int) -> Iterator[Pool]:
    from dask.threaded import ContextAwareThreadPoolExecutor

    executor = ContextAwareThreadPoolExecutor(workers, thread_name_prefix="sweep")
    try:
        yield Threads(executor, workers)
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def work_through(
    pool: Pool,
    tasks: Iterator[tuple[range, Callable[[], T]]],
    finish: Callable[[range, T], None],
) -> None:
    """Runs every task, drawing each only when there is room for it, and passes on results as they come."""
    finished: SimpleQueue[Any] = SimpleQueue()
    running: dict[Any, range] = {}
    try:
        while True:
            while len(running) < pool.width() and (task := next(tasks, None)):
                span, call = task
                future = pool.submit(call)
                running[future] = span
                future.add_done_callback(finished.put)
            if not running:
                return
            try:
                future = finished.get(timeout=POLL_SECONDS)
            except Empty:
                continue
            finish(running.pop(future), pool.result(future))
    finally:
        for future in running:
            future.cancel()
